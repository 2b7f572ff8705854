import type { Role } from '@kith/auth'
import type { Files } from './files.js'
import type { EraseOptions, Member, Profile } from './people.js'
import type { Presence } from './presence.js'
import type {
  Grant,
  GrantOptions,
  Invite,
  InviteOptions,
  RevokeOptions,
  SetAside,
  UndoneRemoval,
} from './sharing.js'
import type { Status } from './status.js'
import type { Unsubscribe, WaitOptions } from './values.js'

/**
 * What documents, collections and workspaces all have. `V` is what subscribers are given.
 *
 * A write made before `status.ready` is as a rule queued in memory, and `status.saved` is false meanwhile. If it is
 * then refused, it sets `status.error` and goes to `privateCopy`.
 *
 * A sharing call that fails rejects, and sets `status.error` until `retry()` or the next call that succeeds. One that
 * nobody awaits is no unhandled rejection.
 */
export interface Shared<V> {
  /** The URL; `null` until it is known. */
  readonly id: string | null
  /** The URL; `null` until it is known. */
  readonly url: string | null
  readonly role: Role | null
  readonly canWrite: boolean
  readonly status: Status
  /**
   * The URL of a copy that holds this identity's edits that were voided or refused. A removed writer also gets one of
   * an edit that stays only because someone else built on it, since their device will not hear if that changes.
   */
  readonly privateCopy: string | null
  /**
   * Brings back the edits that went to the private copy, and clears `privateCopy`. It takes the right to write.
   *
   * A write that was queued before the space had loaded, and then refused, is only in the copy: this brings back the
   * rest, and rejects with `invalid-value`. The same goes for edits made after a sharing call that a relay refused
   * because its author was no admin any more. If they are still a member, their device takes that call back, and says
   * so in `status.error` until `dismissCopy()`. For that it opens the space anew, so read `handle` again, and repeat
   * a file transfer that was cut off.
   */
  restoreCopy(): Promise<void>
  /** Clears `privateCopy`. The copy stays, as a space of its own. */
  dismissCopy(): Promise<void>

  /** Calls `listener` now, and after any change, status and members included. */
  subscribe(listener: (value: V) => void): Unsubscribe
  /** Calls `listener` whenever anything may have changed, without building a snapshot for it. */
  watch(listener: () => void): Unsubscribe
  /** Waits through `loading` and `unavailable`. Rejects on `denied`, `deleted` and `failed`. */
  whenReady(options?: WaitOptions): Promise<void>
  /** Resolves when every edit is saved on this device. Rejects if storage fails. */
  flush(): Promise<void>
  /**
   * Resolves when a server has every edit and this device has all of the server's. A space that the share policy
   * keeps on the device needs only to be saved.
   *
   * It asks each connected server and peer afresh, so after `await a.whenSynced()` and then `await b.whenSynced()` on
   * one server, `b` has `a`'s edits. It waits through an outage and `rate-limited`. It rejects when waiting cannot
   * help: a refusal such as `too-large`, or a shared space on a client with no server. A refused edit stays on the
   * device, and is offered again. Of several servers, one that is down holds nothing up, and catches up when it
   * returns.
   */
  whenSynced(options?: WaitOptions): Promise<void>
  /** Tries now what would be tried after a back-off, and clears a past error. */
  retry(): void
  /**
   * Ends this object's subscriptions. Memory is released once every object for the space is closed. That waits until
   * its edits are saved and any upload under way has ended.
   */
  close(): void

  /**
   * A backup file: the id, data, history and files, without the identity's secret or any content key.
   *
   * Any member can export, and a removed one what their device holds, but nobody a deleted space. Missing files are
   * fetched if a relay is connected. If some cannot be had it still succeeds, and `status.error` says how many. A
   * file that only older versions refer to is included if this device has it. The backup is built in memory, and past
   * 2000 MiB this rejects with `too-large`.
   */
  export(): Promise<Uint8Array>
  /** The bytes that the space takes in this device's storage. That is its log, checkpoint, cache and files. */
  getSize(): number
  /**
   * Folds this device's stored pieces together. History is kept. Kith also does this by itself, after every 200 small
   * ones.
   */
  compact(): Promise<void>
  /**
   * Writes a checkpoint of the whole space now, so that new devices need not apply each edit; admins only. Nobody has to call
   * it: an admin's device writes one when it is idle.
   *
   * With no server, or with a relay of Kith 0.1, the entries behind it leave memory but stay in storage. A device
   * fetches entries back to fill a new server, or if the checkpoint is void, incomplete or wrong.
   */
  checkpoint(): Promise<void>
  /**
   * Deletes the space for everyone; owner only. Of a workspace's part, it deletes that part alone.
   *
   * Opening the name again gives a new, empty one. Follow this with `whenSynced()` to know that a server has it.
   *
   * Deleting a part takes a writer under the rule `'writer'`, and otherwise an admin. Whoever edited it unseen gets a
   * private copy, and its sealed history stays in the log.
   *
   * Devices and Kith relays erase a deleted space's content. A stock server keeps its sealed entries until its
   * operator removes the carrier.
   */
  delete(): Promise<void>
  /**
   * Erases this device's copy of the whole space, in every tab. Access stays, and opening it again fetches it. It
   * rejects with `unsynced` while something would exist nowhere else. It first gives the servers up to 10 s. An
   * object that was open on erased data is `failed`, with `not-found`, until `retry()`. On a part, it erases the
   * whole workspace. The space stays in the identity's lists.
   */
  forget(options?: EraseOptions): Promise<void>

  /**
   * Takes back this client's last edit, sparing what others have done since. A workspace takes back the last step in
   * any part, and a part the last that touched it.
   *
   * - A run of typing is characters added, or deleted, one at a time at one place, with pauses of at most a second.
   * - A new step clears what could be redone. One with nothing left to take back is used up all the same.
   * - If someone wrote the same field concurrently, their value shows, and the old one once they undo too. An undo
   *   made before their write has arrived is an ordinary write, and may win over it.
   * - A removed item comes back as itself. A deleted map, list or text comes back as a copy, with the edits that have
   *   arrived for it; later ones do not show.
   * - What two people deleted comes back once, unless both undo while apart: then both copies of an element or of
   *   characters show.
   * - Fewer than 10,000 steps are kept once they hold 250,000 writes and deleted characters. After undo has restored
   *   that many, the next edit starts afresh.
   * - A step that would restore over 2 MiB throws `too-large`, and is dropped. The data is still in the history.
   * - A transaction is undone as one, up to 2,500 writes. A larger one is taken back in several entries.
   */
  undo(): void
  redo(): void
  readonly canUndo: boolean
  readonly canRedo: boolean
  /**
   * Stands for the step that `undo()` would take back; `null` if there is none. It is the same empty object through
   * undo and redo, so it can key a `WeakMap` of what an app knows about its steps, such as their names.
   */
  readonly undoStep: object | null
  /** The same for the step that `redo()` would make again. */
  readonly redoStep: object | null
  /**
   * Runs `edits`, which must be synchronous, and makes all that it writes one step of undo. It is no transaction: if
   * one write throws, the earlier ones stay. Before the space is ready, `edits` runs at once, and its writes are
   * queued together.
   */
  asOneStep(edits: () => void): void
  /** Runs `edits`, which must be synchronous, and keeps what it writes out of undo, as if it were someone else's. */
  withoutUndo(edits: () => void): void

  /** The owner's DID; `null` until it is known. */
  readonly owner: string | null
  /** Everyone who has access, with their profiles. The owner comes first. */
  readonly members: readonly Member[]
  /** The profile that someone last showed here, also after their access has ended; `null` if there is none. */
  profileOf(did: string): Profile | null
  /** The members, without the owner. */
  readonly grants: readonly Grant[]
  /** The open invites. */
  readonly invites: readonly Invite[]
  /**
   * For admins: people whom a closure or removal caught unseen. `grant` lets one in, with their work; `revokeGrant`
   * drops the notice. That is a removal too, so pass `keepLinks` to close only the link that they tried. Someone
   * listed can be a member in a lower role: to drop their notice and keep them, `grant` that role.
   */
  readonly setAside: readonly SetAside[]
  /**
   * For admins: people who have access although someone removed them. `revokeGrant` or `grant` settles it. A former
   * admin is told of their own removals, as their device last knew them.
   */
  readonly undoneRemovals: readonly UndoneRemoval[]
  /** A bearer token: whoever holds it can join in this role. */
  createToken(role: Role, options?: InviteOptions): Promise<string>
  /** The same as a link, `<inviteBase>/doc/<url>#access=<token>`. */
  inviteLink(role: Role, options?: InviteOptions): Promise<string>
  /**
   * Lets a DID open the URL, or changes its role. Of several grants, a person has the best.
   *
   * The people whom they invited stay, on the terms that they had. Demoting closes the links above the new role,
   * since the person may hold one. An admin with a time limit promotes for that time only, and may not demote someone
   * who has longer. A demoted admin's lost edits go to their private copy, and come back if they are made an admin
   * again.
   */
  grant(did: string, role: Role, options?: GrantOptions): Promise<Grant>
  /**
   * Removes a member, and gives the DIDs that lost access.
   *
   * - An edit made after this call or `closeInvite`, awaited or not, is kept from whoever it puts out.
   * - Whoever's role an admin has changed counts as let in by them. Links made by a removed admin, or anyone below
   *   them, always end.
   * - It fails with `forbidden`, and changes nothing, if the person holds a grant that you may not end, or while the
   *   space is public.
   * - Someone who has left or expired can be removed too, which closes their ways back.
   */
  revokeGrant(did: string, options?: RevokeOptions): Promise<string[]>
  /** Stops new acceptances. Those that this device has seen stay. */
  closeInvite(inviteId: string): Promise<void>
  /**
   * Gives up this identity's access. The owner cannot. Earlier edits and invited people stay. Its open links end once
   * an admin who may remove it has synced, and any open link lets it back in. Follow this with `whenSynced()` to know
   * that a server has it.
   */
  leave(): Promise<void>

  /** Appears to the others who have the space open, until `leave()` or `close()`. Closing the page leaves too. */
  presence<P extends object>(state: P): Presence<P>
  /**
   * Sends a value to the others who have the space open now. It is not stored. Offline, it is dropped. A client takes
   * each at most once.
   */
  broadcast(message: unknown): void
  /** Calls `listener` with each broadcast of the others, and its sender's proven DID. */
  onMessage<M = unknown>(listener: (message: M, fromDid: string) => void): Unsubscribe
  readonly files: Files
}

import type { Role } from '@kith/auth'
import type { Files } from './files.js'
import type { EraseOptions, Member } from './people.js'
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

/** What documents, collections and workspaces all have. `V` is what subscribers are given. */
export interface Shared<V> {
  /** The URL; `null` until it is known. */
  readonly id: string | null
  /** The URL; `null` until it is known. */
  readonly url: string | null
  readonly role: Role | null
  readonly canWrite: boolean
  readonly status: Status
  /** The URL of a copy that holds this identity's edits that were voided or refused. */
  readonly privateCopy: string | null
  /** Brings back the edits that went to the private copy, and clears `privateCopy`. It takes the right to write. */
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
   * Resolves when a server has every edit and this device has all of the server's. A space that the share
   * policy keeps on the device needs only to be saved.
   */
  whenSynced(options?: WaitOptions): Promise<void>
  /** Tries now what would be tried after a back-off, and clears a past error. */
  retry(): void
  /** Ends this object's subscriptions. Memory is released once every object for the space is closed. */
  close(): void

  /** A backup file: the id, data, history and files, without the identity's secret or any content key. */
  export(): Promise<Uint8Array>
  /** The bytes that the space takes in this device's storage. */
  getSize(): number
  /** Folds this device's stored pieces together. History is kept. */
  compact(): Promise<void>
  /**
   * Writes a checkpoint of the whole space now, so that new devices need not apply each edit; admins only. Nobody has to call
   * it: an admin's device writes one when it is idle.
   */
  checkpoint(): Promise<void>
  /** Deletes the space for everyone; owner only. Of a workspace's part, it deletes that part alone. */
  delete(): Promise<void>
  /**
   * Erases this device's copy of the whole space, in every tab. Access stays, and opening it again fetches it. It rejects
   * with `unsynced` while something would exist nowhere else.
   */
  forget(options?: EraseOptions): Promise<void>

  /** Takes back this client's last edit, sparing what others have done since. */
  undo(): void
  redo(): void
  readonly canUndo: boolean
  readonly canRedo: boolean
  /** Runs `edits`, which must be synchronous, and makes all that it writes one step of undo. */
  asOneStep(edits: () => void): void
  /** Runs `edits`, which must be synchronous, and keeps what it writes out of undo, as if it were someone else's. */
  withoutUndo(edits: () => void): void

  /** The owner's DID; `null` until it is known. */
  readonly owner: string | null
  /** Everyone who has access, with their profiles. The owner comes first. */
  readonly members: readonly Member[]
  /** The members, without the owner. */
  readonly grants: readonly Grant[]
  /** The open invites. */
  readonly invites: readonly Invite[]
  /** For admins: people whom a closure or removal caught unseen. `grant` lets one in, with their work; `revokeGrant` drops the notice. */
  readonly setAside: readonly SetAside[]
  /** For admins: people who have access although someone removed them. `revokeGrant` or `grant` settles it. */
  readonly undoneRemovals: readonly UndoneRemoval[]
  /** A bearer token: whoever holds it can join in this role. */
  createToken(role: Role, options?: InviteOptions): Promise<string>
  /** The same as a link, `<inviteBase>/doc/<url>#access=<token>`. */
  inviteLink(role: Role, options?: InviteOptions): Promise<string>
  /** Lets a DID open the URL, or changes its role. */
  grant(did: string, role: Role, options?: GrantOptions): Promise<Grant>
  /** Removes a member, and gives the DIDs that lost access. */
  revokeGrant(did: string, options?: RevokeOptions): Promise<string[]>
  /** Stops new acceptances. Those who have accepted stay. */
  closeInvite(inviteId: string): Promise<void>
  /** Gives up this identity's access. The owner cannot. */
  leave(): Promise<void>

  /** Appears to the others who have the space open, until `leave()` or `close()`. */
  presence<P extends object>(state: P): Presence<P>
  /** Sends a value to the others who have the space open now. It is not stored. */
  broadcast(message: unknown): void
  /** Calls `listener` with each broadcast of the others, and its sender's proven DID. */
  onMessage<M = unknown>(listener: (message: M, fromDid: string) => void): Unsubscribe
  readonly files: Files
}

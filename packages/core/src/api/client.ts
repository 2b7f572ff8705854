import type { NetworkAdapterInterface, Repo, StorageAdapterInterface } from '@automerge/automerge-repo/slim'
import type { Role } from '@kith/auth'
import type { Collection, Collections, Query } from './collection.js'
import type { Doc } from './doc.js'
import type {
  Discovered,
  EraseOptions,
  OtherIdentity,
  PairingJoin,
  PairingOffer,
  Passkey,
  PasskeyOptions,
  Profile,
} from './people.js'
import type { Platform } from './platform.js'
import type { InviteInfo } from './sharing.js'
import type { OpenOptions, Unsubscribe, WaitOptions } from './values.js'
import type { Workspace } from './workspace.js'

/**
 * What leaves the device: shared spaces (`'explicit'`); every space, as a public one (`'all'`); or what a
 * function approves. It is given a server's URL or a peer's id, and the space's URL without `automerge:`.
 */
export type SharePolicy = 'explicit' | 'all' | ((peerId: string, docId: string) => boolean | Promise<boolean>)

/** How a client stores, syncs and shares. */
export interface Config {
  /** Kith relays or stock Automerge servers, as `ws://` or `wss://` URLs. None by default. */
  sync?: string | readonly string[]
  /** `true` (the default) is IndexedDB in a browser and memory elsewhere; `false` is memory. */
  storage?: boolean | StorageAdapterInterface
  /** Live sync between tabs. On by default in a browser. */
  broadcastChannel?: boolean
  /** `'explicit'` by default. */
  sharePolicy?: SharePolicy
  /** Also syncs private spaces, sealed, for this identity's other devices. */
  backup?: boolean
  /** Further automerge-repo network adapters. */
  network?: readonly NetworkAdapterInterface[]
  /** The storage namespace; `'kith'` by default. */
  name?: string
  /** Runs as this identity. */
  recoveryPhrase?: string
  /**
   * What the app's own login has given this person, for a relay whose `mayCreate` asks. A function is called, with that relay's
   * URL, whenever new spaces are about to go there. Guests need none.
   */
  ticket?: string | ((relayUrl: string) => string | null | undefined | Promise<string | null | undefined>)
  /** Where invite links point; the page's origin by default. */
  inviteBase?: string
  /**
   * The most operations that this device applies for one space: about one for each character or value ever
   * written or deleted. A space with more is `failed`, with `too-large`. 10,000,000 by default.
   */
  maxOperations?: number
  /**
   * What becomes of edits that went to a private copy, when access returns. With `'restore'`, the default, they come
   * back by themselves. With `'ask'` they stay out until `restoreCopy()`.
   */
  refusedEdits?: 'restore' | 'ask'
  /** For server rendering: the client has no identity and never loads, stores or connects. */
  ssr?: boolean
  /** Replaces the clock, timers, randomness or sockets, as in tests. */
  platform?: Partial<Platform>
}

/** A client's configuration with its defaults filled in, and without the recovery phrase or the ticket. */
export interface ResolvedConfig extends Readonly<
  Required<Omit<Config, 'sync' | 'recoveryPhrase' | 'ticket' | 'inviteBase' | 'platform'>>
> {
  readonly sync: string | readonly string[] | undefined
  readonly inviteBase: string | undefined
}

/** A document or collection that an identity owns or has joined. */
export interface DocumentInfo {
  readonly url: string
  readonly kind: 'doc' | 'collection'
  readonly role: Role
}

/** A workspace that an identity owns or has joined. */
export interface WorkspaceInfo {
  readonly url: string
  readonly kind: 'workspace'
  readonly role: Role
}

/** Access that someone else has given to this identity. */
export interface AccessToken extends InviteInfo {
  /** The UCAN. It holds no secret. */
  readonly token: string
}

/** The person using a client. The object stays the same when another identity is restored. */
export interface Identity {
  /** The DID. */
  readonly id: string
  readonly did: string
  readonly documents: readonly DocumentInfo[]
  readonly workspaces: readonly WorkspaceInfo[]
  readonly accessTokens: readonly AccessToken[]
  /** Whether the browser has promised to keep this site's storage; `null` if that is unknown. */
  readonly persisted: boolean | null
  /** What the members of this identity's spaces see of it; `null` until it is set. */
  readonly profile: Profile | null
  /** The URLs of the spaces that no server or peer has, so that no other device would get them. */
  readonly localOnly: readonly string[]
  /** The earlier identities on this device, the last used first. */
  readonly others: readonly OtherIdentity[]
  /** The passkeys that this device knows of. `discover()` finds the rest. */
  readonly passkeys: readonly Passkey[]
  /** Replaces the profile, in every shared space on this device. `null` clears it. It works offline. */
  setProfile(profile: object | string | number | boolean | null): Promise<void>
  /** `acceptInvite`, without waiting for storage. */
  importAccess(tokenOrLink: string): InviteInfo
  /** The 24 words that are this identity. Whoever has them has all its access. */
  recoveryPhrase(): string
  /** Becomes the identity of a phrase, in every tab. The earlier identity's data stays on the device. */
  restore(phrase: string): Promise<void>
  /** Offers this identity to a new device, through a server. It resolves once the link can be taken. */
  pair(options?: WaitOptions): Promise<PairingOffer>
  /** Takes an offer's link on the new device. It resolves once there is a code to compare. As with `restore`, no data is lost. */
  join(link: string, options?: WaitOptions): Promise<PairingJoin>
  /** Makes a passkey that restores this identity, and resolves once a server has what it opens. Rejects with `unsupported` where WebAuthn has no PRF. */
  addPasskey(options?: PasskeyOptions): Promise<Passkey>
  /** Has the servers erase what a passkey opens, and resolves once one has. */
  removePasskey(id: string): Promise<void>
  /** `restore`, by a passkey that the person picks. */
  restoreFromPasskey(options?: WaitOptions): Promise<void>
  /** Asks the relays where this identity is a member. It opens nothing. */
  discover(options?: WaitOptions): Promise<Discovered[]>
  /** Becomes one of `others`, in every tab. */
  switchTo(did: string): Promise<void>
  /**
   * Erases this identity and its data from the device, in every tab, and starts a new one. It rejects with `unsynced`
   * while something would exist nowhere else. Only a phrase, a passkey or another device brings the identity back.
   */
  signOut(options?: EraseOptions): Promise<void>
  /** Calls `listener` now, and whenever a property changes. */
  subscribe(listener: (identity: Identity) => void): Unsubscribe
}

/** One identity's data on one device. */
export interface Client {
  /** This identity's document of that name. `initial` shows for keys that were never written. */
  doc<T extends object>(name: string, initial: T, options?: OpenOptions<T>): Doc<T>
  /** A new document with no name. */
  createDoc<T extends object>(initial: T, options?: OpenOptions<T>): Doc<T>
  /** An existing document: a Kith one, or a plain Automerge one. */
  docFromUrl<T extends object = Record<string, unknown>>(
    url: string,
    options?: OpenOptions<T>,
  ): Doc<T, undefined>
  /** Another name for `docFromUrl`. */
  docFromId: Client['docFromUrl']
  /** This identity's collection of that name. */
  collection<T extends object = Record<string, unknown>>(
    name: string,
    options?: OpenOptions<T>,
  ): Collection<T>
  /** A new collection with no name. */
  createCollection<T extends object = Record<string, unknown>>(options?: OpenOptions<T>): Collection<T>
  /** An existing collection. */
  collectionFromUrl<T extends object = Record<string, unknown>>(
    url: string,
    options?: OpenOptions<T>,
  ): Collection<T>
  /** This identity's workspace of that name. */
  workspace(name: string): Workspace
  /** A new workspace with no name. */
  createWorkspace(): Workspace
  /** An existing workspace. */
  workspaceFromUrl(url: string): Workspace
  /** A live query over all of a collection. */
  query<T>(collection: Collection<T>): Query<T>
  /** A live query over several collections, one after another. */
  query<T>(collections: Collections<T>): Query<T>
  identity(): Promise<Identity>
  /** What an invite offers, with its chain and time limits checked. It changes nothing. */
  inspectInvite(linkOrToken: string): InviteInfo
  /** Joins a space. Works offline; a link that a relay then refuses shows in the space's status. */
  acceptInvite(linkOrToken: string): Promise<InviteInfo>
  /** Imports a backup or a plain Automerge file, and gives the URL to open. A type argument is ignored. */
  importDoc<_T = unknown>(bytes: Uint8Array): string
  /** The automerge-repo `Repo` that holds the documents' handles. */
  getRepo(): Repo
  getConfig(): ResolvedConfig
  /** True until the client is closed. */
  isInitialized(): boolean
  /** Goes back online after `disconnect()`, or tries now instead of after the back-off. */
  connect(): void
  /** Stays off servers and peers until `connect()`. */
  disconnect(): void
  /** Saves, and lets go of storage and sockets, so that a Node process can exit. Rejects if a write is lost. */
  close(): Promise<void>
}

// All that leaves this room. No fact holds a secret, and every text that a user wrote has been through `secrets.ts`.
import type { KithErrorCode, Role, SpaceKind } from '@kith/auth'
import type { Act } from '@kith/log'
import type { State } from '../api/status.js'
import type { WriteRule } from '../api/workspace.js'
import type { Reach, Way } from '../space/far-end.js'

/** A window on a list that may be long. `from` is moved back if the list has shrunk. */
export interface Page<T> {
  readonly total: number
  readonly from: number
  readonly size: number
  readonly rows: readonly T[]
}

/** An error, without its cause. */
export interface Fault {
  readonly code: KithErrorCode
  readonly message: string
}

/** Someone in a space. `name` is from their profile, so it is only their own word. */
export interface Person {
  readonly did: string
  readonly name: string | null
  readonly isMe: boolean
}

/** A server, a `network` adapter, or the channel to other tabs. */
export interface LinkFacts {
  readonly kind: Way['kind']
  /** Of a server: without credentials or query. */
  readonly address: string | null
  readonly phase: Way['phase']
  /** Known only while a server is connected. */
  readonly protocol: 'relay' | 'stock' | null
  readonly peers: number
  readonly clockOffset: number | null
  readonly error: Fault | null
}

/** The client and its identity. */
export interface ClientFacts {
  readonly me: Person
  readonly name: string
  readonly storage: 'indexeddb' | 'memory' | 'adapter'
  readonly sharePolicy: 'explicit' | 'all' | 'function'
  readonly backup: boolean
  readonly persisted: boolean | null
  readonly error: Fault | null
  readonly links: readonly LinkFacts[]
}

/** One space, as far as is known without reading it from storage. */
export interface SpaceRow {
  readonly url: string
  /** `null` until its first entry has arrived. */
  readonly kind: SpaceKind | null
  readonly role: Role | null
  /** The name that it has been found by, or else something from its data. */
  readonly label: string | null
  /** Who has it open: the app, Kith itself, or nobody. */
  readonly holder: 'app' | 'kith' | null
  /** `null` while it is not open. */
  readonly state: State | null
  /** Whether something is meant to leave this device, and has not. */
  readonly isWaiting: boolean
  readonly isLocalOnly: boolean
  readonly error: Fault | null
}

/** One space on one server or peer. */
export interface RouteFacts {
  readonly link: LinkFacts
  /** The id of a peer. */
  readonly peer: string | null
  /** `null` while the share policy has not answered. */
  readonly reach: Reach | null
  readonly heard: boolean
  readonly caughtUp: boolean
  readonly progress: number
  readonly declined: boolean
  /** How many standing entries, anyone's, it is not known to hold. */
  readonly lacking: number
  readonly refused: number
  readonly denial: Fault | null
  readonly error: Fault | null
  readonly syncedAt: number | null
}

/** How far a space has synced. */
export interface SyncFacts {
  readonly isSaved: boolean
  /** Whether the share policy lets its edits out. */
  readonly leaves: boolean
  readonly routes: readonly RouteFacts[]
  /** This identity's edits that nobody has confirmed. */
  readonly edits: number
  readonly files: number
  /** Writes that wait in memory for the data to load. */
  readonly queued: number
  /** Arrivals that lack a parent, their grant or a good signature. */
  readonly unplaced: number
  /** Whether uploads wait until a removal is complete. */
  readonly isWithheld: boolean
  readonly privateCopy: string | null
}

/** One entry of a log. */
export interface EntryFacts {
  readonly hash: string
  readonly type: Act['type'] | 'invite' | 'edit' | 'checkpoint' | 'unknown'
  readonly author: Person
  /** By its author's clock. */
  readonly time: number
  readonly bytes: number
  /** Whom an act is about: the first few. */
  readonly people: readonly Person[]
  /** The role that it gives. */
  readonly role: Role | null
  /** `null` for an act, and for content that is too large to open for a look, or has no key here. */
  readonly edits: number | null
  /** The first few of the items or parts that it writes to. */
  readonly targets: readonly string[]
  /** Whether this device lacks its key. */
  readonly isLocked: boolean
  readonly stands: boolean
  /** Whether some server or peer is known to hold it. */
  readonly isHeld: boolean
}

/** Why an entry does not count. */
export type Cause =
  | { readonly type: 'ended'; readonly by: EntryFacts }
  | { readonly type: 'no-access'; readonly code: KithErrorCode }
  | { readonly type: 'refused'; readonly server: string | null; readonly code: KithErrorCode }
  | { readonly type: 'rule'; readonly part: string; readonly rule: WriteRule }
  | { readonly type: 'left-out' }

/** An entry that is void, refused by a server, or left out by a write rule. */
export interface VoidFacts {
  readonly entry: EntryFacts
  readonly cause: Cause
}

/** One step of the way from a space's owner to a member. */
export interface Step {
  readonly how: 'created' | 'granted' | 'invited'
  readonly by: Person
  readonly to: Person
  readonly role: Role
  /** The id of the invite that was accepted. */
  readonly invite: string | null
  readonly time: number | null
}

/** Someone who has, or had, access. */
export interface MemberFacts {
  readonly person: Person
  readonly role: Role
  readonly expiresAt: number | null
  /** The owner's step first. */
  readonly chain: readonly Step[]
  /** Why they have no access now, and who ended it. */
  readonly ended: { readonly code: KithErrorCode; readonly by: Person | null } | null
}

/** An invite that can be accepted. */
export interface InviteFacts {
  readonly id: string
  readonly by: Person
  readonly role: Role
  readonly isPublic: boolean
  readonly uses: number
  readonly maxUses: number | null
  readonly acceptBy: number | null
}

/** What this device stores of a space, in bytes. */
export interface Sizes {
  readonly log: number
  readonly caches: number
  readonly checkpoints: number
  readonly files: number
}

/** A value in an app's data. What lies inside it is worked out only when it is asked for. */
export interface ValueFacts {
  readonly label: string
  readonly type: 'map' | 'list' | 'text' | 'other' | 'hidden'
  /** One short line. */
  readonly preview: string
  /** The page of its children that starts at an index. */
  readonly children?: (from: number) => Page<ValueFacts>
  /** Of a text that its preview does not show whole: a page of characters, in one row. */
  readonly text?: (from: number) => Page<string>
}

/** A workspace's part. */
export interface PartFacts {
  /** Tells it from the others, for `SpaceWatch.data`. */
  readonly id: number
  readonly name: string
  readonly kind: 'doc' | 'collection'
  readonly rule: WriteRule
}

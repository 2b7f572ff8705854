import type { KeyPair, KithError } from '@kith/auth'
import type { Session } from '../identity/session.js'
import type { PlainNetwork } from '../plain/plain-network.js'
import type { Platform } from '../platform/platform.js'
import type { Space } from '../space/space.js'

/** `connecting` is the first try only: a link that has failed is `offline` until it gets through. */
export type Phase = 'connecting' | 'connected' | 'offline'

/** A way for entries to travel. It moves them, and knows nothing of what they hold. */
export interface Link {
  /** Servers and peers confirm edits, and are bound by the share policy. Other tabs are neither. */
  readonly kind: 'server' | 'peer' | 'tabs'
  readonly phase: Phase
  /** How many servers or peers are connected through it. */
  readonly peers: number
  /** The far end's clock less this device's, where the far end is the arbiter of time. */
  readonly clockOffset: number | null
  /** Whether a server has been dialled, so that it is connected or may be in a moment. */
  readonly isDialled?: boolean
  /** Why the far end will not talk to this client, if it has said. */
  readonly error: KithError | null
  /** Carries a loaded space from now on, by adding routes to it. The space closes them. */
  follow(space: Space): void
  /** Connects as this identity, or if that is under way, tries now instead of after the back-off. */
  connect(identity: KeyPair): void
  /** Tries now instead of after the back-off, if it has one. */
  retry?(): void
  disconnect(): void
}

/** What a link needs of its client. */
export interface LinkHost {
  readonly platform: Platform
  readonly session: Session | null
  readonly plain: PlainNetwork
  /** Called when a link's phase, peers, clock or error has changed. */
  changed(link: Link): void
}

/** Keeps the sealed pieces of one space's files, each under its SHA-256. */
export interface ChunkStore {
  put(data: Uint8Array): Promise<void>
  get(hash: string): Promise<Uint8Array>
  /** Those of these hashes that it lacks. */
  missing(hashes: string[]): Promise<string[]>
}

/** A link's side of one route. */
export interface Channel {
  /** The route may have entries to send, or its `reach` may have changed. */
  wake(): void
  /** Tries now what would be tried after a back-off. */
  retry(): void
  /** Sends bytes to whoever else follows the space now. They are not stored, and may be lost. */
  signal(data: Uint8Array): void
  /** Where files go, while the far end can take them. */
  readonly chunks: ChunkStore | null
  close(): void
}

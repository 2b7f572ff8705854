import type { Frozen, Unsubscribe } from './values.js'

/** Someone who has a space open now. */
export interface Peer<P> {
  /** Proven by a signature. */
  readonly did: string
  /** Tells apart the tabs and devices of one person. */
  readonly peerId: string
  readonly state: Frozen<P>
}

/** This client's place among those who have a space open. Nothing of it is stored. */
export interface Presence<P> {
  /** The others. */
  readonly peers: readonly Peer<P>[]
  /** Merges fields into this client's state. Rapid updates are sent as one. */
  set(partial: Partial<P>): void
  leave(): void
  /** Calls `listener` now, and whenever `peers` changes. */
  subscribe(listener: (peers: readonly Peer<P>[]) => void): Unsubscribe
}

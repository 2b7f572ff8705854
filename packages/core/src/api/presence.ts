import type { Frozen, Unsubscribe } from './values.js'

/** Someone who has a space open now. */
export interface Peer<P> {
  /** Proven by a signature. */
  readonly did: string
  /** Tells apart the tabs and devices of one person. */
  readonly peerId: string
  readonly state: Frozen<P>
}

/**
 * This client's place among those who have a space open. Nothing of it is stored.
 *
 * Several on one client show as one peer, with their states merged. Someone who vanishes without leaving is hidden
 * after 30 to 40 s, and a removed member at once. Signals follow the share policy. After a member has left, a reader
 * can send nothing until a writer or admin has been online to make a new key.
 */
export interface Presence<P> {
  /** The others. */
  readonly peers: readonly Peer<P>[]
  /**
   * Merges fields into this client's state. `undefined` removes one. Updates within 50 ms are sent as one.
   */
  set(partial: Partial<P>): void
  leave(): void
  /** Calls `listener` now, and whenever `peers` changes. */
  subscribe(listener: (peers: readonly Peer<P>[]) => void): Unsubscribe
}

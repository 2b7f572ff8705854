import type { KithErrorCode } from '@kith/auth'

/** Where a document or collection stands. `unavailable` heals by itself, as does `denied` if access is given. */
export type State = 'loading' | 'ready' | 'unavailable' | 'denied' | 'deleted' | 'failed'

/** A snapshot that keeps its identity until one of its fields changes. */
export interface Status {
  readonly state: State
  /** Whether `state` is `'ready'`. */
  readonly ready: boolean
  /** Whether entries are on their way to or from a server or peer. A file's chunks count too. */
  readonly syncing: boolean
  /** Whether a `sync` server is connected. With none set: whether a peer is, or the browser has a network. */
  readonly online: boolean
  /**
   * Whether every edit is in this device's storage. A failed write is tried again at most 30 s apart. While a site's
   * data is cleared under the page it is false, open spaces go on syncing, and `flush()` rejects, until the next
   * edit, share, import or accepted invite in any tab. Closing the client before then stores nothing.
   */
  readonly saved: boolean
  /** Local edits that no server has confirmed; 0 for a space that the share policy keeps on the device. */
  readonly pendingChanges: number
  /** When a server last had every edit, and this device all of the server's. */
  readonly lastSyncedAt: Date | null
  /** From 0 to 100. */
  readonly loadProgress: number
  /** The servers and `network` peers that are connected. */
  readonly peers: number
  readonly error: string | null
  readonly errorCode: KithErrorCode | null
}

/** A collection's status. */
export interface CollectionStatus extends Status {
  /** The items that this device knows of so far. */
  readonly totalCount: number
  /** Those of them that are in `items`. */
  readonly loadedCount: number
}

import type { Cursor } from '@kith/log'
import type { Row, Snapshot } from './shapes.js'

/** How many spaces or hashes a listing gives at most. */
export const FEW = 256

/** With a peer's DID, the setting that says when this relay last had all of that peer's. It is set once the peer has ever come. */
export const LEVEL = 'level '

/** A space's own row. */
export interface Summary extends Omit<Snapshot, 'continues' | 'access'> {
  space: string
  /** `null` once it is deleted or purged. */
  owner: string | null
}

/** How much of a peer's space this relay has: all up to a place in that peer's order, and the chunks as of its `stamp`. */
export interface Mark {
  cursor: Cursor
  stamp: string | null
}

/**
 * What a store is asked across spaces, for discovery, peers and tools. Listings go by id or hash, from `after`, which is
 * empty at first. `spaces`, `rows`, `chunks` and `measure` work on every schema.
 */
export interface Books {
  /** The next few spaces; with `since`, only those written from that time of `clock` on. */
  spaces(after: string, since?: number): Promise<Summary[]>
  clock(): Promise<number>
  /** A space's entries after `after` and up to `until` that fit in `budget` bytes, or the first alone. Deleted ones are passed over. */
  rows(space: string, after: number, until: number, budget: number): Promise<Row[]>
  /** The hashes of a space's next few chunks. */
  chunks(space: string, after: string): Promise<string[]>
  /** The bytes that the store takes on disk, and by space how many chunks it has and their bytes. */
  measure(): Promise<{ diskBytes: number; chunks: Map<string, { count: number; bytes: number }> }>
  entry(space: string, hash: string): Promise<Uint8Array | null>
  /** A person's best membership at `now` in each of the next few spaces. */
  memberships(did: string, after: string, now: number): Promise<{ space: string; hash: string }[]>
  /** The next few spaces whose memberships have yet to be worked out. */
  unlisted(after: string): Promise<string[]>
  marks(peer: string, spaces: string[]): Promise<Map<string, Mark>>
  setMarks(peer: string, marks: Map<string, Mark>): Promise<void>
  /** `null` if it is not set, or the schema has no settings. */
  setting(name: string): Promise<string | null>
  settingNames(): Promise<string[]>
  /** Unless it `replaces`, a value that is there stays. */
  setSetting(name: string, value: string, replaces: boolean): Promise<void>
  /** Removes all of a space, and bars it. */
  purge(space: string): Promise<void>
}

/** How many of the first rows fit a budget; at least one. */
export function fitting(sizes: number[], budget: number): number {
  const over = sizes.findIndex((size, at) => (budget -= size) < 0 && at > 0)
  return over < 0 ? sizes.length : over
}

/** A summary from the columns in this order. */
export function summaryOf([
  space,
  owner,
  seq,
  digest,
  bytes,
  members,
  gaps,
  stamp,
  purged,
]: unknown[]): Summary {
  const head = { seq: Number(seq), digest }
  return { space, owner, head, bytes: Number(bytes), members, gaps, stamp, isPurged: !!purged } as Summary
}

/** The columns of a space that later schemas have added, as one of this version can give them. */
export const laterColumns = (schema: number): string =>
  `${schema >= 2 ? 'gaps' : 'null'}, ${schema >= 4 ? 'stamp, purged' : 'null, null'}`

import type { Cursor } from '@kith/log'

/** A space as the store has it, told to someone who knows it up to a cursor. */
export interface Snapshot {
  head: Cursor
  /** Of its entries and chunks. */
  bytes: number
  /** False if that cursor is no place in the store's order. */
  continues: boolean
  /** The last `members` and `gaps` written. */
  members: string | null
  gaps: string | null
  /** Changes with each chunk that is added; `null` if it has none. */
  stamp: string | null
  /** Whether the operator has taken it down. Its head is then the start, for good. */
  isPurged: boolean
  /** The access entries that were asked for, in order. */
  access: Uint8Array[]
}

/** An entry with its place. */
export interface Row {
  cursor: Cursor
  hash: string
  isAccess: boolean
  bytes: Uint8Array
  /** The DID of the peer that has just given it. It is not stored. */
  from?: string
}

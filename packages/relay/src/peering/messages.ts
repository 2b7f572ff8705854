// What two relays say to each other once the dialler has been welcomed. docs/formats/peering.md has the rules.
import { codec, labelled, utf8 } from '@kith/log'

const { bytes, fixed, flag, id, list, struct, text, uint, union } = codec

/** The version of these messages. */
export const PEERING_VERSION = 1

const cursor = struct({ seq: uint, digest: id })
const entries = list(bytes, 4096)

/** A stamp is empty where a space has no chunks. */
const head = { space: id, cursor, stamp: text }

export const messages = union({
  /** The first, from the relay that was dialled. */
  greet: [1, { version: uint, did: text, signature: fixed(64) }],
  /** A space has changed in some way. */
  head: [2, head],
  /** These entries follow `before`, but for any that the receiver has just sent. */
  fresh: [3, { space: id, before: cursor, cursor, hasGaps: flag, entries }],
  /** A chunk has been added. */
  added: [4, { space: id, hash: id, before: text, stamp: text }],
  signal: [5, { space: id, data: bytes }],
  /** The sender has purged a space, and takes nothing of it. */
  purged: [6, { space: id }],

  list: [16, { request: uint, after: text }],
  pull: [17, { request: uint, space: id, cursor }],
  listChunks: [18, { request: uint, space: id, after: text }],
  getChunk: [19, { request: uint, space: id, hash: id }],
  /** Asks the receiver to catch up with its own peers but those in `skip`, and then to tell all that it has. */
  settle: [20, { request: uint, skip: list(text, 1024) }],

  heads: [32, { request: uint, heads: list(struct(head), 4096), last: text }],
  page: [33, { request: uint, reset: flag, cursor, isLast: flag, hasGaps: flag, entries }],
  hashes: [34, { request: uint, hashes: list(id, 4096) }],
  /** It is empty if the chunk has gone. */
  chunk: [35, { request: uint, data: bytes }],
  /** If it `isLevel`, it has all that its peers had `behind` ms ago. */
  settled: [36, { request: uint, isLevel: flag, behind: uint }],
  failed: [37, { request: uint, message: text }],
})

export type Message = codec.Decoded<typeof messages>

/** The message of some types. */
export type Of<T extends Message['type']> = Extract<Message, { type: T }>

/** The answer that each question gets, unless it fails. */
export const ANSWERS = {
  list: 'heads',
  pull: 'page',
  listChunks: 'hashes',
  getChunk: 'chunk',
  settle: 'settled',
} as const

export type Question = Of<keyof typeof ANSWERS>
export type Answer = Of<(typeof ANSWERS)[keyof typeof ANSWERS]>

/** A message as it is before it gets its number. */
export type Unnumbered<M> = M extends unknown ? Omit<M, 'request'> : never

/** What the relay that was dialled signs. */
export const greeting = (nonce: Uint8Array, dialler: string): Uint8Array =>
  labelled('peer-greeting', utf8(`${dialler} `), nonce)

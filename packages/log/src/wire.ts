import { didToPublicKey, verifySignature, type KeyPair, type KithErrorCode } from '@kith/auth'
import { sha256 } from '#primitives'
import { concat, fromHex, toHex, utf8 } from './bytes.js'
import { bytes, decode, encode, fixed, flag, id, list, struct, text, uint, union } from './codec.js'
import type { Codec, Decoded } from './codec.js'
import { labelled } from './seal.js'

/** The relay protocol that every release speaks. A client names the newest that it does in the `kith` field of its `join`. */
export const WIRE_VERSION = 1

/** The next, which knows checkpoints: it adds `openLate`, `refill`, `outset` and `gaps`. */
export const CHECKPOINT_WIRE = 2

/** The newest: it adds discovery, tickets, and what it takes for relays to have peers. */
export const DISCOVERY_WIRE = 3

/** The most entries in one frame, and the most spaces in one `open`. */
export const MAX_BATCH = 4096

/** The most characters in a ticket. */
export const MAX_TICKET_LENGTH = 8192

/** The largest sealed piece of a file. */
export const MAX_CHUNK_BYTES: number = 1024 * 1024 + 1024

/** The smallest `part` that a client can ask for, and how much of an upload an empty one stands for. */
export const PART_BYTES: number = 16 * 1024

/** A place in a relay's order of one space's entries. `digest` commits to all the entries up to there. */
export interface Cursor {
  seq: number
  digest: string
}

/** The place before the first entry. */
export const START: Cursor = { seq: 0, digest: '0'.repeat(64) }

/** The place after one more entry. */
export const advance = ({ seq, digest }: Cursor, hash: string): Cursor => ({
  seq: seq + 1,
  digest: toHex(sha256(concat([fromHex(digest), fromHex(hash)]))),
})

const cursor: Codec<Cursor> = struct({ seq: uint, digest: id })
const code = text as Codec<KithErrorCode>
const entries = list(bytes, MAX_BATCH)
const hashes = list(id, MAX_BATCH)

const fromClient = union({
  /** Answers the challenge. `address` is the URL that the client dialled. */
  hello: [1, { did: text, address: text, signature: fixed(64) }],
  /** Follows spaces, each from a cursor. Each gets `entries` or `denied`, now and whenever that changes. */
  open: [2, { spaces: list(struct({ space: id, cursor }), MAX_BATCH) }],
  close: [3, { space: id }],
  /** Uploads to an open space. The answer is `ack` or `failed`. */
  push: [4, { request: uint, space: id, entries }],
  ping: [5, {}],
  /** Goes to the others who follow the space, and is not stored. */
  signal: [6, { space: id, data: bytes }],
  /** Stores a piece of a file under its SHA-256. The answer is an empty `missing`, or `failed`. */
  putChunk: [7, { request: uint, space: id, data: bytes }],
  /** The answer is `chunk` or `failed`. */
  getChunk: [8, { request: uint, space: id, hash: id }],
  /** The answer is `missing` or `failed`. */
  findChunks: [9, { request: uint, space: id, hashes }],
  /** `open` from the start, for a client that needs nothing behind the newest checkpoint. It may get an `outset`. */
  openLate: [10, { spaces: hashes }],
  /** `push`, with a checkpoint whose past neither side has. */
  refill: [11, { request: uint, space: id, entries }],
  /** Asks where this connection's DID is a member, among the spaces whose ids come `after` one. The answer is `found` or `failed`. */
  discover: [12, { request: uint, after: id }],
  /** What the app's login has given, for the pushes that follow. It is empty for none. */
  ticket: [13, { ticket: text }],
  /** Asks the relay to catch up with its peers. The answer is `settled`, and comes before those of later requests. */
  settle: [14, {}],
})

const fromRelay = union({
  /** The answer to `join`. No CBOR value starts with its tag, which tells a relay from a stock server. */
  challenge: [255, { version: uint, nonce: fixed(32), time: uint, maxFrameBytes: uint }],
  welcome: [1, {}],
  /**
   * A page of entries, ending at `cursor`; the client has caught up when that is at `total`. `reset` says
   * that the relay did not know the client's cursor, and starts from the beginning.
   */
  entries: [2, { space: id, cursor, total: uint, reset: flag, entries }],
  /** The space is not served now. `entries` prove a removal or deletion to a former member. */
  denied: [3, { space: id, code, reset: flag, entries: list(bytes) }],
  /** All of a push but `refused` is durably stored. `cursor` is how far this socket has been served. */
  ack: [4, { request: uint, cursor, refused: list(struct({ hash: id, code }), MAX_BATCH) }],
  pong: [5, { time: uint }],
  signal: [6, { space: id, data: bytes }],
  chunk: [7, { request: uint, data: bytes }],
  missing: [8, { request: uint, hashes }],
  /** A request failed as a whole; request 0 is the connection itself. `retryAfter` is in ms, or 0. */
  failed: [9, { request: uint, code, message: text, retryAfter: uint }],
  /**
   * A piece of a large frame, for a client whose `join` has `partBytes`: a page sees no progress within a frame.
   * One with no `data` says that more of the client's own frame has arrived.
   */
  part: [10, { isLast: flag, data: bytes }],
  /**
   * Comes after all the access entries. Next comes the earlier content that is not in this checkpoint's past, and then the
   * cursor leaps to `seq`, which is the checkpoint's own place.
   */
  outset: [11, { space: id, seq: uint, checkpoint: bytes }],
  /** Whether the relay lacks entries that lie behind a checkpoint. It lacks none until it says so. */
  gaps: [12, { space: id, hasGaps: flag }],
  /** The entries that publish the asker's grants, in the order of their spaces. With none, the list has ended. */
  found: [13, { request: uint, entries }],
  /** Follows `welcome` where a new space needs a `ticket`. */
  wantsTicket: [14, {}],
  /** The relay has all that it or any peer had stored by this time. It is 0 if the relay is behind a peer. */
  settled: [15, { time: uint }],
})

/** What a client sends to a relay. */
export type ClientMessage = Decoded<typeof fromClient>

/** What a relay sends to a client. */
export type RelayMessage = Decoded<typeof fromRelay>

/** The frame of a client's message. */
export const writeClientMessage = (message: ClientMessage): Uint8Array => encode(fromClient, message)

/** Parses a client's frame, or throws `invalid-value`. */
export const readClientMessage = (frame: Uint8Array): ClientMessage => decode(fromClient, frame, 'message')

/** The frame of a relay's message. */
export const writeRelayMessage = (message: RelayMessage): Uint8Array => encode(fromRelay, message)

/** Parses a relay's frame, or throws `invalid-value`. */
export const readRelayMessage = (frame: Uint8Array): RelayMessage => decode(fromRelay, frame, 'message')

/** Whether a server's first frame comes from a Kith relay. */
export const isChallenge = (frame: Uint8Array): boolean => frame[0] === 255

type Hello = Extract<ClientMessage, { type: 'hello' }>

const proof = (nonce: Uint8Array, address: string): Uint8Array => labelled('hello', nonce, utf8(address))

/** Proves a DID to the relay at `address`, and to no other. */
export const hello = (identity: KeyPair, nonce: Uint8Array, address: string): Hello => ({
  type: 'hello',
  did: identity.did,
  address,
  signature: identity.sign(proof(nonce, address)),
})

/** Whether a hello is signed by its DID for this nonce. The relay must also know `address` as its own. */
export function isProven({ did, address, signature }: Hello, nonce: Uint8Array): boolean {
  try {
    return did === did.trim() && verifySignature(signature, proof(nonce, address), didToPublicKey(did))
  } catch {
    return false
  }
}

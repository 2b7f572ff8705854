import { didToPublicKey, KithError, verifySignature, type KeyPair } from '@kith/auth'
import { sha256 } from '#primitives'
import { fromHex, Reader, toHex, utf8, Writer } from './bytes.js'
import { digest, labelled } from './seal.js'

/** The entry format that this release writes, and the newest that it reads. */
const ENTRY_VERSION = 1

/** No device writes or takes a larger entry. */
export const MAX_ENTRY_BYTES: number = 8 * 1024 * 1024

/** Kinds below this belong to the access graph; this one and those above, to the content graph. */
export const CONTENT = 64

/** An entry of the content graph that says what its past comes to. Release 1 stores it, builds on it and ignores it. */
export const CHECKPOINT = 65

const SIGNATURE_BYTES = 64

/** What an entry says before its body. Ids and hashes are hex. */
export interface Header {
  readonly kind: number
  readonly space: string
  /** The id of the grant that the author acts under. */
  readonly grant: string
  /** 16 random bytes that, with the author, name the feed. */
  readonly nonce: string
  /** The entries that this one builds on. */
  readonly parents: readonly string[]
  /** The author's clock, in ms. It is shown to people and decides nothing. */
  readonly time: number
}

/** A well-formed entry. Nothing about its author has been checked yet. */
export interface Entry extends Header {
  readonly hash: string
  readonly bytes: Uint8Array
  readonly bodyStart: number
}

/** Whether an entry belongs to the access graph, which servers can read. */
export const isAccess = (entry: Header): boolean => entry.kind < CONTENT

/** The bytes between an entry's header and its signature. */
export const bodyOf = (entry: Entry): Uint8Array => entry.bytes.subarray(entry.bodyStart, -SIGNATURE_BYTES)

/** A feed's id. It commits to the author, so nobody can write in another's feed. */
export const feedId = (author: string, nonce: string): string =>
  toHex(digest('feed', fromHex(nonce), utf8(author)), 0, 16)

const signedPart = (unsigned: Uint8Array): Uint8Array => labelled('entry-signature', sha256(unsigned))

function checkSize(length: number): void {
  if (length <= MAX_ENTRY_BYTES) return
  throw new KithError('too-large', `An entry of ${length} bytes is past the limit of ${MAX_ENTRY_BYTES}.`)
}

/** Builds and signs an entry. `body` is given the header's bytes, to bind what it seals to them. */
export function writeEntry(header: Header, body: (header: Uint8Array) => Uint8Array, author: KeyPair): Entry {
  const { kind, space, grant, nonce, parents } = header
  const time = Math.max(0, Math.floor(header.time))
  const writer = new Writer(100 + 32 * parents.length)
  writer.byte(ENTRY_VERSION).byte(kind).hex(space).hex(grant).hex(nonce).uint(time).uint(parents.length)
  for (const parent of parents) writer.hex(parent)
  const bodyStart = writer.length
  writer.raw(body(writer.finish()))
  checkSize(writer.length + SIGNATURE_BYTES)
  const bytes = writer.raw(author.sign(signedPart(writer.finish()))).finish()
  return { kind, space, grant, nonce, parents, time, hash: toHex(sha256(bytes)), bytes, bodyStart }
}

/** How many parents an entry names, without reading them; 0 if it is too malformed to say. */
export function parentsIn(input: Uint8Array): number {
  try {
    const reader = new Reader(input, 'entry')
    reader.raw(2 + 32 + 32 + 16)
    return (reader.uint(), input[0] === ENTRY_VERSION ? reader.count() : 0)
  } catch {
    return 0
  }
}

/** Parses an entry. Throws `invalid-value`, `too-large` or `newer-format`. */
export function readEntry(input: Uint8Array): Entry {
  return readHashed(input, null)
}

/** `readEntry`, for a caller who may have had the hash worked out elsewhere. */
export function readHashed(input: Uint8Array, hash: string | null): Entry {
  checkSize(input.length)
  const reader = new Reader(input, 'entry')
  const version = reader.byte()
  if (version > ENTRY_VERSION) {
    throw new KithError('newer-format', `An entry has format ${version}, from a newer Kith. Update the app.`)
  }
  if (version !== ENTRY_VERSION) reader.fail('it has no version')
  const kind = reader.byte()
  const space = reader.hex(32)
  const grant = reader.hex(32)
  const nonce = reader.hex(16)
  const time = reader.uint()
  const parents: string[] = []
  for (let count = reader.count(); count > 0; count--) parents.push(reader.hex(32))
  const bodyStart = reader.offset
  if (reader.remaining < SIGNATURE_BYTES) reader.fail('it is cut off')
  reader.offset = 0
  const bytes = reader.raw(input.length)
  return { kind, space, grant, nonce, parents, time, hash: hash ?? toHex(sha256(bytes)), bytes, bodyStart }
}

/** Whether `author` signed this very entry. */
export function isSignedBy({ bytes }: Entry, author: string): boolean {
  const signed = signedPart(bytes.subarray(0, -SIGNATURE_BYTES))
  return verifySignature(bytes.subarray(-SIGNATURE_BYTES), signed, didToPublicKey(author))
}

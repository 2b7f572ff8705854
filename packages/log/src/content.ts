import type { KeyPair, Random } from '@kith/auth'
import { concat, fromHex, toHex } from './bytes.js'
import { bodyOf, CHECKPOINT, CONTENT, writeEntry, type Entry, type Header } from './entry.js'
import { deriveKey, seal, unseal } from './seal.js'

/** A key that seals a space's content. `id` commits to `secret`. */
export interface ContentKey {
  readonly id: string
  readonly secret: Uint8Array
}

// A content body starts with the key's id and a salt. The salt keeps two entries from sharing a key even
// if a machine is cloned while it runs.
const PREFIX_BYTES = 32 + 16

/** In a checkpoint, this many more bytes are in the clear. */
export const LABEL_BYTES = 9

const prefixOf = ({ kind }: Entry): number => PREFIX_BYTES + (kind === CHECKPOINT ? LABEL_BYTES : 0)

const clearPart = (entry: Entry): Uint8Array => entry.bytes.subarray(0, entry.bodyStart + prefixOf(entry))

/** The bytes of a checkpoint that a relay can read. There are too few if it is malformed. */
export const labelOf = (entry: Entry): Uint8Array => bodyOf(entry).subarray(PREFIX_BYTES, prefixOf(entry))

/** Seals `plain` into a signed content entry or, with a `label`, into a checkpoint. */
export function writeContent(
  header: Omit<Header, 'kind'>,
  plain: Uint8Array,
  key: ContentKey,
  author: KeyPair,
  random: Random,
  label?: Uint8Array,
): Entry {
  const body = (headerBytes: Uint8Array): Uint8Array => {
    const clear = concat([headerBytes, fromHex(key.id), random(16), ...(label ? [label] : [])])
    const sealed = seal(deriveKey(key.secret, 'entry-key', clear), plain, clear)
    return concat([clear.subarray(headerBytes.length), sealed])
  }
  return writeEntry({ ...header, kind: label ? CHECKPOINT : CONTENT }, body, author)
}

/** The id of the key that sealed a content entry or checkpoint; `null` for any other entry. */
export const keyIdOf = (entry: Entry): string | null =>
  entry.kind === CONTENT || entry.kind === CHECKPOINT
    ? toHex(entry.bytes, entry.bodyStart, entry.bodyStart + 32)
    : null

/** The key of this one entry. It opens no other, so it can go into a backup. */
export const entryKey = (entry: Entry, key: ContentKey): Uint8Array =>
  deriveKey(key.secret, 'entry-key', clearPart(entry))

/** What a content entry holds, or `null` if its own key does not open it. */
export const openContent = (entry: Entry, ownKey: Uint8Array): Uint8Array | null =>
  unseal(ownKey, bodyOf(entry).subarray(prefixOf(entry)), clearPart(entry))

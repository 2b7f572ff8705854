import {
  decodeChange,
  encodeChange,
  encodeSyncMessage,
  type DecodedSyncMessage,
} from '@automerge/automerge/slim'
import { stringifyAutomergeUrl, type BinaryDocumentId } from '@automerge/automerge-repo/slim'
import { codec, digest, fromHex, Reader, readEntry, toHex, Writer, type Entry } from '@kith/log'
import { hashOf, outlineOf } from '../../base/outline.js'

/** A change's message starts with the version of the carrier's format. */
const PREFIX = 'kith1:'

/** A writer moves on to a new key this often, because Automerge's cost of a write grows with its key's past. */
const WRITES_PER_KEY = 256

/** One change in a carrier's history. */
export interface Parcel {
  hash: string
  deps: string[]
  actor: string
  /** The number of its last operation. */
  maxOp: number
  entries: readonly Entry[]
}

const idOf = (bytes: Uint8Array): string =>
  stringifyAutomergeUrl(bytes as BinaryDocumentId).slice('automerge:'.length)

/** The automerge-repo document id of a space's carrier. */
export const carrierId = (space: string): string => idOf(digest('carrier', fromHex(space)).slice(0, 16))

/** Its id on a far end that takes only UUIDs, as automerge-repo 1 does. It is the same if that is one already. */
export function strictCarrierId(space: string): string {
  const id = digest('carrier', fromHex(space)).slice(0, 16)
  if (id[6] < 0x10 || id[6] >= 0x60 || id[8] >> 6 !== 2) {
    id[6] = (id[6] & 0x0f) | 0x40
    id[8] = (id[8] & 0x3f) | 0x80
  }
  return idOf(id)
}

/** A sync message which says: "I have `heads`; send whatever is not among the ancestors of `since`". */
export const syncMessage = (heads: string[], since: string[], changes: Uint8Array[] = []): Uint8Array =>
  encodeSyncMessage({
    heads: [...heads].sort(),
    need: [],
    have: [{ lastSync: [...since].sort(), bloom: new Uint8Array() }],
    changes,
  })

/** No change has this hash. Automerge always answers a `since` that it does not know, with a reset. */
export const UNKNOWN: string = '0'.repeat(64)

/** Whether a sync message is a reset: it gives the sender's heads, and claims to share nothing. */
export const isReset = ({ have, changes }: DecodedSyncMessage): boolean =>
  have[0]?.lastSync.length === 0 && have[0].bloom.length === 0 && changes.length === 0

function toBase64(bytes: Uint8Array): string {
  let text = ''
  for (let i = 0; i < bytes.length; i += 8192)
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(i, i + 8192))
  return btoa(text)
}

function entriesIn(message: string | null): Entry[] {
  const entries: Entry[] = []
  if (!message?.startsWith(PREFIX)) return entries
  try {
    const text = atob(message.slice(PREFIX.length))
    const bytes = new Uint8Array(text.length)
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
    for (const reader = new Reader(bytes, 'carrier'); reader.remaining > 0;)
      entries.push(readEntry(reader.bytes()))
  } catch {
    // Anyone who knows a carrier's id can write to it, so what does not parse is no news.
  }
  return entries
}

/** A parcel has one operation, on a short key. */
const MOST_EXPANDED = 256

/** Reads a change of a carrier. One that Kith did not write has no entries. Throws if it is no change at all. */
export function readParcel(change: Uint8Array): Parcel {
  // Anyone who knows a carrier's id can write to it, and a few bytes can hold millions of operations.
  const outline = outlineOf(change)
  try {
    if (outline && outline.ops + outline.preds + outline.nameBytes <= MOST_EXPANDED) {
      const { hash, deps, actor, startOp, ops, message } = decodeChange(change)
      return { hash, deps, actor, maxOp: startOp + ops.length - 1, entries: entriesIn(message) }
    }
  } catch {
    // A server may take a change that this Automerge cannot read.
  }
  // The header is enough to step over it.
  const body = new Reader(new Reader(change.subarray(9), 'change').bytes(), 'change')
  const maxOp = outline ? outline.startOp + outline.ops - 1 : 0
  return { hash: hashOf(change), deps: codec.list(codec.id).read(body), actor: '', maxOp, entries: [] }
}

/** Writes changes as one new actor. Each must be among the ancestors of the next. */
export class Packer {
  readonly actor: string
  #seq = 0
  #lastOp = 0

  constructor(random: Uint8Array) {
    this.actor = toHex(random)
  }

  /** Entries go in the change's message, which no later change can alter or delete. */
  pack(entries: readonly Entry[], deps: string[], maxOp: number): { change: Uint8Array; parcel: Parcel } {
    const { actor } = this
    const writer = new Writer()
    for (const { bytes } of entries) writer.bytes(bytes)
    const key = `${actor}-${Math.floor(this.#seq / WRITES_PER_KEY)}`
    const pred = this.#seq++ % WRITES_PER_KEY === 0 ? [] : [`${this.#lastOp}@${actor}`]
    const startOp = (this.#lastOp = Math.max(maxOp, this.#lastOp) + 1)
    // A stock server passes a change on only if it alters the document's value.
    const ops = [{ action: 'set', obj: '_root', key, value: this.#seq, datatype: 'uint', pred }]
    const message = PREFIX + toBase64(writer.finish())
    const change = encodeChange({ actor, seq: this.#seq, startOp, time: 0, message, deps, ops } as never)
    return { change, parcel: { hash: decodeChange(change).hash, deps, actor, maxOp: startOp, entries } }
  }
}

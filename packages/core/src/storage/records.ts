import type { StorageAdapterInterface } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'
import { concat, sha256, toHex, utf8 } from '@kith/log'
import { asKithError } from '../base/errors.js'

const NEWEST = 2
const SUM_BYTES = 16

/** A record as read. A damaged one still has its `body`, for what can be saved of it. */
export interface StoredRecord {
  readonly name: string
  readonly body: Uint8Array
  readonly intact: boolean
}

const sumOf = (rest: Uint8Array): Uint8Array => sha256(rest).subarray(0, SUM_BYTES)

/** A record's bytes: a checksum of the rest, the format version, and the body. */
export function frame(body: Uint8Array, version: 1 | 2 = 1): Uint8Array {
  const bytes = concat([new Uint8Array(SUM_BYTES), Uint8Array.of(version), body])
  bytes.set(sumOf(bytes.subarray(SUM_BYTES)))
  return bytes
}

/** A name that depends only on a record's bytes, so that two tabs saving the same thing save it once. */
export const nameOf = (framed: Uint8Array): string => toHex(framed, 0, SUM_BYTES)

/** Reads what `frame` made. The checksum covers the version, so damage is never taken for a newer format. */
export function unframe(name: string, stored: unknown): StoredRecord {
  const bytes = ArrayBuffer.isView(stored)
    ? new Uint8Array(stored.buffer, stored.byteOffset, stored.byteLength)
    : new Uint8Array()
  const intact = bytes.length > SUM_BYTES && toHex(sumOf(bytes.subarray(SUM_BYTES))) === nameOf(bytes)
  if (intact && bytes[SUM_BYTES] > NEWEST) {
    throw new KithError(
      'newer-format',
      'This data was stored by a newer Kith, and is left as it is. Update the app.',
    )
  }
  return { name, body: bytes.subarray(SUM_BYTES + 1), intact }
}

/** The first part of a client's keys. It is a hash, because a file system may refuse a name or fold its case. */
export const namespaceOf = (name: string): string => `kith-${toHex(sha256(utf8(name)), 0, 8)}`

/** The body of a record that holds JSON. */
export const jsonBody = (value: unknown): Uint8Array => utf8(JSON.stringify(value))

/** What `jsonBody` was given; `undefined` if the record is damaged. */
export function jsonOf<T>({ body, intact }: StoredRecord): T | undefined {
  try {
    return intact ? (JSON.parse(new TextDecoder().decode(body)) as T) : undefined
  } catch {
    return undefined
  }
}

/** Checksummed, versioned records under one key prefix. Names must be safe as file names. */
export class Records {
  readonly adapter: StorageAdapterInterface
  readonly prefix: readonly string[]

  constructor(adapter: StorageAdapterInterface, prefix: readonly string[]) {
    this.adapter = adapter
    this.prefix = prefix
  }

  at(...names: string[]): Records {
    return new Records(this.adapter, [...this.prefix, ...names])
  }

  async get(name: string): Promise<StoredRecord | null> {
    const stored = await guarded(() => this.adapter.load([...this.prefix, name]), 'read')
    return stored ? unframe(name, stored) : null
  }

  async list(): Promise<StoredRecord[]> {
    for (let tries = 1; ; tries++) {
      const chunks = await guarded(() => this.adapter.loadRange([...this.prefix]), 'read')
      // A file that went between being listed and being read was folded into one that the list may lack.
      if (tries < 5 && chunks.some(({ data }) => !data)) continue
      return chunks.flatMap(({ key, data }) => (data ? unframe(key.at(-1)!, data) : []))
    }
  }

  /** Saves bytes that `frame` made, or with `null` removes the record. */
  put(name: string, framed: Uint8Array | null): Promise<void> {
    const key = [...this.prefix, name]
    return guarded(() => (framed ? this.adapter.save(key, framed) : this.adapter.remove(key)), 'write to')
  }

  clear(): Promise<void> {
    return guarded(() => this.adapter.removeRange([...this.prefix]), 'write to')
  }
}

/** Runs a call to an adapter, and turns its failure into a `storage` error. */
export async function guarded<T>(run: () => Promise<T>, verb: string): Promise<T> {
  try {
    return await run()
  } catch (error) {
    const { name, code } = Object(error) as { name?: unknown; code?: unknown }
    if (name === 'QuotaExceededError' || code === 'ENOSPC')
      throw new KithError('storage', "This device's storage is full. Free some space.", { cause: error })
    throw asKithError(error, 'storage', `Could not ${verb} this device's storage`)
  }
}

import { digest, fromHex, toHex } from '@kith/log'
import type { Space } from '../space/space.js'
import { frame, type Records } from '../storage/records.js'
import { openManifest, type FileKey, type Manifest } from './format.js'

// By key and not by id: the key is known before the id is, and a manifest that lists another file's chunks
// cannot have them removed.
const folderOf = (key: string): string => toHex(digest('file-folder', fromHex(key)), 0, 16)

/** One file's sealed chunks on this device. All of an identity's spaces share them. */
export class Shelf {
  readonly #chunks: Records

  /** `records` is the identity's folder. */
  constructor(records: Records, key: string) {
    this.#chunks = records.at('chunks', folderOf(key))
  }

  /** A chunk or manifest; `null` if it is missing or damaged. */
  async get(hash: string): Promise<Uint8Array | null> {
    const record = await this.#chunks.get(hash)
    return record?.intact ? record.body : null
  }

  /** Keeps bytes whose hash the caller has checked. */
  put(hash: string, sealed: Uint8Array): Promise<void> {
    return this.#chunks.put(hash, frame(sealed))
  }

  clear(): Promise<void> {
    return this.#chunks.clear()
  }

  /** The file's manifest; `null` if this device has none that the key opens. */
  async manifest({ id, key }: FileKey): Promise<Manifest | null> {
    const sealed = await this.get(id)
    try {
      return sealed && openManifest(key, sealed)
    } catch {
      return null
    }
  }
}

/** Records that a space needs a file's chunks. */
export function reserve(records: Records, { id, store }: Space, key: string): void {
  const name = `${folderOf(key)}-${id}`
  store.saver.put(records.at('file-users'), name, frame(new Uint8Array()))
}

/** Removes the chunks that only this space needed. */
export async function releaseAll(records: Records, id: string): Promise<void> {
  const users = records.at('file-users')
  const pairs = (await users.list()).map(({ name }) => name.split('-'))
  const needed = new Set(pairs.flatMap(([folder, user]) => (user === id ? [] : folder)))
  for (const [folder, user] of pairs) {
    if (user !== id) continue
    if (!needed.has(folder)) await records.at('chunks', folder).clear()
    await users.put(`${folder}-${id}`, null)
  }
}

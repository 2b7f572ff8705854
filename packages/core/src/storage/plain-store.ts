import type { Chunk, StorageAdapterInterface, StorageKey } from '@automerge/automerge-repo/slim'
import { parseUrl } from '@kith/auth'
import type { Platform } from '../api/platform.js'
import { frame, jsonBody, jsonOf, type Records } from './records.js'
import { Saver } from './saver.js'

/** Whether a document id is that of a plain Automerge document, and not of a space or an item. */
export function isPlain(documentId: string | undefined): boolean {
  try {
    return parseUrl(`automerge:${documentId}`).id.length === 16
  } catch {
    return false
  }
}

const isKept = ([id, kind]: StorageKey): boolean => isPlain(id) && kind !== 'sync-state'

/** What the `Repo` stores in: the client's checksummed records, for plain documents only. */
export class PlainStore implements StorageAdapterInterface {
  readonly saver: Saver
  readonly #records: Records
  /** The size of each record that this run has read or written, by document. */
  readonly #sizes = new Map<string, Map<string, number>>()

  /** Those that have been erased, and not looked for since. The `Repo` may still have a save on its way. */
  readonly #erased = new Set<string>()

  constructor(records: Records, platform: Platform) {
    this.#records = records
    this.saver = new Saver(platform)
  }

  /** The `Repo` loads only its storage id and sync states by key, and neither is kept. */
  async load(): Promise<undefined> {}

  async loadRange([id, kind = '']: StorageKey): Promise<Chunk[]> {
    if (!isPlain(id)) return []
    this.#erased.delete(id)
    return (await this.#records.at(id, 'chunks').list()).flatMap(({ name, body, intact }) => {
      if (!intact || !name.startsWith(kind)) return []
      this.#sizesOf(id).set(name, body.length)
      return { key: [id, ...name.split('-')], data: body }
    })
  }

  /** Resolves at once: the saver keeps and retries a write that fails, and a status shows that. */
  async save(key: StorageKey, data: Uint8Array): Promise<void> {
    if (!isKept(key) || this.#erased.has(key[0])) return
    const [id, ...rest] = key
    this.#sizesOf(id).set(rest.join('-'), data.length)
    this.saver.put(this.#records.at(id, 'chunks'), rest.join('-'), frame(data))
  }

  /** A piece goes only once what replaces it is safe. */
  async remove(key: StorageKey): Promise<void> {
    if (!isKept(key)) return
    const [id, ...rest] = key
    await this.saver.flush().then(
      () => {
        this.#sizesOf(id).delete(rest.join('-'))
        this.saver.put(this.#records.at(id, 'chunks'), rest.join('-'), null, false)
      },
      () => {},
    )
  }

  async removeRange([id]: StorageKey): Promise<void> {
    this.#sizes.delete(id)
    if (isPlain(id)) await this.#records.at(id).clear()
  }

  /** Removes a document, also what is still being written of it. */
  async erase(id: string): Promise<void> {
    this.#erased.add(id)
    await this.saver.flush(true).catch(() => {})
    await this.removeRange([id])
  }

  sizeOf(id: string): number {
    return [...this.#sizesOf(id).values()].reduce((sum, size) => sum + size, 0)
  }

  /** Replaces the pieces that this run knows of with one snapshot, which must hold them all. */
  async compact(id: string, name: string, snapshot: Uint8Array): Promise<void> {
    const old = [...this.#sizesOf(id).keys()].filter((other) => other !== `snapshot-${name}`)
    await this.save([id, 'snapshot', name], snapshot)
    await this.saver.flush()
    for (const other of old) await this.remove([id, other])
    await this.saver.flush(true)
  }

  /** The heads that some server or peer was last known to hold; `null` if none ever had the document. */
  async confirmed(id: string): Promise<string[] | null> {
    const record = await this.#records.at(id).get('confirmed')
    return (record?.intact && jsonOf<string[]>(record)) || null
  }

  confirm(id: string, heads: string[]): void {
    if (!this.#erased.has(id))
      this.saver.put(this.#records.at(id), 'confirmed', frame(jsonBody(heads)), false)
  }

  #sizesOf(id: string): Map<string, number> {
    if (!this.#sizes.has(id)) this.#sizes.set(id, new Map())
    return this.#sizes.get(id)!
  }
}

import type { Chunk, StorageAdapterInterface, StorageKey } from '@automerge/automerge-repo/slim'

interface Folder {
  data?: Uint8Array
  children?: Map<string, Folder>
}

/** Storage that lasts as long as this object. Give one to two clients in turn to test a restart. */
export class MemoryStorage implements StorageAdapterInterface {
  readonly #top: Folder = {}

  async load(key: StorageKey): Promise<Uint8Array | undefined> {
    return this.#find(key)?.data
  }

  async save(key: StorageKey, data: Uint8Array): Promise<void> {
    let folder = this.#top
    for (const name of key) {
      const children = (folder.children ??= new Map<string, Folder>())
      if (!children.has(name)) children.set(name, {})
      folder = children.get(name)!
    }
    folder.data = data
  }

  async remove(key: StorageKey): Promise<void> {
    const folder = this.#find(key)
    if (folder?.children) folder.data = undefined
    else await this.removeRange(key)
  }

  async loadRange(prefix: StorageKey): Promise<Chunk[]> {
    const chunks: Chunk[] = []
    const collect = (folder: Folder | undefined, key: StorageKey): void => {
      if (folder?.data) chunks.push({ key, data: folder.data })
      for (const [name, child] of folder?.children ?? []) collect(child, [...key, name])
    }
    collect(this.#find(prefix), [...prefix])
    return chunks
  }

  async removeRange(prefix: StorageKey): Promise<void> {
    if (prefix.length === 0) this.#top.children?.clear()
    else this.#find(prefix.slice(0, -1))?.children?.delete(prefix.at(-1)!)
  }

  #find(key: StorageKey): Folder | undefined {
    return key.reduce<Folder | undefined>((folder, name) => folder?.children?.get(name), this.#top)
  }
}

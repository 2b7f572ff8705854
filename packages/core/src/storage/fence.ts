import type { Chunk, StorageAdapterInterface, StorageKey } from '@automerge/automerge-repo/slim'

/** Stands before an adapter, so that nothing which is still at work can write to data that is being erased. */
export class Fence implements StorageAdapterInterface {
  readonly #adapter: StorageAdapterInterface
  readonly #writes = new Set<Promise<void>>()
  #isShut = false

  constructor(adapter: StorageAdapterInterface) {
    this.#adapter = adapter
  }

  load(key: StorageKey): Promise<Uint8Array | undefined> {
    return this.#adapter.load(key)
  }

  loadRange(prefix: StorageKey): Promise<Chunk[]> {
    return this.#adapter.loadRange(prefix)
  }

  save(key: StorageKey, data: Uint8Array): Promise<void> {
    return this.#write(() => this.#adapter.save(key, data))
  }

  remove(key: StorageKey): Promise<void> {
    return this.#write(() => this.#adapter.remove(key))
  }

  removeRange(prefix: StorageKey): Promise<void> {
    return this.#write(() => this.#adapter.removeRange(prefix))
  }

  /** Drops every later write, and resolves when those under way have ended. */
  async shut(): Promise<void> {
    this.#isShut = true
    await Promise.allSettled(this.#writes)
  }

  #write(run: () => Promise<void>): Promise<void> {
    if (this.#isShut) return Promise.resolve()
    const write = Promise.resolve(run())
    const forget = (): void => void this.#writes.delete(write)
    this.#writes.add(write)
    write.then(forget, forget)
    return write
  }
}

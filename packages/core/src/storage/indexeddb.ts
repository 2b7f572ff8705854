import type { Chunk, StorageAdapterInterface, StorageKey } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'

const STORE = 'records'

// An array sorts after every string, so this bounds all the keys that start with `prefix`.
const below = (prefix: StorageKey): IDBKeyRange => IDBKeyRange.bound(prefix, [...prefix, []])

/**
 * The browser's storage. Unlike the stock adapter, it reopens a closed connection, and it commits a write
 * within the task that made it, so that a reload straight afterwards loses nothing.
 */
export class IndexedDbStorage implements StorageAdapterInterface {
  readonly #name: string
  #database: IDBDatabase | null = null
  #opening: Promise<IDBDatabase> | null = null

  constructor(name: string) {
    this.#name = name
  }

  async load(key: StorageKey): Promise<Uint8Array | undefined> {
    return (await this.#run('readonly', (store) => store.get(key))).result as Uint8Array | undefined
  }

  async save(key: StorageKey, data: Uint8Array): Promise<void> {
    // A view would take all of its buffer along.
    const own = data.length === data.buffer.byteLength ? data : data.slice()
    await this.#run('readwrite', (store) => store.put(own, key))
  }

  /** Saves unless the key is taken, in one transaction. */
  async saveIfAbsent(key: StorageKey, data: Uint8Array): Promise<void> {
    const add = (store: IDBObjectStore): void => {
      store.add(data.slice(), key).onerror = function (event) {
        if (this.error?.name === 'ConstraintError') event.preventDefault()
      }
    }
    await this.#run('readwrite', add, false)
  }

  async remove(key: StorageKey): Promise<void> {
    await this.#run('readwrite', (store) => store.delete(key))
  }

  async loadRange(prefix: StorageKey): Promise<Chunk[]> {
    const [keys, values] = await this.#run('readonly', (store) => [
      store.getAllKeys(below(prefix)),
      store.getAll(below(prefix)),
    ])
    return (keys.result as StorageKey[]).map((key, index) => ({
      key,
      data: values.result[index] as Uint8Array,
    }))
  }

  async removeRange(prefix: StorageKey): Promise<void> {
    await this.#run('readwrite', (store) => store.delete(below(prefix)))
  }

  close(): void {
    this.#database?.close()
    this.#database = null
  }

  async #run<T>(mode: IDBTransactionMode, start: (store: IDBObjectStore) => T, commit = true): Promise<T> {
    let transaction: IDBTransaction
    try {
      transaction = (this.#database ?? (await this.#open())).transaction(STORE, mode)
    } catch (error) {
      if (!(error instanceof DOMException && error.name === 'InvalidStateError')) throw error
      this.#database = null
      transaction = (await this.#open()).transaction(STORE, mode)
    }
    const requests = start(transaction.objectStore(STORE))
    if (commit && mode === 'readwrite') transaction.commit()
    return new Promise((resolve, reject) => {
      if (mode === 'readwrite') transaction.oncomplete = () => resolve(requests)
      else {
        // Chromium can report the end of a transaction before its results have arrived. They come in order.
        const last = [requests].flat().at(-1) as IDBRequest
        last.onsuccess = () => resolve(requests)
        last.onerror = () => reject(last.error)
      }
      transaction.onabort = () => {
        // This is how a browser says that it has lost its link to the database. Only a new one helps.
        if (transaction.error?.name === 'UnknownError') this.close()
        reject(transaction.error ?? new Error('IndexedDB gave up the transaction'))
      }
    })
  }

  #open(): Promise<IDBDatabase> {
    return (this.#opening ??= new Promise<IDBDatabase>((resolve, reject) => {
      const request = indexedDB.open(this.#name, 1)
      request.onupgradeneeded = () => request.result.createObjectStore(STORE)
      request.onsuccess = () => {
        request.result.onversionchange = request.result.onclose = () => this.close()
        resolve((this.#database = request.result))
      }
      request.onerror = () => {
        const newer = request.error?.name === 'VersionError'
        reject(
          newer
            ? new KithError('newer-format', 'This storage is from a newer Kith. Update the app.')
            : request.error,
        )
      }
    }).finally(() => (this.#opening = null)))
  }
}

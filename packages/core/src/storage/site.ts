import type { KeyPair, KithError } from '@kith/auth'
import type { Platform } from '../api/platform.js'
import { Signal } from '../base/signal.js'
import { IndexedDbStorage } from './indexeddb.js'
import { MemoryStorage } from './memory.js'
import { Records } from './records.js'
import { Vault } from './vault.js'

/** What a browser does with a site's data: it may promise to keep it, and it may clear it under an open page. */
export class Site {
  /** Whether the browser has promised to keep storage; `null` if unknown. */
  persisted: boolean | null = null
  /** Whether the person has made an edit since the data was last cleared. */
  isWanted = false
  /** Fires when the data is found gone. From then on writes fail, until `bringBack`. */
  readonly cleared: Signal = new Signal()
  /** Fires when `persisted` or `error` has changed. */
  readonly changed: Signal = new Signal()
  readonly #records: Records
  readonly #platform: Platform
  readonly #database: IndexedDbStorage | null
  readonly #manager: StorageManager | undefined
  #permission: PermissionStatus | null = null
  #hasAsked = false
  #closed = false

  constructor(records: Records, platform: Platform) {
    const { adapter } = records
    this.#records = records
    this.#platform = platform
    this.#database = adapter instanceof IndexedDbStorage ? adapter : null
    this.#manager = adapter instanceof MemoryStorage ? undefined : globalThis.navigator?.storage
    this.#database?.cleared.on(() => {
      this.isWanted = this.#hasAsked = false
      this.cleared.emit()
      this.changed.emit()
      this.#look()
    })
    if (!this.#manager) return
    this.#look()
    // Another tab, the app itself or the person may get the promise, or take it back.
    navigator.permissions?.query({ name: 'persistent-storage' }).then(
      (permission) => this.#closed || ((this.#permission = permission).onchange = () => this.#look()),
      () => {},
    )
  }

  /** Why nothing can be stored, while the data is gone. */
  get error(): KithError | null {
    return this.#database?.error ?? null
  }

  /** Asks the browser not to evict this origin's storage. Some show a prompt, so it waits for a first write. */
  askToKeep(): void {
    if (this.#hasAsked || !this.#database) return
    this.#hasAsked = true
    this.#note(this.#manager?.persist?.())
  }

  /** Makes the storage again, and gives whether it could. `identity`, if given, is stored before any other write. */
  async bringBack(identity: KeyPair | null): Promise<boolean> {
    const claim = async (fresh: IndexedDbStorage): Promise<void> => {
      if (identity)
        await new Vault(new Records(fresh, this.#records.prefix), this.#platform).reclaim(identity)
    }
    this.isWanted = true
    this.askToKeep()
    await this.#database?.reopen(claim)
    this.changed.emit()
    return !this.error
  }

  close(): void {
    this.#closed = true
    if (this.#permission) this.#permission.onchange = null
  }

  #look(): void {
    this.#note(this.#manager?.persisted?.())
  }

  #note(answer: Promise<boolean> | undefined): void {
    answer?.then(
      (persisted) => ((this.persisted = persisted), this.changed.emit()),
      () => {},
    )
  }
}

import type { StorageAdapterInterface } from '@automerge/automerge-repo/slim'
import { keyPair, KithError, type KeyPair } from '@kith/auth'
import { fromHex, toHex } from '@kith/log'
import type { Platform } from '../api/platform.js'
import { IndexedDbStorage } from './indexeddb.js'
import { frame, guarded, jsonBody, jsonOf, type Records, type StoredRecord } from './records.js'

/** An identity, and whether it may have written on other devices too. */
export interface Who {
  readonly identity: KeyPair
  readonly restored: boolean
  /** Whether it is known to have a spare. If that goes, it has been erased. */
  readonly hasSpare?: boolean
  /** Whether it began only because another was signed out. */
  readonly isFiller?: boolean
}

interface Saved {
  secret: string
  restored: boolean
  time: number
  isFiller?: true
}

// Clients in one process that share an adapter take turns, so that they agree on a first identity.
const turns = new WeakMap<StorageAdapterInterface, Promise<unknown>>()

const whoOf = ({ secret, restored, isFiller }: Saved): Who => ({
  identity: keyPair(fromHex(secret)),
  restored,
  hasSpare: true,
  isFiller,
})

function savedOf(record: StoredRecord): Saved | null {
  const saved = jsonOf<Saved | null>(record)
  return typeof saved?.secret === 'string' && /^[0-9a-f]{64}$/.test(saved.secret) ? saved : null
}

const newestFirst = (records: StoredRecord[]): Saved[] =>
  records.flatMap((record) => savedOf(record) ?? []).sort((a, b) => b.time - a.time)

/** The name under which an identity's data is stored. */
export const folderOf = (identity: KeyPair): string => toHex(identity.publicKey, 0, 16)

/** The identities in one storage namespace: the current one, and a spare record of each that it has ever had. */
export class Vault {
  readonly #records: Records
  readonly #spares: Records
  readonly #platform: Platform

  constructor(records: Records, platform: Platform) {
    this.#records = records
    this.#spares = records.at('identities')
    this.#platform = platform
  }

  /** The current identity. If there is none, it makes one. */
  load(): Promise<Who> {
    const { adapter } = this.#records
    const loading = (turns.get(adapter) ?? Promise.resolve()).then(() => this.#load())
    turns.set(
      adapter,
      loading.catch(() => {}),
    )
    return loading
  }

  /** Makes another identity the current one. The earlier one keeps its data and its spare record. */
  async replace(secret: Uint8Array, restored = true): Promise<Who> {
    return this.#makeCurrent(await this.#keepNewest(secret, restored))
  }

  /** Every identity that has a spare, the last used first. */
  async all(): Promise<Who[]> {
    return newestFirst(await this.#spares.list()).map(whoOf)
  }

  /**
   * Removes an identity and its folder, and makes a new one the current one. Cut off at any step, it leaves the old one
   * either current or gone, and never among the others.
   */
  async erase(identity: KeyPair): Promise<Who> {
    // As a restored one, it would ask servers for what has gone by then.
    await this.replace(identity.secret).catch((error: KithError) => {
      // Storage may be too full for that, which is a reason to erase.
      if (error.code !== 'storage') throw error
    })
    await this.#records.at(folderOf(identity)).clear()
    const fresh = await this.#keepNewest(this.#platform.random(32), false, true)
    await this.#spares.put(folderOf(identity), null)
    const who = await this.#makeCurrent(fresh)
    // A tab that has started meanwhile has written it again.
    await this.#spares.put(folderOf(identity), null)
    return who
  }

  async has(identity: KeyPair): Promise<boolean> {
    return !!(await this.#spares.get(folderOf(identity)))
  }

  /** Keeps an identity among the others. */
  keep({ secret }: KeyPair): Promise<void> {
    return this.#keepSpare({ secret: toHex(secret), restored: true, time: 0 })
  }

  /** Stores an identity whose storage has been cleared. Throws if another has become the current one since. */
  async reclaim({ secret, did }: KeyPair): Promise<void> {
    // As a restored one, it asks servers for the spaces that the page did not hold.
    const who = await this.#claim({ secret: toHex(secret), restored: true, time: this.#platform.now() })
    if (who.identity.did === did) return
    throw new KithError(
      'storage',
      "This site's data was cleared, and another identity uses it now. Export what this page holds, or restore its recovery phrase.",
    )
  }

  async #load(): Promise<Who> {
    const [stored, records] = await Promise.all([this.#records.get('identity'), this.#spares.list()])
    const spares = newestFirst(records)
    const current = stored && savedOf(stored)
    if (current) {
      // The identity is usable even where its spare cannot be written.
      const hasSpare =
        spares.some(({ secret }) => secret === current.secret) ||
        (await this.#keepSpare(current).then(
          () => true,
          () => false,
        ))
      return { ...whoOf(current), hasSpare }
    }
    // A damaged spare may have been the newest, and an older one is then somebody else.
    if (stored && (spares.length === 0 || spares.length < records.length)) {
      const fix = 'Pass its recovery phrase as `recoveryPhrase` to get back in.'
      throw new KithError('storage', `The identity in this device's storage is damaged. ${fix}`)
    }
    if (spares.length > 0) return this.#makeCurrent(spares[0])
    const { random, now } = this.#platform
    return this.#claim({ secret: toHex(random(32)), restored: false, time: now() })
  }

  /** Stores a first identity, unless another tab has just done so, and gives the one that counts. */
  async #claim(saved: Saved): Promise<Who> {
    const { adapter, prefix } = this.#records
    if (!(adapter instanceof IndexedDbStorage)) {
      await this.#keepSpare(saved)
      return this.#makeCurrent(saved)
    }
    await guarded(() => adapter.saveIfAbsent([...prefix, 'identity'], frame(jsonBody(saved))), 'write to')
    return this.#load()
  }

  /** The spare must be stored already, because this write can tear. */
  async #makeCurrent(saved: Saved): Promise<Who> {
    await this.#records.put('identity', frame(jsonBody(saved)))
    return whoOf(saved)
  }

  async #keepNewest(secret: Uint8Array, restored: boolean, isFiller?: true): Promise<Saved> {
    // Storage from a newer release throws here, before anything is written over.
    const [, spares] = await Promise.all([this.#records.get('identity'), this.#spares.list()])
    // The newest spare must be the current identity's, whatever the clock has done.
    const time = Math.max(this.#platform.now(), ...spares.map((spare) => (savedOf(spare)?.time ?? 0) + 1))
    const saved = { secret: toHex(secret), restored, time, isFiller }
    await this.#keepSpare(saved)
    return saved
  }

  #keepSpare(saved: Saved): Promise<void> {
    return this.#spares.put(folderOf(whoOf(saved).identity), frame(jsonBody(saved)))
  }
}

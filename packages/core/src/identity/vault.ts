import type { StorageAdapterInterface } from '@automerge/automerge-repo/slim'
import { keyPair, KithError, type KeyPair } from '@kith/auth'
import { fromHex, toHex } from '@kith/log'
import { asKithError } from '../errors.js'
import type { Platform } from '../platform/platform.js'
import { IndexedDbStorage } from '../storage/indexeddb.js'
import { frame, jsonBody, jsonOf, unframe, type Records, type StoredRecord } from '../storage/records.js'

/** An identity, and whether it may have written on other devices too. */
export interface Who {
  readonly identity: KeyPair
  readonly restored: boolean
}

interface Saved {
  secret: string
  restored: boolean
  time: number
}

// Clients in one process that share an adapter take turns, so that they agree on a first identity.
const turns = new WeakMap<StorageAdapterInterface, Promise<unknown>>()

const whoOf = ({ secret, restored }: Saved): Who => ({ identity: keyPair(fromHex(secret)), restored })

/** The name under which an identity's data is stored. */
export const folderOf = (identity: KeyPair): string => toHex(identity.publicKey, 0, 16)

/** The identities in one storage namespace: the current one, and a spare record of each that it has ever had. */
export class Vault {
  readonly #records: Records
  readonly #platform: Platform

  constructor(records: Records, platform: Platform) {
    this.#records = records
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
  async replace(secret: Uint8Array): Promise<Who> {
    const saved = { secret: toHex(secret), restored: true, time: this.#platform.now() }
    // Storage from a newer release throws here, before anything is written over.
    await this.#records.get('identity')
    await this.#keepSpare(saved)
    await this.#records.put('identity', frame(jsonBody(saved)))
    return whoOf(saved)
  }

  async #load(): Promise<Who> {
    const stored = await this.#records.get('identity')
    if (stored?.intact) return whoOf(jsonOf(stored))
    const spares = (await this.#records.at('identities').list()).filter(({ intact }) => intact)
    const [spare] = spares.map((record) => jsonOf<Saved>(record)).sort((a, b) => b.time - a.time)
    if (spare) {
      await this.#records.put('identity', frame(jsonBody(spare)))
      return whoOf(spare)
    }
    if (stored) {
      const fix = 'Pass its recovery phrase as `recoveryPhrase` to get back in.'
      throw new KithError('storage', `The identity in this device's storage is damaged. ${fix}`)
    }
    const { random, now } = this.#platform
    const saved = jsonOf<Saved>(
      await this.#claim(frame(jsonBody({ secret: toHex(random(32)), restored: false, time: now() }))),
    )
    await this.#keepSpare(saved)
    return whoOf(saved)
  }

  /** Stores a first identity, unless another tab has just done so, and gives the one that counts. */
  async #claim(framed: Uint8Array): Promise<StoredRecord> {
    const { adapter, prefix } = this.#records
    if (!(adapter instanceof IndexedDbStorage)) await this.#records.put('identity', framed)
    else {
      framed = await adapter.saveIfAbsent([...prefix, 'identity'], framed).catch((error: unknown) => {
        throw asKithError(error, 'storage', "Could not write to this device's storage")
      })
    }
    return unframe('identity', framed)
  }

  #keepSpare(saved: Saved): Promise<void> {
    return this.#records.at('identities').put(folderOf(whoOf(saved).identity), frame(jsonBody(saved)))
  }
}

import { asCheckpoint, isInOffice } from './checkpoint.js'
import { isAccess, type Entry } from './entry.js'
import type { Holdings } from './intake.js'

/** A relay keeps track of no more missing entries than this. */
const MOST_GAPS = 16_384

/**
 * The entries that a relay lacks although it holds some that build on them. It has any only if it has lost data, and has been
 * refilled from a checkpoint by a device that has nothing older.
 */
export class Gaps {
  readonly #hashes: Set<string>
  #hasHadAny: boolean
  #tolerated: ReadonlySet<string> = new Set()

  /** From what `saved` gave. */
  constructor(saved: string | null) {
    this.#hashes = new Set(saved?.match(/.{64}/g))
    this.#hasHadAny = saved !== null
  }

  /** The hashes, joined. It is `null` if there have never been any, so that each parent came before its children. */
  get saved(): string | null {
    return this.#hasHadAny ? [...this.#hashes].join('') : null
  }

  /**
   * What to judge a batch by: holdings in which the parents that it may lack count as held. Only a refill with an admin's
   * checkpoint makes the first gap. `take` is to hear of each entry that is then stored.
   */
  around(batch: readonly Entry[], held: Holdings, isRefill: boolean): Holdings {
    const tolerated = (this.#tolerated = this.#toleratedIn(batch, held, isRefill))
    return {
      ...held,
      has: (hash) => held.has(hash) || tolerated.has(hash),
      awaits: (hash) => this.#hashes.has(hash),
    }
  }

  take({ hash, parents }: Entry): void {
    this.#hashes.delete(hash)
    if (this.#tolerated.size === 0) return
    for (const parent of parents)
      if (this.#tolerated.has(parent)) this.#hasHadAny = !!this.#hashes.add(parent)
  }

  #toleratedIn(batch: readonly Entry[], held: Holdings, isRefill: boolean): ReadonlySet<string> {
    if (this.#hashes.size === 0 && !isRefill) return new Set()
    const here = new Map(batch.map((entry) => [entry.hash, entry]))
    const missingIn = ({ parents }: Entry): string[] =>
      parents.filter((hash) => !here.has(hash) && !held.has(hash) && !held.access.entries.has(hash))
    const opens = (entry: Entry): boolean => {
      const lacksPast = !held.has(entry.hash) && missingIn(entry).length > 0
      const checkpoint = lacksPast && asCheckpoint(entry, held.space, held.access)
      return !!checkpoint && isInOffice(checkpoint, held.access, (hash) => here.get(hash))
    }
    if (this.#hashes.size === 0 && !batch.some(opens)) return new Set()
    const missing = new Set(batch.flatMap((entry) => (isAccess(entry) ? [] : missingIn(entry))))
    return this.#hashes.size + missing.size <= MOST_GAPS ? missing : new Set()
  }
}

import type { ValidEntry } from './authority.js'
import { weightOf } from './catalog.js'
import type { Entry } from './entry.js'

/** Entries that cannot be placed yet are kept in memory up to this size, the newest first. */
const MAX_WAITING_BYTES = 32 * 1024 * 1024

/** Arrivals that lack a parent, their grant or a good signature. Each is looked at again only if it may now pass. */
export class Waiting {
  readonly #entries = new Map<string, Entry>()
  /** By the hash of a parent that is missing, and by the id of their grant if no parent is. */
  readonly #byNeed = new Map<string, Set<Entry>>()
  readonly #unproven = new Set<Entry>()
  #weight = 0

  get size(): number {
    return this.#entries.size
  }

  get(hash: string): Entry | undefined {
    return this.#entries.get(hash)
  }

  hold(waiting: readonly Entry[], unproven: readonly Entry[], isHeld: (hash: string) => boolean): void {
    const doubted = new Set(unproven)
    for (const entry of [...unproven, ...waiting]) {
      if (this.#entries.has(entry.hash)) continue
      this.#entries.set(entry.hash, entry)
      this.#weight += weightOf(entry)
      if (doubted.has(entry)) this.#unproven.add(entry)
      const missing = entry.parents.filter((hash) => !isHeld(hash))
      for (const need of missing.length > 0 || doubted.has(entry) ? missing : [entry.grant]) {
        if (!this.#byNeed.get(need)?.add(entry)) this.#byNeed.set(need, new Set([entry]))
      }
    }
    for (const oldest of this.#entries.values()) {
      if (this.#weight <= MAX_WAITING_BYTES) break
      this.#drop(oldest)
    }
  }

  takeAll(): Entry[] {
    const all = [...this.#entries.values()]
    for (const entry of all) this.#drop(entry)
    return all
  }

  /** Takes out what has waited for these entries, or for the grants that they publish. */
  freedBy(added: readonly ValidEntry[]): Entry[] {
    if (this.size === 0) return []
    return this.#take(added.flatMap(({ hash, published }) => (published ? [hash, published.id] : hash)))
  }

  /** Takes out what must be sorted together with new arrivals, because one may vouch for another. */
  around(arrivals: readonly Entry[]): Entry[] {
    if (this.size === 0) return []
    const fresh = arrivals.filter(({ hash }) => !this.#entries.has(hash))
    return this.#take(
      fresh.map(({ hash }) => hash),
      fresh.flatMap(({ parents }) => parents),
    )
  }

  /** The entries that wait for `needs`, and all that wait for those. With a bad signature about, their ancestors too. */
  #take(needs: string[], parents: string[] = []): Entry[] {
    const taken: Entry[] = []
    const goesUp = this.#unproven.size > 0
    const take = (entry: Entry | undefined): void => {
      if (!entry) return
      this.#drop(entry)
      taken.push(entry)
      needs.push(entry.hash)
      if (goesUp) for (const hash of entry.parents) parents.push(hash)
    }
    while (needs.length > 0 || (goesUp && parents.length > 0)) {
      if (needs.length > 0) for (const entry of this.#byNeed.get(needs.pop()!) ?? []) take(entry)
      else take(this.#entries.get(parents.pop()!))
    }
    return taken
  }

  #drop(entry: Entry): void {
    this.#entries.delete(entry.hash)
    this.#unproven.delete(entry)
    this.#weight -= weightOf(entry)
    for (const need of [entry.grant, ...entry.parents]) {
      const waiters = this.#byNeed.get(need)
      if (waiters?.delete(entry) && waiters.size === 0) this.#byNeed.delete(need)
    }
  }
}

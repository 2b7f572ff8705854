import type { Grant, KithError } from '@kith/auth'
import { AccessGraph } from './access.js'
import type { ValidEntry } from './authority.js'
import { isAccess, type Entry } from './entry.js'
import { sortArrivals, type Holdings } from './intake.js'
import type { Roster } from './roster.js'

/** Entries that cannot be placed yet are kept in memory up to this size, the newest first. */
const MAX_WAITING_BYTES = 32 * 1024 * 1024

/** What changed when entries reached a log. */
export interface Receipt {
  /** New valid entries, parents first. */
  added: ValidEntry[]
  /** Content that stands now and did not before, parents first. */
  risen: ValidEntry[]
  /** Content that stood before and is void now. */
  fallen: ValidEntry[]
  /** Why entries were refused. */
  errors: KithError[]
}

/** All of a space's valid entries on one device, and which of them stand. */
export class Log implements Holdings {
  readonly space: string
  readonly access: AccessGraph = new AccessGraph()
  /** Every valid entry, parents first. It only grows. */
  readonly entries: ValidEntry[] = []
  /** The standing content that no other standing content builds on. */
  readonly heads: Set<string> = new Set()
  readonly #places = new Map<string, number>()
  readonly #void = new Set<ValidEntry>()
  #waiting: Entry[] = []

  constructor(space: string) {
    this.space = space
  }

  get roster(): Roster {
    return this.access.roster
  }

  /** Content that is valid but does not stand. */
  get void(): ReadonlySet<ValidEntry> {
    return this.#void
  }

  /** How many arrivals lack a parent, their grant or a good signature. */
  get waiting(): number {
    return this.#waiting.length
  }

  has(hash: string): boolean {
    return this.#places.has(hash)
  }

  get(hash: string): ValidEntry | undefined {
    return this.entries[this.#places.get(hash) ?? -1]
  }

  stands(entry: ValidEntry): boolean {
    return isAccess(entry) ? this.roster.fold.standing.has(entry.hash) : !this.#void.has(entry)
  }

  /** Takes entries in any order, and any number of times. For `trusted`, see `sortArrivals`. */
  receive(arrivals: readonly Entry[], trusted = false): Receipt {
    const before = this.roster
    // Entries that wait are not covered by the caller's trust, so they get a pass of their own.
    const first = trusted ? sortArrivals(this, arrivals, true) : null
    if (first) this.#place(first.valid)
    const rest = sortArrivals(this, this.#waiting.concat(first ? first.waiting : arrivals))
    this.#place(rest.valid)
    this.#hold(rest.unproven.concat(rest.waiting))

    const added = first ? first.valid.concat(rest.valid) : rest.valid
    const errors = (first?.invalid ?? []).concat(rest.invalid).map(({ error }) => error)
    const content = added.filter((entry) => !isAccess(entry))
    if (this.#onlyGrew(before) && this.#void.size === 0 && content.every((e) => this.#standsAlone(e))) {
      for (const entry of content) this.#advanceHeads(entry)
      return { added, risen: content, fallen: [], errors }
    }
    return { added, errors, ...this.#settle(content, before === this.roster) }
  }

  /** The newest standing content under these grants: what a revocation of them must name as seen. */
  cutFor(isEnded: (grant: Grant) => boolean): string[] {
    const cut: string[] = []
    const covered = new Set<string>()
    for (let i = this.entries.length - 1; i >= 0; i--) {
      const entry = this.entries[i]
      if (isAccess(entry) || this.#void.has(entry)) continue
      if (!covered.has(entry.hash)) {
        if (!isEnded(entry.under)) continue
        cut.push(entry.hash)
      }
      for (const parent of entry.parents) covered.add(parent)
    }
    return cut
  }

  #place(entries: ValidEntry[]): void {
    for (const entry of entries) this.#places.set(entry.hash, this.entries.push(entry) - 1)
  }

  #hold(entries: Entry[]): void {
    const distinct = [...new Map(entries.map((entry) => [entry.hash, entry])).values()]
    let room = MAX_WAITING_BYTES
    this.#waiting = distinct.slice(distinct.findLastIndex((entry) => (room -= entry.bytes.length) < 0) + 1)
  }

  #standsAlone(entry: ValidEntry): boolean {
    return this.roster.isLive(entry.under) || this.roster.fold.cuts.has(entry.hash)
  }

  #onlyGrew(before: Roster): boolean {
    const now = this.roster
    if (now === before) return true
    return before.live.every((g) => now.isLive(g)) && [...before.fold.cuts].every((h) => now.fold.cuts.has(h))
  }

  #advanceHeads(entry: ValidEntry): void {
    for (const parent of entry.parents) this.heads.delete(parent)
    this.heads.add(entry.hash)
  }

  /** Content stands if it does by itself, or if standing content builds on it: the least such set. */
  #settle(fresh: ValidEntry[], sameRoster: boolean): Pick<Receipt, 'risen' | 'fallen'> {
    for (const entry of fresh) this.#void.add(entry)
    const fallen: ValidEntry[] = []
    const risen: ValidEntry[] = []
    if (sameRoster) {
      // Nothing can fall, so only the ancestors of the new entries need a look.
      for (const entry of fresh) if (this.#standsAlone(entry) && this.#void.delete(entry)) risen.push(entry)
      for (const entry of risen) {
        for (const hash of entry.parents) if (this.#void.delete(this.get(hash)!)) risen.push(this.get(hash)!)
      }
      risen.sort((a, b) => this.#places.get(a.hash)! - this.#places.get(b.hash)!)
      for (const entry of risen) this.#advanceHeads(entry)
      return { risen, fallen }
    }
    const builtOn = new Set<string>()
    this.heads.clear()
    for (let i = this.entries.length - 1; i >= 0; i--) {
      const entry = this.entries[i]
      if (isAccess(entry)) continue
      if (builtOn.has(entry.hash) || this.#standsAlone(entry)) {
        if (!builtOn.has(entry.hash)) this.heads.add(entry.hash)
        for (const parent of entry.parents) builtOn.add(parent)
        if (this.#void.delete(entry)) risen.push(entry)
      } else if (!this.#void.has(entry)) {
        this.#void.add(entry)
        fallen.push(entry)
      }
    }
    return { risen: risen.reverse(), fallen: fallen.reverse() }
  }
}

import type { AccessGraph } from './access.js'
import { disputedIn, spanOf } from './checkpoint.js'
import { isAccess, type Entry } from './entry.js'

/** Where a new device starts in a relay's order of a space. */
export interface Outset {
  readonly checkpoint: Entry
  readonly seq: number
  /** The places of the earlier content that is not in the checkpoint's past, in order. */
  readonly others: readonly number[]
}

/** Finds the outset, from a space's entries, the last first. It reads no further back than it must. */
export class OutsetSearch {
  readonly #access: AccessGraph
  readonly #isOrdered: boolean
  /** How many entries of the content graph it has yet to be given. */
  #left: number
  /** The hashes to come that a cut has in its past or, once there is a checkpoint, that it has. */
  #covered: Set<string>
  #found: { checkpoint: Entry; seq: number; count: number } | null = null
  readonly #others = new Map<string, { seq: number; parents: readonly string[] }>()

  /** `total` counts the entries, and `access` has all those of them. Unless it `isOrdered`, a parent may come after its child. */
  constructor(access: AccessGraph, total: number, isOrdered: boolean) {
    this.#access = access
    this.#isOrdered = isOrdered
    this.#left = total - access.entries.size
    this.#covered = new Set(access.roster.fold.cuts)
  }

  get checkpoint(): Entry | undefined {
    return this.#found?.checkpoint
  }

  get outset(): Outset | null {
    const others = [...this.#others.values()].map(({ seq }) => seq).reverse()
    return this.#found && { checkpoint: this.#found.checkpoint, seq: this.#found.seq, others }
  }

  /** Takes the next entry. True once it needs no more. */
  take(entry: Entry, seq: number): boolean {
    if (isAccess(entry)) return false
    const { hash, parents } = entry
    const found = this.#found
    const isCovered = this.#covered.delete(hash)
    this.#left--
    if (isCovered) this.#cover(parents)
    if (!found && this.#isFit(entry, isCovered)) {
      this.#found = { checkpoint: entry, seq, count: spanOf(entry)!.count }
      this.#covered = new Set(parents)
    } else if (found && isCovered) found.count--
    else if (found) this.#others.set(hash, { seq, parents })
    return this.#isOrdered && this.#found?.count === this.#left
  }

  #cover(parents: readonly string[]): void {
    const hashes = [...parents]
    for (const hash of hashes) {
      const late = this.#others.get(hash)
      if (!this.#others.delete(hash)) this.#covered.add(hash)
      for (const parent of late?.parents ?? []) hashes.push(parent)
    }
  }

  #isFit(entry: Entry, isInCut: boolean): boolean {
    const access = this.#access
    const under = spanOf(entry) && access.grants.get(entry.grant)
    return (
      under?.role === 'admin' &&
      (isInCut || access.roster.isLive(under)) &&
      !disputedIn(access).has(entry.hash)
    )
  }
}

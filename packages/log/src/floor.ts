import type { Grant } from '@kith/auth'
import type { AccessGraph } from './access.js'
import type { ValidEntry } from './authority.js'
import { spanOf } from './checkpoint.js'
import type { Entry } from './entry.js'

/** Knows of every hash whether its entry lies behind one checkpoint. */
export interface Index {
  has(hash: string): boolean
}

/** A checkpoint that a log holds in place of the content behind it. */
export class Floor {
  readonly entry: ValidEntry
  /** Without it, only the checkpoint's own parents are known to lie behind. */
  index: Index | null
  /** The grants that have content behind it; `null` until that is known. */
  grants: readonly Grant[] | null = null
  readonly #parents: Set<string>
  readonly #heads: Set<string>
  readonly #access: AccessGraph

  constructor(entry: ValidEntry, access: AccessGraph, index: Index | null) {
    this.entry = entry
    this.index = index
    this.#access = access
    this.#parents = new Set(entry.parents)
    this.#heads = new Set(entry.parents.slice(0, spanOf(entry)!.heads))
  }

  /** Whether an entry is known to lie behind. */
  hides(hash: string): boolean {
    return this.#parents.has(hash) || !!this.index?.has(hash)
  }

  /** Whether content whose parents are all known might lie behind all the same. What builds on a head, or on later content, cannot. */
  mayHide({ parents }: Entry): boolean {
    const isOld = (hash: string): boolean =>
      this.#access.entries.has(hash) || (this.#parents.has(hash) && !this.#heads.has(hash))
    return !this.index && parents.every(isOld)
  }
}

/** Content in its order, each entry after the access entries that it builds on, and then the other access entries. */
export function interleave(content: Iterable<ValidEntry>, access: AccessGraph): ValidEntry[] {
  const order: ValidEntry[] = []
  const due = access.entries.values()
  const done = new Set<string>()
  for (const entry of content) {
    for (const hash of entry.parents) {
      while (access.entries.has(hash) && !done.has(hash)) {
        const next = due.next().value!
        done.add(next.hash)
        order.push(next)
      }
    }
    order.push(entry)
  }
  return order.concat([...due])
}

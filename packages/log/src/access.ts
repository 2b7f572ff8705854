import type { Grant } from '@kith/auth'
import type { ValidEntry } from './authority.js'
import { fold } from './fold.js'
import { Roster } from './roster.js'

// An entry's ancestors never change, so every graph that holds the entry can share the answer.
const pasts = new WeakMap<ValidEntry, ReadonlySet<string>>()

/** A space's valid access entries: all that a server needs to decide who may read and write. */
export class AccessGraph {
  /** By hash, parents first. */
  readonly entries: Map<string, ValidEntry> = new Map()
  /** Every grant and invite that an entry here publishes, standing or not. */
  readonly grants: Map<string, Grant> = new Map()
  /** The entries that no other builds on. */
  readonly heads: Set<string> = new Set()
  #roster: Roster | null = null

  /** Adds an entry whose parents are here. */
  add(entry: ValidEntry): void {
    this.entries.set(entry.hash, entry)
    if (entry.published) this.grants.set(entry.published.id, entry.published)
    for (const parent of entry.parents) this.heads.delete(parent)
    this.heads.add(entry.hash)
    this.#roster = null
  }

  /** Members and invites. The same object until an entry is added. */
  get roster(): Roster {
    return (this.#roster ??= new Roster(fold(this)))
  }

  /** The hashes of all the entries that the author of `entry` had seen. */
  pastOf(entry: ValidEntry): ReadonlySet<string> {
    let past = pasts.get(entry)
    if (!past) {
      const found = new Set(entry.parents)
      for (const hash of found) for (const parent of this.entries.get(hash)!.parents) found.add(parent)
      pasts.set(entry, (past = found))
    }
    return past
  }

  /** A graph with the same entries, to try additions on. */
  clone(): AccessGraph {
    const copy = new AccessGraph()
    for (const entry of this.entries.values()) copy.add(entry)
    copy.#roster = this.#roster
    return copy
  }
}

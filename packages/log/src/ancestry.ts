import type { ValidEntry } from './authority.js'
import type { Journal } from './journal.js'

interface Place {
  readonly at: number
  /** Every entry whose place is below this is in the entry's past. */
  readonly whole: number
  readonly parents: readonly Place[]
}

/** A search through one entry's past, which goes only as far back as it has been asked about. */
interface Search {
  readonly found: Set<Place>
  /** Those of them whose parents it has not looked at, which are all below `floor`. */
  fringe: Place[]
  floor: number
}

const MOST_SEARCHES = 16

/**
 * Which access entries the author of another had seen. Most entries build on all before them, and one number
 * says so. For the rest, an answer costs as many steps as entries were written at the same time.
 */
export class Ancestry {
  readonly #journal: Journal
  readonly #places = new Map<string, Place>()
  readonly #tips = new Set<Place>()
  readonly #searches = new Map<Place, Search>()

  constructor(journal: Journal) {
    this.#journal = journal
  }

  /** An entry without parents can arrive long before its time, so it gets its place when it is built on. */
  add({ hash, parents }: ValidEntry): void {
    if (parents.length === 0) return
    this.#place(
      hash,
      parents.map((parent) => this.#places.get(parent) ?? this.#place(parent, [])),
    )
  }

  /** Whether `earlier` is in the past of `later`. */
  isBefore(earlier: { hash: string }, later: { hash: string }): boolean {
    const [sought, from] = [this.#places.get(earlier.hash), this.#places.get(later.hash)]
    if (!sought || !from || sought.at >= from.at) return false
    return sought.at < from.whole || this.#search(from, sought.at).has(sought)
  }

  #place(hash: string, parents: Place[]): Place {
    const at = this.#places.size
    let whole = 0
    for (const parent of parents) {
      this.#journal.include(this.#tips, parent, false)
      whole = Math.max(whole, parent.whole === parent.at ? parent.at + 1 : parent.whole)
    }
    const place = { at, whole: this.#tips.size === 0 ? at : whole, parents }
    this.#journal.put(this.#places, hash, place)
    this.#journal.include(this.#tips, place)
    return place
  }

  #search(from: Place, floor: number): Set<Place> {
    let search = this.#searches.get(from)
    if (!search) {
      if (this.#searches.size >= MOST_SEARCHES) this.#searches.clear()
      this.#searches.set(from, (search = { found: new Set(), fringe: [from], floor: Infinity }))
    }
    const { found, fringe: stack } = search
    if (floor >= search.floor) return found
    search.floor = floor
    search.fringe = []
    for (let place = stack.pop(); place; place = stack.pop()) {
      if (place.at <= floor) search.fringe.push(place)
      else for (const parent of place.parents) if (found.size < found.add(parent).size) stack.push(parent)
    }
    return found
  }
}

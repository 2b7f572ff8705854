import type { Fields } from '../../base/values/shape.js'
import { byPosition, type Row, type Rows } from '../collection/rows.js'
import { Sorted } from '../collection/sorted.js'

/** Keeps some items. */
export type Test = (item: Fields) => unknown

/** Orders two items. */
export type Order = (a: Fields, b: Fields) => number

/** Orders two rows, and tells any two apart. */
export type Compare = (a: Row, b: Row) => number

/** Where matching rows are kept in order. */
export interface Shelving {
  add(row: Row): void
  /** Whether the row was where it should be. */
  delete(row: Row): boolean
}

/**
 * The rows that pass some tests, in some order. It catches up from the rows that changed when it is read,
 * so the collection holds no reference to it, and one that nobody reads costs nothing.
 */
export class Matches<S extends Shelving = Sorted<Row>> {
  readonly tests: readonly Test[]
  readonly orders: readonly Order[]
  #rows: Rows | null = null
  #version = 0
  /** It stays a list until a row changes: a search that lasts one keystroke never needs more. */
  #matched: Map<string, Row> | Row[] = []
  readonly #shelve: (compare: Compare, rows: Row[]) => S
  #sorted: S

  /** `shelve` is given rows that are in order. */
  constructor(
    tests: readonly Test[],
    orders: readonly Order[],
    shelve: (compare: Compare, rows: Row[]) => S,
  ) {
    this.tests = tests
    this.orders = orders
    this.#shelve = shelve
    this.#sorted = shelve(this.#compare, [])
  }

  /** The matches among `rows` as they are now. */
  of(rows: Rows): S {
    if (rows === this.#rows && rows.version === this.#version) return this.#sorted
    const changed = rows === this.#rows ? rows.changedSince(this.#version) : null
    // If a test or an ordering throws, the next read starts over.
    this.#rows = null
    if (!changed?.every((id) => this.#update(id, rows.get(id)))) {
      const matched = (this.#matched = rows.filter(this.#passes))
      this.#sorted = this.#shelve(
        this.#compare,
        this.orders.length > 0 ? matched.sort(this.#compare) : matched,
      )
    }
    this.#rows = rows
    this.#version = rows.version
    return this.#sorted
  }

  readonly #compare = (a: Row, b: Row): number => {
    for (const order of this.orders) {
      const result = order(a.item, b.item)
      if (result) return result
    }
    return byPosition(a, b)
  }

  readonly #passes = ({ item }: Row): boolean => {
    for (const test of this.tests) if (!test(item)) return false
    return true
  }

  /** False if the old row is not where it should be, as when an ordering has changed its mind. */
  #update(id: string, row: Row | undefined): boolean {
    if (Array.isArray(this.#matched)) this.#matched = new Map(this.#matched.map((one) => [one.id, one]))
    const old = this.#matched.get(id)
    if (old === row) return true
    if (old && !this.#sorted.delete(old)) return false
    if (row && this.#passes(row)) {
      this.#matched.set(id, row)
      this.#sorted.add(row)
    } else {
      this.#matched.delete(id)
    }
    return true
  }
}

/** Matches in one list. */
export const matching = (tests: readonly Test[], orders: readonly Order[]): Matches =>
  new Matches(tests, orders, (compare, rows) => new Sorted(compare, rows))

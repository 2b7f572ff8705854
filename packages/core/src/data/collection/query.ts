import type { Direction, Query } from '../../api/collection.js'
import type { Item, Unsubscribe } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { subscribeTo } from '../../base/signal.js'
import { isFields, isList, type Fields } from '../../base/values/shape.js'
import { Matches, type Order, type Test } from './matches.js'
import type { Rows } from './rows.js'

/** What a value sorts by: dates and counters by their number; `undefined` for a value that has no order. */
function sortKey(value: unknown): string | number | boolean | bigint | undefined {
  const key: unknown =
    typeof value === 'object' ? ((value as { val?: unknown })?.val ?? value?.valueOf()) : value
  if (typeof key === 'number') return Number.isNaN(key) ? undefined : key
  return typeof key === 'string' || typeof key === 'boolean' || typeof key === 'bigint' ? key : undefined
}

function compare(first: unknown, second: unknown, sign: number): number {
  const a = sortKey(first)
  const b = sortKey(second)
  if (a === b) return 0
  // Items without the field come last in either direction.
  if (a === undefined || b === undefined) return a === undefined ? 1 : -1
  return (typeof a === typeof b ? a < b : typeof a < typeof b) ? -sign : sign
}

/** A function of one item gives what it sorts by, and any other compares two. */
function orderOf(by: unknown, sign: number): Order {
  if (typeof by === 'string' || typeof by === 'number') return (a, b) => compare(a[by], b[by], sign)
  if (typeof by !== 'function') return invalid('orderBy() takes a field name or a function.')
  if (by.length === 1) {
    const keyOf = (item: Fields): unknown => {
      const key: unknown = by(item)
      return isList(key) || isFields(key) || key instanceof Promise
        ? invalid(
            "orderBy()'s function gives one text, number or date. To break ties, add another orderBy().",
          )
        : key
    }
    return (a, b) => compare(keyOf(a), keyOf(b), sign)
  }
  return (a, b) => {
    const result: unknown = by(a, b)
    return typeof result === 'boolean' || typeof result === 'string'
      ? invalid(
          "orderBy()'s comparison gives a number, such as (a, b) => a.n - b.n. Or pass (item) => item.n.",
        )
      : sign * Number(result)
  }
}

function checkCount(count: number, name: string): number {
  if (count === Infinity || (Number.isInteger(count) && count >= 0)) return count
  return invalid(`${name}() takes a whole number, 0 or more.`)
}

/** Rows that change. */
export interface RowSource {
  readonly rows: Rows
  watch(listener: () => void): Unsubscribe
}

class LiveQuery<T extends object> implements Query<T> {
  readonly #source: RowSource
  readonly #matches: Matches
  readonly #offset: number
  readonly #limit: number
  #shown: { rows: Rows | null; version: number; items: readonly Fields[] } = {
    rows: null,
    version: 0,
    items: [],
  }

  constructor(source: RowSource, matches: Matches, offset: number, limit: number) {
    this.#source = source
    this.#matches = matches
    this.#offset = offset
    this.#limit = limit
  }

  get items(): readonly Item<T>[] {
    const { rows } = this.#source
    if (rows !== this.#shown.rows || rows.version !== this.#shown.version) {
      const old = this.#shown.items
      const items = this.#matches.of(rows).slice(this.#offset, this.#offset + this.#limit, (row) => row.item)
      const same = items.length === old.length && items.every((item, index) => item === old[index])
      this.#shown = { rows, version: rows.version, items: Object.freeze(same ? old : items) }
    }
    return this.#shown.items as readonly Item<T>[]
  }

  get count(): number {
    return this.#matches.of(this.#source.rows).size
  }

  where(test: (item: Item<T>) => unknown): Query<T> {
    if (typeof test !== 'function') invalid('where() takes a function, such as (item) => !item.done.')
    return this.#with(new Matches([...this.#matches.tests, test as Test], this.#matches.orders))
  }

  orderBy(by: Parameters<Query<T>['orderBy']>[0], direction: Direction = 'asc'): Query<T> {
    const sign = { asc: 1, desc: -1 }[String(direction).trim().toLowerCase()]
    if (typeof sign !== 'number') invalid("orderBy()'s direction is 'asc' or 'desc'.")
    return this.#with(new Matches(this.#matches.tests, [...this.#matches.orders, orderOf(by, sign)]))
  }

  offset(count: number): Query<T> {
    return new LiveQuery(this.#source, this.#matches, checkCount(count, 'offset'), this.#limit)
  }

  limit(count: number): Query<T> {
    return new LiveQuery(this.#source, this.#matches, this.#offset, checkCount(count, 'limit'))
  }

  subscribe(listener: (items: readonly Item<T>[]) => void): Unsubscribe {
    return subscribeTo(
      (look) => this.watch(look),
      () => [this.items, this.count],
      () => listener(this.items),
    )
  }

  watch(listener: () => void): Unsubscribe {
    return this.#source.watch(listener)
  }

  #with(matches: Matches): Query<T> {
    return new LiveQuery(this.#source, matches, this.#offset, this.#limit)
  }
}

/** A live query over all of a source's rows. */
export const queryOver = <T extends object>(source: RowSource): Query<T> =>
  new LiveQuery<T>(source, new Matches([], []), 0, Infinity)

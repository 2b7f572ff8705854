import type { Collection, Direction, Query } from '../api/collection.js'
import type { Item, Unsubscribe } from '../api/values.js'
import { invalid } from '../errors.js'
import { sameValue } from '../values/encoding.js'
import { clean, type Fields } from '../values/value.js'
import { LiveCollection } from './collection.js'
import { Matches, type Order, type Test } from './matches.js'
import type { Rows } from './rows.js'

/** What a field sorts by: dates and counters by their number; `undefined` for a field that has no order. */
function sortKey(item: Fields, field: string): string | number | boolean | undefined {
  const value = item[field]
  const key: unknown =
    typeof value === 'object' ? ((value as { val?: unknown })?.val ?? value?.valueOf()) : value
  const isOrdered =
    typeof key === 'string' || typeof key === 'boolean' || (typeof key === 'number' && !Number.isNaN(key))
  return isOrdered ? key : undefined
}

const byField =
  (field: string, sign: number): Order =>
  (first, second) => {
    const a = sortKey(first, field)
    const b = sortKey(second, field)
    if (a === b) return 0
    // Items without the field come last in either direction.
    if (a === undefined || b === undefined) return a === undefined ? 1 : -1
    return (typeof a === typeof b ? a < b : typeof a < typeof b) ? -sign : sign
  }

function checkCount(count: number, name: string): number {
  if (count === Infinity || (Number.isInteger(count) && count >= 0)) return count
  return invalid(`${name}() takes a whole number, 0 or more.`)
}

class LiveQuery<T extends object> implements Query<T> {
  readonly #source: LiveCollection<T>
  readonly #matches: Matches
  readonly #offset: number
  readonly #limit: number
  #shown: { rows: Rows | null; version: number; items: readonly Fields[] } = {
    rows: null,
    version: 0,
    items: [],
  }

  constructor(source: LiveCollection<T>, matches: Matches, offset: number, limit: number) {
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
    if (!['function', 'string', 'number'].includes(typeof by))
      invalid('orderBy() takes a field name or a function.')
    const order: Order =
      typeof by === 'function' ? (a, b) => sign * (by as Order)(a, b) : byField(String(by), sign)
    return this.#with(new Matches(this.#matches.tests, [...this.#matches.orders, order]))
  }

  offset(count: number): Query<T> {
    return new LiveQuery(this.#source, this.#matches, checkCount(count, 'offset'), this.#limit)
  }

  limit(count: number): Query<T> {
    return new LiveQuery(this.#source, this.#matches, this.#offset, checkCount(count, 'limit'))
  }

  subscribe(listener: (items: readonly Item<T>[]) => void): Unsubscribe {
    let { items, count } = this
    const stop = this.watch(() => {
      if (items === this.items && count === this.count) return
      ;({ items, count } = this)
      listener(items)
    })
    listener(items)
    return stop
  }

  watch(listener: () => void): Unsubscribe {
    return this.#source.watch(listener)
  }

  #with(matches: Matches): Query<T> {
    return new LiveQuery(this.#source, matches, this.#offset, this.#limit)
  }
}

/** A live query over all of a collection. */
export function query<T>(collection: Collection<T>): Query<T> {
  if (!(collection instanceof LiveCollection)) return invalid('query() takes what collection() returns.')
  return new LiveQuery(collection, new Matches([], []), 0, Infinity)
}

/** The items whose `field` equals `value`. Dates, lists and maps are compared by content. */
export function whereEq<T, K extends keyof Item<T>>(
  collection: Collection<T>,
  field: K,
  value: Item<T>[K],
): Query<T> {
  const wanted = typeof value === 'object' ? clean(value) : undefined
  return query(collection).where((item) =>
    wanted ? sameValue(item[field] as Fields, wanted) : item[field] === value,
  )
}

/** The first `count` items. */
export const take = <T>(collection: Collection<T>, count: number): Query<T> => query(collection).limit(count)

/** All the items, sorted by a field. */
export const sortBy = <T>(collection: Collection<T>, field: keyof Item<T>, direction?: Direction): Query<T> =>
  query(collection).orderBy(field, direction)

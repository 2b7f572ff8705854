import type { Collection, Direction, Group, GroupedQuery, OrderOptions, Query } from '../../api/collection.js'
import type { Item, Unsubscribe } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { subscribeTo } from '../../base/signal.js'
import type { Fields } from '../../base/values/shape.js'
import type { Rows, RowSource } from '../collection/rows.js'
import { groupKeyOf, Groups } from './groups.js'
import { Matches, matching, type Test } from './matches.js'
import { keyOrder, orderOf } from './order.js'
import { searchFor } from './search.js'
import { Union } from './union.js'

function checkCount(count: number, name: string): number {
  if (count === Infinity || (Number.isInteger(count) && count >= 0)) return count
  return invalid(`${name}() takes a whole number, 0 or more.`)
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
    return this.#with(matching([...this.#matches.tests, test as Test], this.#matches.orders))
  }

  orderBy(by: unknown, direction?: Direction, options?: OrderOptions): Query<T> {
    const { tests, orders } = this.#matches
    return this.#with(matching(tests, [...orders, orderOf(by, direction, options)]))
  }

  search(text: unknown, fields?: readonly unknown[]): Query<T> {
    const test = searchFor(text, fields)
    return test ? this.where(test as (item: Item<T>) => unknown) : this
  }

  groupBy<K>(by: unknown, direction?: Direction, options?: OrderOptions): GroupedQuery<T, K> {
    const source = this.#source
    const terms = {
      keyOf: groupKeyOf(by),
      byKey: keyOrder('groupBy', direction, options),
      offset: this.#offset,
      limit: this.#limit,
    }
    const matches = new Matches(
      this.#matches.tests,
      this.#matches.orders,
      (compare, rows) => new Groups(terms, compare, rows),
    )
    const look = (): readonly Group<T, K>[] => matches.of(source.rows).list as readonly Group<T, K>[]
    const watch = (listener: () => void): Unsubscribe => source.watch(listener)
    return {
      get groups() {
        return look()
      },
      subscribe: (listener) =>
        subscribeTo(
          watch,
          () => [look()],
          () => listener(look()),
        ),
      watch,
    }
  }

  sourceOf(item: { readonly id: string }): Collection<T> | undefined {
    if (typeof item?.id !== 'string') invalid("sourceOf() takes one of the query's items.")
    const source = this.#source
    const found: unknown =
      source instanceof Union ? source.sourceOf(item) : source.rows.get(item.id) && source
    return found as Collection<T> | undefined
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
  new LiveQuery<T>(source, matching([], []), 0, Infinity)

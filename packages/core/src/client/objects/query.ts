import type { Collection, Collections, Direction, Query } from '../../api/collection.js'
import type { Item } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { sameValue } from '../../base/values/encoding.js'
import { isList, type Fields } from '../../base/values/shape.js'
import { clean } from '../../base/values/value.js'
import type { RowSource } from '../../data/collection/rows.js'
import { queryOver } from '../../data/query/query.js'
import { Union } from '../../data/query/union.js'
import { LiveCollection } from './collection.js'

const NOT_COLLECTIONS =
  'query() takes what collection() returns, a list of those, or a function that gives such a list.'

/** Throws unless it is given a list. */
export const checkList = <C>(given: readonly C[]): readonly C[] =>
  isList(given) ? given : invalid(NOT_COLLECTIONS)

const checked = (given: unknown): RowSource =>
  given instanceof LiveCollection || given instanceof Union ? given : invalid(NOT_COLLECTIONS)

/** A live query over all of a collection. */
export function query<T>(collection: Collection<T>): Query<T>
/** A live query over several collections, one after another. */
export function query<T>(collections: Collections<T>): Query<T>
export function query<T extends object>(given: Collection<T> | Collections<T>): Query<T> {
  if (typeof given !== 'function' && !Array.isArray(given)) return queryOver(checked(given))
  const sources = (): RowSource[] =>
    checkList(typeof given === 'function' ? given() : (given as Collection<T>[])).map(checked)
  const first = sources()
  return queryOver(new Union(typeof given === 'function' ? sources : () => first))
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

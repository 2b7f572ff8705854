import type { Collection, Direction, Query } from '../../api/collection.js'
import type { Item } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { sameValue } from '../../base/values/encoding.js'
import type { Fields } from '../../base/values/shape.js'
import { clean } from '../../base/values/value.js'
import { queryOver } from '../../data/collection/query.js'
import { LiveCollection } from './collection.js'

/** A live query over all of a collection. */
export function query<T>(collection: Collection<T>): Query<T> {
  if (!(collection instanceof LiveCollection)) return invalid('query() takes what collection() returns.')
  return queryOver<T & object>(collection) as Query<T>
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

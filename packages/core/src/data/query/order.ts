import type { Direction, OrderOptions } from '../../api/collection.js'
import { invalid } from '../../base/errors.js'
import { isFields, isList, type Fields } from '../../base/values/shape.js'
import type { Order } from './matches.js'

/** What a value sorts by: dates and counters by their number; `undefined` for a value that has no order. */
function sortKey(value: unknown): string | number | boolean | bigint | undefined {
  const key: unknown =
    typeof value === 'object' ? ((value as { val?: unknown })?.val ?? value?.valueOf()) : value
  if (typeof key === 'number') return Number.isNaN(key) ? undefined : key
  return typeof key === 'string' || typeof key === 'boolean' || typeof key === 'bigint' ? key : undefined
}

function compare(first: unknown, second: unknown, sign: number, collator?: Intl.Collator): number {
  const a = sortKey(first)
  const b = sortKey(second)
  if (a === b) return 0
  // Items without the field come last in either direction.
  if (a === undefined || b === undefined) return a === undefined ? 1 : -1
  if (collator && typeof a === 'string' && typeof b === 'string') return sign * collator.compare(a, b)
  return (typeof a === typeof b ? a < b : typeof a < typeof b) ? -sign : sign
}

function signOf(direction: Direction, step: string): number {
  const sign = { asc: 1, desc: -1 }[String(direction).trim().toLowerCase()]
  return typeof sign === 'number' ? sign : invalid(`${step}()'s direction is 'asc' or 'desc'.`)
}

function collatorOf(options: OrderOptions | undefined, step: string): Intl.Collator | undefined {
  if (options !== undefined && !isFields(options))
    invalid(`${step}()'s options are such as { locale: 'de' }.`)
  const { locale, numeric }: OrderOptions = options ?? {}
  if (locale === undefined && !numeric) return undefined
  try {
    // The system's own spelling is `de_DE`.
    return new Intl.Collator(locale?.trim().replaceAll('_', '-'), { numeric })
  } catch {
    return invalid(`${step}()'s locale is a language tag, such as 'de' or 'pt-BR'.`)
  }
}

/** Compares two keys, as a step of this name was asked to. */
export function keyOrder(
  step: string,
  direction: Direction = 'asc',
  options?: OrderOptions,
): (a: unknown, b: unknown) => number {
  const [sign, collator] = [signOf(direction, step), collatorOf(options, step)]
  return (a, b) => compare(a, b, sign, collator)
}

/** A function of one item gives what it sorts by, and any other compares two. */
export function orderOf(by: unknown, direction: Direction = 'asc', options?: OrderOptions): Order {
  const byKey = keyOrder('orderBy', direction, options)
  if (typeof by === 'string' || typeof by === 'number') return (a, b) => byKey(a[by], b[by])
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
    return (a, b) => byKey(keyOf(a), keyOf(b))
  }
  if (collatorOf(options, 'orderBy'))
    invalid(
      "orderBy()'s locale goes with a field, or a function of one item. A comparison decides by itself.",
    )
  const sign = signOf(direction, 'orderBy')
  return (a, b) => {
    const result: unknown = by(a, b)
    return typeof result === 'boolean' || typeof result === 'string'
      ? invalid(
          "orderBy()'s comparison gives a number, such as (a, b) => a.n - b.n. Or pass (item) => item.n.",
        )
      : sign * Number(result)
  }
}

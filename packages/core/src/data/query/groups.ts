import { isImmutableString } from '@automerge/automerge/slim'
import { invalid } from '../../base/errors.js'
import { encodeValue } from '../../base/values/encoding.js'
import { isList, type Fields, type Value } from '../../base/values/shape.js'
import { clean } from '../../base/values/value.js'
import type { Row } from '../collection/rows.js'
import { Sorted } from '../collection/sorted.js'
import type { Compare, Shelving } from './matches.js'

/** How rows are grouped, and which of each group show. */
export interface Grouping {
  keyOf(item: Fields): Value | undefined
  byKey(a: unknown, b: unknown): number
  readonly offset: number
  readonly limit: number
}

interface Shown {
  readonly key: unknown
  readonly items: readonly Fields[]
  readonly count: number
}

interface Part {
  readonly name: string
  readonly key: unknown
  readonly rows: Sorted<Row>
  shown: Shown | null
}

const NONE: readonly never[] = /* @__PURE__ */ Object.freeze([])

/** A text that is the same for equal keys, and only for them. */
export const nameOf = (key: unknown): string =>
  key === undefined ? '' : encodeValue(isImmutableString(key) ? key.val : (key as Value))

/** Lists go by their elements, and no key comes last. */
function compareKeys(a: unknown, b: unknown, byKey: Grouping['byKey']): number {
  if (a === undefined || b === undefined) return +(a === undefined) - +(b === undefined)
  if (!isList(a) || !isList(b)) return +isList(a) - +isList(b) || byKey(a, b)
  for (let at = 0; at < Math.min(a.length, b.length); at++) {
    const result = compareKeys(a[at], b[at], byKey)
    if (result) return result
  }
  return byKey(a.length, b.length)
}

/** Gives an item's key, from what `groupBy` was given. */
export function groupKeyOf(by: unknown): Grouping['keyOf'] {
  if (typeof by === 'string' || typeof by === 'number')
    return (item) => (Object.hasOwn(item, by) ? item[by] : undefined)
  if (typeof by !== 'function') return invalid('groupBy() takes a field name or a function of one item.')
  return (item) => {
    const key: unknown = by(item)
    try {
      return key === undefined ? key : clean(key)
    } catch {
      return invalid(
        "groupBy()'s function gives a value that could be stored, such as a text, number or date.",
      )
    }
  }
}

/** Rows in groups. An edit costs the same however large its group is, because a group's list is made when it is read. */
export class Groups implements Shelving {
  readonly #terms: Grouping
  readonly #compare: Compare
  readonly #byName = new Map<string, Part>()
  readonly #byRow = new Map<Row, Part>()
  readonly #parts: Sorted<Part>
  readonly #touched = new Set<Part>()
  #list: readonly Shown[] = NONE

  constructor(terms: Grouping, compare: Compare, rows: Row[]) {
    this.#terms = terms
    this.#compare = compare
    this.#parts = new Sorted(
      (a, b) => compareKeys(a.key, b.key, terms.byKey) || (a.name < b.name ? -1 : +(a.name > b.name)),
    )
    for (const row of rows) this.add(row)
  }

  get list(): readonly Shown[] {
    let hasChanged = false
    for (const part of this.#touched) {
      const old = part.shown
      part.shown = part.rows.size > 0 ? this.#show(part) : null
      hasChanged ||= part.shown !== old
      if (!part.shown && this.#byName.delete(part.name)) this.#parts.delete(part)
    }
    this.#touched.clear()
    if (hasChanged)
      this.#list =
        this.#parts.size > 0 ? Object.freeze(this.#parts.slice(0, Infinity, ({ shown }) => shown!)) : NONE
    return this.#list
  }

  add(row: Row): void {
    const key = this.#terms.keyOf(row.item)
    const name = nameOf(key)
    let part = this.#byName.get(name)
    if (!part) {
      this.#byName.set(name, (part = { name, key, rows: new Sorted(this.#compare), shown: null }))
      this.#parts.add(part)
    }
    part.rows.add(row)
    this.#byRow.set(row, part)
    this.#touched.add(part)
  }

  delete(row: Row): boolean {
    const part = this.#byRow.get(row)!
    this.#byRow.delete(row)
    this.#touched.add(part)
    return part.rows.delete(row)
  }

  #show({ key, rows, shown }: Part): Shown {
    const { offset, limit } = this.#terms
    const snapshot = rows.snapshot()
    let items: readonly Fields[] | undefined
    const next = Object.freeze({
      key,
      count: rows.size,
      get items() {
        return (items ??= Object.freeze(snapshot.slice(offset, offset + limit, (row) => row.item)))
      },
    })
    // Only within a limit is it cheap to tell that an edit has left what shows as it was.
    if (limit === Infinity || shown?.count !== next.count) return next
    return next.items.every((item, index) => item === shown.items[index]) ? shown : next
  }
}

// TanStack gives an edit as a row before and after. This carries the difference over to the item as it is now.
import { Counter } from '@kith/core'
import { deepEquals } from '@tanstack/db'
import type { Fields } from './source.js'

function isMap(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

const own = (map: Fields, key: string): unknown => (Object.hasOwn(map, key) ? map[key] : undefined)
const idOf = (value: unknown): unknown => (isMap(value) ? own(value, 'id') : undefined)

/**
 * TanStack's drafts copy a counter or an immutable string into a plain object, which Kith would store as a map. The
 * copy keeps the symbol that marks its class, so this gives it the class that has that mark in `before`.
 */
export function withClasses(after: Fields, before: Fields): Fields {
  const classes = new Map<symbol, object>()
  const learn = (value: unknown): void => {
    if (Array.isArray(value) || isMap(value)) Object.values(value).forEach(learn)
    else if (typeof value === 'object' && value !== null)
      for (const mark of Object.getOwnPropertySymbols(value)) classes.set(mark, Object.getPrototypeOf(value))
  }
  const restore = (value: unknown, parents: unknown[]): unknown => {
    // Kith refuses a value that contains itself, and says where.
    if (parents.includes(value)) return value
    const inner = (part: unknown): unknown => restore(part, [...parents, value])
    if (Array.isArray(value)) return value.map(inner)
    if (!isMap(value)) return value
    const mark = Object.getOwnPropertySymbols(value).find((symbol) => classes.has(symbol))
    if (mark) return Object.assign(Object.create(classes.get(mark)!), value)
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, inner(part)]))
  }
  learn(before)
  return classes.size === 0 ? after : (restore(after, []) as Fields)
}

/** `theirs`, with what differs between `base` and `ours`. Where both changed one text or number, `ours` stands. */
export function merge(base: unknown, ours: unknown, theirs: unknown): unknown {
  if (deepEquals(base, ours)) return theirs
  if (deepEquals(base, theirs)) return ours
  if (base instanceof Counter && ours instanceof Counter && theirs instanceof Counter)
    return new Counter(theirs.value + ours.value - base.value)
  if (Array.isArray(base) && Array.isArray(ours) && Array.isArray(theirs))
    return mergeLists(base, ours, theirs)
  // Maps with different ids, such as two files, are different things, and a mix of them is neither.
  if (!isMap(base) || !isMap(ours) || !isMap(theirs) || !deepEquals(idOf(ours), idOf(theirs))) return ours
  const keys = Object.keys({ ...theirs, ...ours })
  return Object.fromEntries(keys.map((key) => [key, merge(own(base, key), own(ours, key), own(theirs, key))]))
}

/** An element, and its index in the base list if it comes from there. */
interface Element {
  readonly value: unknown
  from: number | undefined
}

/** Finds each element in `base`: by its `id`, by its content, or else as an edit of the map or list that was in its place. */
function trace(base: unknown[], list: unknown[]): Element[] {
  const unused = new Set(base.keys())
  const elements = list.map((value): Element => {
    const key = idOf(value)
    for (const from of unused) {
      if (!(key === undefined ? deepEquals(value, base[from]) : deepEquals(key, idOf(base[from])))) continue
      unused.delete(from)
      return { value, from }
    }
    return { value, from: undefined }
  })
  const isEditable = (value: unknown): boolean =>
    Array.isArray(value) || (isMap(value) && idOf(value) === undefined)
  let next = 0
  for (const element of elements) {
    if (
      element.from === undefined &&
      isEditable(element.value) &&
      isEditable(base[next]) &&
      unused.delete(next)
    )
      element.from = next
    if (element.from !== undefined) next = element.from + 1
  }
  return elements
}

/** Keeps what either side added, and drops what either removed. The order is theirs, unless we changed it. */
function mergeLists(base: unknown[], ourList: unknown[], theirList: unknown[]): unknown[] {
  const [ours, theirs] = [trace(base, ourList), trace(base, theirList)]
  const [ourKept, theirKept] = [ours, theirs].map(
    (side) => new Map(side.flatMap(({ from, value }) => (from === undefined ? [] : [[from, value]]))),
  )
  const stays = (from: number): boolean => ourKept.has(from) && theirKept.has(from)
  const hasMoved = [...ourKept.keys()].some((from, index, order) => from < order[index - 1])
  const [leader, other] = hasMoved ? [ours, theirs] : [theirs, ours]

  // The other side's additions, by the element that they follow; -1 for the start.
  const added = new Map<number, unknown[]>([[-1, []]])
  let anchor = -1
  for (const { from, value } of other) {
    if (from === undefined) added.get(anchor)!.push(value)
    else if (stays(from)) added.set((anchor = from), [])
  }
  const runs: unknown[][] = []
  anchor = -1
  for (const { from, value } of leader) {
    if (from === undefined) runs.push([value])
    else if (stays(from)) {
      runs.push(added.get(anchor)!, [merge(base[from], ourKept.get(from), theirKept.get(from))])
      anchor = from
    }
  }
  return [...runs, added.get(anchor)!].flat()
}

/** The edits of a draft of `current` that bring each of its counters to the value that it has in `wanted`. */
export function increments(current: unknown, wanted: unknown): ((draft: unknown) => void)[] {
  if (current === wanted) return []
  if (current instanceof Counter && wanted instanceof Counter) {
    const by = wanted.value - current.value
    return by === 0 ? [] : [(draft) => void (draft as Counter).increment(by)]
  }
  const within = (key: string | number, old: unknown, next: unknown): ((draft: unknown) => void)[] =>
    increments(old, next).map((step) => (draft) => step((draft as Fields)[key]))
  if (isMap(current) && isMap(wanted))
    return Object.keys(current).flatMap((key) => within(key, current[key], own(wanted, key)))
  if (!Array.isArray(current) || !Array.isArray(wanted) || !hasCounter(current)) return []
  return trace(current, wanted).flatMap(({ from, value }) =>
    from === undefined ? [] : within(from, current[from], value),
  )
}

const hasCounter = (value: unknown): boolean =>
  value instanceof Counter ||
  ((Array.isArray(value) || isMap(value)) && Object.values(value).some(hasCounter))

import { Counter, ImmutableString } from '@automerge/automerge/slim'
import { appKey, readValue, type Backend } from '../values/stored.js'
import { MAX_DEPTH, setField, type Value } from '../values/value.js'

/** A value where it is stored. An object's `value` is its id; a scalar's `id` is the operation that wrote it. */
export interface Held {
  readonly type: string
  readonly value: unknown
  readonly id: string
}

/** Elements with consecutive ids: the first one's, and how many there are. */
export type Run = readonly [first: string, count: number]

/** A write to a key, or over a list's element (`key` is then `null`). */
export interface Put {
  readonly kind: 'put'
  readonly object: string
  readonly key: string | null
  readonly was: Held | undefined
  readonly now: string | undefined
  /** Whether it replaced a text by one with a character more or less. */
  readonly typed?: boolean
}

/** A deletion from, and insertion into, a list or text, between the elements `left` and `right`. */
export interface Splice {
  readonly kind: 'list' | 'text'
  readonly object: string
  readonly index: number
  readonly left: string | undefined
  readonly right: string | undefined
  readonly removed: readonly Held[]
  readonly added: readonly Run[]
}

/** A change to the counter `id`. */
export interface Increment {
  readonly kind: 'increment'
  readonly object: string
  readonly key: string | null
  readonly id: string
  readonly by: number
}

/** One write of an edit. It names things by id, so it holds when indexes shift or the document is rebuilt. */
export type Write = Put | Splice | Increment

/** The values at a stored key or an index, the one that shows last. */
export const heldAt = (backend: Backend, object: string, at: string | number): Held[] =>
  backend
    .getAll(object, at)
    .map((found) => ({ type: found[0], value: found[1], id: found[found.length - 1] as string }))

/** The value that shows at a stored key or an index. */
export const shownAt = (backend: Backend, object: string, at: string | number): Held | undefined =>
  heldAt(backend, object, at).at(-1)

/** How many UTF-16 units an element of a text takes. */
export const widthOf = ({ type, value }: Held): number => (type === 'str' && (value as string).length) || 1

/** The elements of a list, or with `isText` the characters of a text, from `start` up to `end`. */
export function elementsOf(
  backend: Backend,
  object: string,
  start: number,
  end: number,
  isText = false,
): Held[] {
  const elements: Held[] = []
  for (let index = start, held; index < end && (held = shownAt(backend, object, index));) {
    elements.push(held)
    index += isText ? widthOf(held) : 1
  }
  return elements
}

/** The ids of some runs. */
export function idsOf(runs: readonly Run[]): string[] {
  return runs.flatMap(([first, count]) => {
    const [counter, actor] = first.split('@')
    return Array.from({ length: count }, (_, i) => `${Number(counter) + i}@${actor}`)
  })
}

/** What Automerge last materialised of an object, and the objects that may have changed since. */
export interface Known {
  readonly stored: unknown
  readonly changed: ReadonlySet<string>
}

const OBJECT_ID = Symbol.for('_am_objectId')

/** A held value as the app sees it. Automerge's own `materialize` would commit a change in the making. */
export function valueOf(backend: Backend, held: Held, known?: Known, depth = 0): Value {
  const { type, value, id } = held
  if (type === 'text') return backend.text(id)
  if (type === 'str') return new ImmutableString(value as string)
  if (type === 'counter') return new Counter(value as number)
  if (type !== 'map' && type !== 'list') return readValue(value)
  if (known?.stored && !known.changed.has(id)) return readValue(known.stored, depth)
  if (depth >= MAX_DEPTH) return null
  const children = new Map(
    Object.values(known?.stored ?? {}).map((child) => [Object(child)[OBJECT_ID], child]),
  )
  const read = (part: Held): Value =>
    valueOf(backend, part, known && { stored: children.get(part.id), changed: known.changed }, depth + 1)
  if (type === 'list') return elementsOf(backend, id, 0, backend.length(id)).map(read)
  const fields = {}
  for (const key of backend.keys(id)) {
    const name = appKey(key)
    if (name !== null) setField(fields, name, read(shownAt(backend, id, key)!))
  }
  return fields
}

import { Counter, ImmutableString } from '@automerge/automerge/slim'
import { setField, type Value } from '../../base/values/shape.js'
import { MAX_DEPTH } from '../../base/values/value.js'
import { isDerived } from '../changes/derive.js'
import { appKey, isShared, readValue, type Backend } from '../changes/stored.js'

/** The id of a document's top map. */
export const ROOT = '_root'

/** A value where it is stored. An object's `value` is its id; a scalar's `id` is the operation that wrote it. */
export interface Held {
  readonly type: string
  readonly value: unknown
  readonly id: string
  /** The lists, or maps, that were started under one key at once, and show as one. This one is the last. */
  readonly parts?: readonly string[]
}

/** A stored key, or an index. */
export type Step = string | number

/** A document's top map. */
export const TOP: Held = { type: 'map', value: ROOT, id: ROOT }

/** Whether a map or a list is held. */
export const isContainer = (held: Held | undefined): held is Held & { type: 'map' | 'list' } =>
  held?.type === 'map' || held?.type === 'list'

/** The objects that a map or list is made of. */
export const partsOf = ({ id, parts }: Held): readonly string[] => parts ?? [id]

/** The values at a stored key or an index of one object, the one that shows last. */
export const heldAt = (backend: Backend, object: string, at: Step): Held[] =>
  backend
    .getAll(object, at)
    .map((found) => ({ type: found[0], value: found[1], id: found[found.length - 1] as string }))

/** The value that Automerge shows at a stored key or an index of one object. */
export const shownAt = (backend: Backend, object: string, at: Step): Held | undefined =>
  heldAt(backend, object, at).at(-1)

/** What shows of values that were written at once: the last, joined with its like if it is shared. */
export function joined(backend: Backend, rivals: readonly Held[]): Held | undefined {
  const last = rivals.at(-1)
  if (rivals.length < 2 || !isContainer(last) || !isShared(backend, last.id)) return last
  const parts = rivals.flatMap(({ type, id }) =>
    type === last.type && (isDerived(id) || isShared(backend, id)) ? id : [],
  )
  return parts.length > 1 ? { ...last, parts } : last
}

/** How many elements a list has. */
export const lengthOf = (backend: Backend, list: Held): number =>
  partsOf(list).reduce((sum, part) => sum + backend.length(part), 0)

/** The stored keys of a map. */
export const keysOf = (backend: Backend, { id, parts }: Held): string[] =>
  parts ? [...new Set(parts.flatMap((part) => backend.keys(part)))].sort() : backend.keys(id)

/** The object, and the place in it, that a write to a key or index of a map or list goes to. */
export function locate(backend: Backend, { id, parts }: Held, at: Step): [object: string, at: Step] {
  if (!parts || typeof at === 'string') return [id, at]
  for (const part of parts.slice(0, -1)) {
    const length = backend.length(part)
    if (at < length) return [part, at]
    at -= length
  }
  return [id, at]
}

/** The values at a stored key or an index of a map or list, the one that shows last. */
export const rivalsAt = (backend: Backend, parent: Held, at: Step): Held[] =>
  parent.parts && typeof at === 'string'
    ? parent.parts.flatMap((part) => heldAt(backend, part, at))
    : heldAt(backend, ...locate(backend, parent, at))

/** What shows at a stored key or an index of a map or list. */
export const childAt = (backend: Backend, parent: Held, at: Step): Held | undefined =>
  joined(backend, rivalsAt(backend, parent, at))

/** What a map or list holds, by stored key or index. */
export const childrenOf = (backend: Backend, parent: Held): [Step, Held][] =>
  parent.type === 'map'
    ? keysOf(backend, parent).map((key) => [key, childAt(backend, parent, key)!])
    : [
        ...partsOf(parent)
          .flatMap((id) => elementsOf(backend, id, 0, backend.length(id)))
          .entries(),
      ]

/** What is at `steps` below a map or list. `child` takes each step. */
export function find(
  backend: Backend,
  from: Held,
  steps: readonly Step[],
  child = (parent: Held, at: Step) => childAt(backend, parent, at),
): Held | undefined {
  let held: Held | undefined = from
  for (const step of steps) {
    const isIndex: boolean = held?.type === 'list' && /^\d{1,9}$/.test(`${step}`)
    if (!held || (held.type !== 'map' && !isIndex)) return undefined
    held = child(held, isIndex ? Number(step) : `${step}`)
  }
  return held
}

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

/** A held value as the app sees it, frozen. `read` gives each of its parts. */
export function valueOf(
  backend: Backend,
  held: Held,
  depth = 0,
  read = (part: Held): Value => valueOf(backend, part, depth + 1),
): Value {
  const { type, value, id } = held
  if (type === 'text') return backend.text(id)
  if (type === 'str') return Object.freeze(new ImmutableString(value as string))
  if (type === 'counter') return Object.freeze(new Counter(value as number))
  if (type !== 'map' && type !== 'list') return readValue(value)
  if (depth >= MAX_DEPTH) return null
  const copy = type === 'list' ? [] : {}
  for (const [step, part] of childrenOf(backend, held)) {
    const name = appKey(`${step}`)
    if (name !== null) setField(copy, name, read(part))
  }
  return Object.freeze(copy)
}

/** The id of a map or list that Automerge has materialised. */
export const objectIdOf = (stored: unknown): string | undefined => Object(stored)[Symbol.for('_am_objectId')]

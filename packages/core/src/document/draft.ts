import type { Path } from '../api/values.js'
import { invalid } from '../errors.js'
import { appKey, readValue } from '../values/stored.js'
import { showPath } from '../values/value.js'
import type { Edit } from './edit.js'

/** A map or list in a document: its Automerge id, and its path for error messages. */
export interface Place {
  object: string
  path: Path
}

/** Under this key, a draft gives its edit and its place. */
export const DRAFT: unique symbol = Symbol('draft')

/** Answers the symbols by which Automerge's own functions (`splice`, `mark`, …) work on a draft. */
function symbolOf(edit: Edit, place: Place, symbol: symbol): unknown {
  if (symbol === DRAFT) return { edit, place }
  if (symbol === Symbol.for('_am_objectId')) return place.object
  if (symbol === Symbol.for('_am_isProxy')) return true
  if (symbol !== Symbol.for('_am_meta')) return undefined
  const counted = (backend: object, name: string | symbol) =>
    function (...args: unknown[]): unknown {
      if (/^(splice|update|mark|split)/.test(String(name))) edit.spend(JSON.stringify(args).length)
      return Reflect.apply(Reflect.get(backend, name), backend, args)
    }
  return { handle: new Proxy(edit.backend, { get: counted }) }
}

const described = (value: unknown): PropertyDescriptor | undefined =>
  value === undefined ? undefined : { value, writable: true, enumerable: true, configurable: true }

/** An object whose reads and writes go to a map in the document. */
export function mapDraft(edit: Edit, place: Place): object {
  const isId = (key: string): boolean => key === 'id' && place.path.length === 0 && edit.itemId !== null
  const own = (key: string | symbol): unknown =>
    typeof key === 'symbol' ? undefined : isId(key) ? edit.itemId : edit.read(place, key)

  function set(key: string | symbol, value: unknown): boolean {
    if (typeof key === 'symbol') return true
    if (isId(key)) return value === edit.itemId || invalid("An item's id cannot be changed.")
    if (value === undefined) edit.deleteKey(place, key)
    else edit.write(place, key, value)
    return true
  }

  return new Proxy(
    {},
    {
      get(target, key) {
        if (typeof key === 'symbol') return symbolOf(edit, place, key)
        const value = own(key)
        return value !== undefined || key === '__proto__' ? value : Reflect.get(target, key)
      },
      set: (_, key, value) => set(key, value),
      defineProperty: (_, key, { value }) => set(key, value),
      deleteProperty: (_, key) => set(key, undefined),
      has: (_, key) => own(key) !== undefined,
      getOwnPropertyDescriptor: (_, key) => described(own(key)),
      ownKeys() {
        const keys = edit.backend.keys(place.object).flatMap((key) => appKey(key) ?? [])
        return [...new Set(isId('id') ? [...keys, 'id'] : keys)]
      },
    },
  )
}

const indexOf = (key: string | symbol): number =>
  typeof key === 'string' && /^(0|[1-9]\d*)$/.test(key) ? Number(key) : -1

/** An array whose reads and writes go to a list in the document. */
export function listDraft(edit: Edit, place: Place): object {
  const { backend } = edit
  const length = (): number => backend.length(place.object)
  const own = (index: number): unknown =>
    index >= 0 && index < length() ? edit.read(place, index) : undefined

  function splice(start = 0, ...rest: unknown[]): unknown[] {
    const size = length()
    const whole = Math.trunc(start) || 0
    const from = whole < 0 ? Math.max(size + whole, 0) : Math.min(whole, size)
    const wanted = rest.length === 0 ? size : Math.trunc(Number(rest[0])) || 0
    const count = Math.min(Math.max(wanted, 0), size - from)
    // Copies, which can be changed and put back: a removed element's draft would write to nowhere.
    const removed = Array.from({ length: count }, (_, i) => {
      const [type, id] = backend.getWithType(place.object, from + i)!
      return type === 'map' || type === 'list' ? thaw(readValue(backend.materialize(id))) : own(from + i)
    })
    edit.splice(place, from, count, rest.slice(1))
    return removed
  }

  /** An array method that reorders or overwrites, run on a copy so that only the difference is written. */
  const viaCopy =
    (name: 'sort' | 'reverse' | 'fill' | 'copyWithin') =>
    (...args: unknown[]): unknown[] => {
      const current = [...draft]
      edit.replaceAll(place, current, Reflect.apply(Array.prototype[name], [...current], args))
      return draft
    }

  const methods: Record<string, unknown> = {
    splice,
    push: (...values: unknown[]) => (edit.splice(place, length(), 0, values), length()),
    unshift: (...values: unknown[]) => (edit.splice(place, 0, 0, values), length()),
    pop: () => splice(-1, 1)[0],
    shift: () => splice(0, 1)[0],
    insertAt: (index: number, ...values: unknown[]) => (splice(index, 0, ...values), draft),
    deleteAt: (index: number, count = 1) => (splice(index, count), draft),
    sort: viaCopy('sort'),
    reverse: viaCopy('reverse'),
    fill: viaCopy('fill'),
    copyWithin: viaCopy('copyWithin'),
    filter(test: (value: unknown, index: number, all: unknown[]) => unknown) {
      const kept = [...draft].filter(test)
      edit.filtered.set(kept, place.object)
      return kept
    },
  }

  const draft: unknown[] = new Proxy([], {
    get(target, key) {
      if (typeof key === 'symbol') return symbolOf(edit, place, key) ?? Reflect.get(target, key)
      if (key === 'length') return length()
      if (Object.hasOwn(methods, key)) return methods[key]
      return indexOf(key) < 0 ? Reflect.get(target, key) : own(indexOf(key))
    },
    set(_, key, value) {
      if (typeof key === 'symbol') return true
      const index = key === 'length' ? Number(value) : indexOf(key)
      if (!(index >= 0 && index <= length())) {
        invalid(
          `A list has no gaps and no named fields, at ${showPath([...place.path, index < 0 ? key : index])}.`,
        )
      }
      if (key === 'length') edit.splice(place, index, length() - index, [])
      else if (index === length()) edit.splice(place, index, 0, [value])
      else edit.write(place, index, value)
      return true
    },
    deleteProperty: (_, key) => (own(indexOf(key)) !== undefined && splice(indexOf(key), 1), true),
    has: (target, key) => (indexOf(key) < 0 ? key in target : indexOf(key) < length()),
    getOwnPropertyDescriptor: (_, key) =>
      key === 'length' ? { value: length(), writable: true } : described(own(indexOf(key))),
    ownKeys: () => [...Array.from({ length: length() }, (_, index) => `${index}`), 'length'],
  })
  return draft
}

function thaw(value: unknown): unknown {
  if (!Object.isFrozen(value) || typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(thaw)
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, thaw(part)]))
}

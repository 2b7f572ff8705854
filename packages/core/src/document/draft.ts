import type { Path } from '../api/values.js'
import { invalid } from '../errors.js'
import { appKey } from '../values/stored.js'
import { showPath } from '../values/value.js'
import type { Edit } from './edit.js'
import { elementsOf, valueOf } from './journal.js'
import { backendFor, DRAFT } from './text.js'

/** A map or list in a document: its Automerge id, and its path for error messages. */
export interface Place {
  object: string
  path: Path
}

/** Checks the arguments of a `change` or `update`. */
export function checkEdit(edit: unknown, message?: unknown): void {
  if (typeof edit !== 'function')
    invalid('An edit is a function that changes its argument, such as (d) => (d.done = true).')
  if (message !== undefined && typeof message !== 'string') invalid("A change's message is a text.")
}

/** Answers the symbols by which Automerge's own functions (`splice`, `mark`, …) work on a draft. */
function symbolOf(edit: Edit, place: Place, symbol: symbol): unknown {
  if (symbol === DRAFT) return [edit, place]
  if (symbol === Symbol.for('_am_objectId')) return place.object
  if (symbol === Symbol.for('_am_isProxy')) return true
  return symbol === Symbol.for('_am_meta') ? { handle: backendFor(edit) } : undefined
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

  function splice(...args: unknown[]): unknown[] {
    const size = length()
    const whole = Math.trunc(Number(args[0])) || 0
    const from = whole < 0 ? Math.max(size + whole, 0) : Math.min(whole, size)
    const wanted = args.length === 1 ? size : Math.trunc(Number(args[1])) || 0
    const count = Math.min(Math.max(wanted, 0), size - from)
    // Copies, which can be changed and put back: a removed element's draft would write to nowhere.
    const removed = elementsOf(backend, place.object, from, from + count).map((held) =>
      valueOf(backend, held),
    )
    edit.splice(place, from, count, args.slice(2))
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

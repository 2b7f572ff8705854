import type { Path } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { setField } from '../../base/values/shape.js'
import { showPath } from '../../base/values/value.js'
import { appKey, type Backend } from '../changes/stored.js'
import { keysOf, lengthOf, type Held, type Step } from './held.js'

/** What a draft needs of its edit. */
export interface Host {
  readonly backend: Backend
  /** The id that the top map shows, when the document is an item. */
  readonly itemId: string | null
  /** Lists that `filter` made from a draft, and that draft. */
  readonly filtered: WeakMap<object, Draft>
  /** The backend that Automerge's own functions find behind a draft. */
  readonly guarded: Backend
  read(parent: Draft, step: Step): unknown
  write(parent: Draft, step: Step, input: unknown): void
  deleteKey(parent: Draft, name: string): void
  /** Changes a list. With `isTaken`, gives what it has removed. */
  change(list: Draft, start: number, count: number, inputs: readonly unknown[], isTaken?: boolean): unknown[]
  /** Checks what makes a list hold `next`, and gives the write. */
  rearrange(list: Draft, next: readonly unknown[]): () => void
}

const DRAFT = Symbol('draft')

/** What is behind a value, if that is a draft. */
export const draftOf = (value: unknown): Draft | undefined =>
  (value as { [DRAFT]?: Draft } | undefined)?.[DRAFT]

/** Checks the arguments of a `change` or `update`. */
export function checkEdit(edit: unknown, message?: unknown): void {
  if (typeof edit !== 'function')
    invalid('An edit is a function that changes its argument, such as (d) => (d.done = true).')
  if (message !== undefined && typeof message !== 'string') invalid("A change's message is a text.")
}

/** A stored map or list, and the proxy through which an edit's callback reads and writes it. */
export class Draft {
  readonly edit: Host
  readonly held: Held
  readonly parent: Draft | null
  /** Where it was first read, for error messages. */
  readonly path: Path
  readonly proxy: object
  readonly #target: object
  readonly #traps: ProxyHandler<object>

  constructor(edit: Host, held: Held, parent: Draft | null, step: Step) {
    this.edit = edit
    this.held = held
    this.parent = parent
    this.path = parent ? [...parent.path, step] : []
    this.#target = held.type === 'list' ? [] : {}
    this.#traps = (held.type === 'list' ? listTraps : mapTraps)(this)
    this.proxy = new Proxy(this.#target, this.#traps)
  }

  /** Turns the proxy into plain data. */
  become(data: object): void {
    for (const trap of Object.keys(this.#traps)) Reflect.deleteProperty(this.#traps, trap)
    for (const [key, part] of Object.entries(data)) setField(this.#target, key, part)
  }
}

/** Answers the symbols by which Automerge's own functions (`splice`, `mark`, …) work on a draft. */
function symbolOf(draft: Draft, symbol: symbol): unknown {
  if (symbol === DRAFT) return draft
  const { edit, held } = draft
  if (symbol === Symbol.for('_am_objectId')) return held.id
  if (symbol === Symbol.for('_am_isProxy')) return true
  return symbol === Symbol.for('_am_meta') ? { handle: edit.guarded } : undefined
}

/** How a draft describes a field. */
export const described = (value: unknown): PropertyDescriptor | undefined =>
  value === undefined ? undefined : { value, writable: true, enumerable: true, configurable: true }

/** The traps that write, given how to write one key. */
const writing = (draft: Draft, set: (key: string, value: unknown) => void): ProxyHandler<object> => ({
  set: (_, key, value) => (typeof key === 'symbol' || set(key, value), true),
  defineProperty(_, key, descriptor) {
    if (typeof key === 'symbol') return true
    if (!('value' in descriptor)) invalid(`Only a value can be stored, at ${showPath([...draft.path, key])}.`)
    return (set(key, descriptor.value), true)
  },
  preventExtensions: () => invalid(`A draft cannot be frozen, at ${showPath(draft.path)}.`),
})

function mapTraps(draft: Draft): ProxyHandler<object> {
  const { edit, held } = draft
  const isId = (key: string): boolean => key === 'id' && !draft.parent && edit.itemId !== null
  const own = (key: string | symbol): unknown =>
    typeof key === 'symbol' ? undefined : isId(key) ? edit.itemId : edit.read(draft, key)

  function set(key: string, value: unknown): void {
    if (isId(key)) return void (value === edit.itemId || invalid("An item's id cannot be changed."))
    if (value === undefined) edit.deleteKey(draft, key)
    else edit.write(draft, key, value)
  }

  return Object.assign(writing(draft, set), {
    get(target, key) {
      if (typeof key === 'symbol') return symbolOf(draft, key)
      const value = own(key)
      return value !== undefined || key === '__proto__' ? value : Reflect.get(target, key)
    },
    deleteProperty: (_, key) => (typeof key === 'symbol' || set(key, undefined), true),
    has: (_, key) => own(key) !== undefined,
    getOwnPropertyDescriptor: (_, key) => described(own(key)),
    ownKeys() {
      const keys = keysOf(edit.backend, held).flatMap((key) => appKey(key) ?? [])
      return [...new Set(isId('id') ? [...keys, 'id'] : keys)]
    },
  } satisfies ProxyHandler<object>)
}

const indexOf = (key: string | symbol): number =>
  typeof key === 'string' && /^(0|[1-9]\d*)$/.test(key) ? Number(key) : -1

function listTraps(draft: Draft): ProxyHandler<object> {
  const { edit, held } = draft
  const length = (): number => lengthOf(edit.backend, held)
  const own = (index: number): unknown =>
    index >= 0 && index < length() ? edit.read(draft, index) : undefined

  function splice(...args: unknown[]): unknown[] {
    const size = length()
    const whole = Math.trunc(Number(args[0])) || 0
    const from = whole < 0 ? Math.max(size + whole, 0) : Math.min(whole, size)
    const wanted = args.length === 1 ? size : Math.trunc(Number(args[1])) || 0
    return edit.change(draft, from, Math.min(Math.max(wanted, 0), size - from), args.slice(2), true)
  }

  /** An array method that reorders or overwrites, run on a copy so that only the difference is written. */
  const viaCopy =
    (name: 'sort' | 'reverse' | 'fill' | 'copyWithin') =>
    (...args: unknown[]): object => {
      edit.rearrange(draft, Reflect.apply(Array.prototype[name], [...(draft.proxy as unknown[])], args))()
      return draft.proxy
    }

  const methods: Record<string, unknown> = {
    splice,
    push: (...values: unknown[]) => (edit.change(draft, length(), 0, values), length()),
    unshift: (...values: unknown[]) => (edit.change(draft, 0, 0, values), length()),
    pop: () => splice(-1, 1)[0],
    shift: () => splice(0, 1)[0],
    insertAt: (index: number, ...values: unknown[]) => (splice(index, 0, ...values), draft.proxy),
    deleteAt: (index: number, count = 1) => (splice(index, count), draft.proxy),
    sort: viaCopy('sort'),
    reverse: viaCopy('reverse'),
    fill: viaCopy('fill'),
    copyWithin: viaCopy('copyWithin'),
    filter(...args: unknown[]) {
      const kept: unknown[] = Reflect.apply(Array.prototype.filter, draft.proxy, args)
      edit.filtered.set(kept, draft)
      return kept
    },
  }

  function set(key: string, value: unknown): void {
    const index = key === 'length' ? Number(value) : indexOf(key)
    if (!(Number.isInteger(index) && index >= 0 && index <= length()))
      invalid(
        `A list has no gaps and no named fields, at ${showPath([...draft.path, index < 0 ? key : index])}.`,
      )
    if (key === 'length') edit.change(draft, index, length() - index, [])
    else if (index === length()) edit.change(draft, index, 0, [value])
    else edit.write(draft, index, value)
  }

  return Object.assign(writing(draft, set), {
    get(target, key) {
      if (typeof key === 'symbol') return symbolOf(draft, key) ?? Reflect.get(target, key)
      if (key === 'length') return length()
      if (Object.hasOwn(methods, key)) return methods[key]
      return indexOf(key) < 0 ? Reflect.get(target, key) : own(indexOf(key))
    },
    deleteProperty: (_, key) => (own(indexOf(key)) !== undefined && splice(indexOf(key), 1), true),
    has: (target, key) => (indexOf(key) < 0 ? key in target : indexOf(key) < length()),
    getOwnPropertyDescriptor: (_, key) =>
      key === 'length' ? { value: length(), writable: true } : described(own(indexOf(key))),
    ownKeys: () => [...Array.from({ length: length() }, (_, index) => `${index}`), 'length'],
  } satisfies ProxyHandler<object>)
}

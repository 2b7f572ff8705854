import { Counter, ImmutableString } from '@automerge/automerge/slim'
import type { Path } from '../api/values.js'
import { isDerived } from '../content/derive.js'
import { invalid } from '../errors.js'
import { gaps } from '../values/align.js'
import { isScalar, putValue, storedKey, storedScalar, type Backend } from '../values/stored.js'
import { Budget, clean, showPath } from '../values/value.js'
import { listDraft, mapDraft, type Place } from './draft.js'

/** A write to, or deletion of, one key of a map. */
export interface Touch {
  object: string
  key: string
  deleted: boolean
}

/** The id of a document's top map. */
export const ROOT = '_root'

/** One change in the making. Drafts read and write through it, so that every write is checked. */
export class Edit {
  readonly backend: Backend
  readonly budget: Budget
  readonly touches: Touch[] = []
  /** The id that the top map shows, when the document is an item. */
  readonly itemId: string | null
  /** Lists that `filter` made from a draft, and the id of that draft. */
  readonly filtered: WeakMap<object, string> = new WeakMap()
  readonly #drafts = new Map<string, object>()
  #over = false

  constructor(backend: Backend, itemId: string | null, budget = new Budget()) {
    this.backend = backend
    this.itemId = itemId
    this.budget = budget
  }

  /** The draft of the whole document. */
  get root(): object {
    return this.#draft('map', { object: ROOT, path: [] })
  }

  end(): void {
    this.#over = true
  }

  /** Throws if the change has ended, and counts `bytes` toward its size. */
  spend(bytes: number): void {
    if (this.#over) invalid('A draft can be edited only inside its change(), and not after an await.')
    this.budget.spend(bytes)
  }

  read({ object, path }: Place, step: string | number): unknown {
    const at = typeof step === 'string' ? storedKey(step) : step
    const found = this.backend.getWithType(object, at)
    if (!found) return undefined
    const [type, value] = found
    if (type === 'map' || type === 'list') return this.#draft(type, { object: value, path: [...path, step] })
    if (type === 'text') return this.backend.text(value)
    if (type === 'str') return new ImmutableString(value)
    if (type === 'counter') return this.#counter(object, at, value, [...path, step])
    return typeof value === 'bigint' ? Number(value) : value
  }

  write(place: Place, step: string | number, input: unknown): void {
    this.spend(typeof step === 'string' ? 3 * step.length : 0)
    const { backend } = this
    const { object } = place
    const at = typeof step === 'string' ? storedKey(step) : step
    const held = backend.getAll(object, at)
    const shown = held.at(-1)
    if (shown?.[0] === 'map' || shown?.[0] === 'list') {
      const draft = this.#drafts.get(shown[1])
      if (input === draft) return
      const list = { object: shown[1], path: [...place.path, step] }
      if (shown[0] === 'list' && draft && this.#rearrange(list, draft as unknown[], input)) return
    }
    const value = clean(input, [...place.path, step], this.budget)
    const settled = held.length === 1 && !isDerived(shown!.at(-1) as string)
    if (settled && shown![0] === 'text' && backend.text(shown![1]) === value) return
    if (isScalar(value) && shown && shown[0] === storedScalar(value)[1] && !settled) {
      // Automerge skips a value that already shows. It must be written, to win over defaults and conflicts.
      backend.put(object, at, value === null ? false : null)
    }
    putValue(backend, object, at, value)
    if (typeof at === 'string') this.touches.push({ object, key: at, deleted: false })
  }

  deleteKey({ object }: Place, name: string): void {
    this.spend(8)
    const key = storedKey(name)
    if (!this.backend.getWithType(object, key)) return
    this.backend.delete(object, key)
    this.touches.push({ object, key, deleted: true })
  }

  splice({ object, path }: Place, start: number, count: number, inputs: readonly unknown[]): void {
    this.spend(count)
    const values = inputs.map((input, i) => clean(input, [...path, start + i], this.budget))
    if (count > 0) this.backend.splice(object, start, count)
    values.forEach((value, i) => putValue(this.backend, object, start + i, value, true))
  }

  /** Makes a list hold `next`, leaving alone the elements that stay, so that others' edits to them merge. */
  replaceAll(list: Place, current: readonly unknown[], next: readonly unknown[]): void {
    for (const { from, fromEnd, to, toEnd } of gaps(current, next)) {
      this.splice(list, from, fromEnd - from, next.slice(to, toEnd))
    }
  }

  /** Treats `d.list = d.list.filter(…)`, and the like, as edits of the list and not as a new one. */
  #rearrange(list: Place, draft: unknown[], input: unknown): boolean {
    if (!Array.isArray(input)) return false
    const current = [...draft]
    const parts = new Set(current.filter((part) => typeof part === 'object' && part !== null))
    if (this.filtered.get(input) !== list.object && !input.some((part) => parts.has(part))) return false
    this.replaceAll(list, current, input)
    return true
  }

  #draft(type: 'map' | 'list', place: Place): object {
    let draft = this.#drafts.get(place.object)
    if (!draft) this.#drafts.set(place.object, (draft = (type === 'map' ? mapDraft : listDraft)(this, place)))
    return draft
  }

  #counter(object: string, at: string | number, value: number, path: Path): Counter {
    const counter = new Counter(value)
    counter.increment = (by = 1) => {
      if (!Number.isSafeInteger(by)) invalid(`A Counter changes by whole numbers, at ${showPath(path)}.`)
      this.spend(8)
      this.backend.increment(object, at, by)
      return (counter.value += by)
    }
    counter.decrement = (by = 1) => counter.increment(-by)
    return counter
  }
}

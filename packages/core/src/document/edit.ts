import { Counter } from '@automerge/automerge/slim'
import type { Path } from '../api/values.js'
import { invalid } from '../errors.js'
import { gaps } from '../values/align.js'
import { storedKey, type Backend } from '../values/stored.js'
import { Budget, clean, showPath, type Fields } from '../values/value.js'
import { listDraft, mapDraft, type Place } from './draft.js'
import { shownAt, valueOf, type Held } from './journal.js'
import { Pen } from './pen.js'

/** A write to, or deletion of, one key of a map. */
export interface Touch {
  object: string
  key: string
  deleted: boolean
}

/** The id of a document's top map. */
export const ROOT = '_root'

/** What is at `steps` (stored keys and indexes) below an object. `visit` is told of each object on the way. */
export function find(
  backend: Backend,
  from: string,
  steps: Path,
  visit?: (id: string) => void,
): Held | undefined {
  let held: Held | undefined = {
    type: from === ROOT ? 'map' : backend.objInfo(from).type,
    value: from,
    id: from,
  }
  for (const step of steps) {
    const isIndex: boolean = held?.type === 'list' && /^\d{1,9}$/.test(`${step}`)
    if (!held || (held.type !== 'map' && !isIndex)) return undefined
    visit?.(held.id)
    held = shownAt(backend, held.id, isIndex ? Number(step) : `${step}`)
  }
  return held
}

/** One change in the making. Drafts read and write through it, so that every write is checked. */
export class Edit {
  readonly backend: Backend
  readonly pen: Pen
  readonly budget: Budget
  /** The id that the top map shows, when the document is an item. */
  readonly itemId: string | null
  /** Lists that `filter` made from a draft, and the id of that draft. */
  readonly filtered: WeakMap<object, string> = new WeakMap()
  readonly #drafts = new Map<string, object>()
  /** The maps and lists that have been reached. No other can have changed. */
  readonly #reached = new Set([ROOT])
  #over = false

  constructor(backend: Backend, itemId: string | null, budget = new Budget()) {
    this.backend = backend
    this.pen = new Pen(backend)
    this.itemId = itemId
    this.budget = budget
  }

  /** The draft of the whole document. */
  get root(): object {
    return this.#draft('map', { object: ROOT, path: [] })
  }

  get touches(): Touch[] {
    return this.pen.journal.flatMap((write) =>
      write.kind === 'put' && write.key !== null
        ? { object: write.object, key: write.key, deleted: !write.now }
        : [],
    )
  }

  /** The data so far. What has not changed is taken from `stored`, the document before this change. */
  data(stored?: object): Fields {
    return valueOf(this.backend, find(this.backend, ROOT, [])!, { stored, changed: this.#reached }) as Fields
  }

  /** What is at some stored keys and indexes below an object, to be written to. */
  find(from: string, steps: Path): Held | undefined {
    const held = find(this.backend, from, steps, (id) => this.#reached.add(id))
    if (held) this.#reached.add(held.id)
    return held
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
    const held = shownAt(this.backend, object, at)
    if (!held) return undefined
    const { type, id } = held
    if (type === 'map' || type === 'list') return this.#draft(type, { object: id, path: [...path, step] })
    return type === 'counter' ? this.#counter(object, at, held, [...path, step]) : valueOf(this.backend, held)
  }

  write(place: Place, step: string | number, input: unknown): void {
    this.spend(0)
    const { object } = place
    const at = typeof step === 'string' ? storedKey(this.budget.text(step)) : step
    const path = [...place.path, step]
    const shown = shownAt(this.backend, object, at)
    const draft = shown && this.#drafts.get(shown.id)
    if (draft && input === draft) return
    if (
      draft &&
      shown.type === 'list' &&
      this.#rearrange({ object: shown.id, path }, draft as unknown[], input)
    )
      return
    this.pen.put(object, at, clean(input, path, this.budget))
  }

  deleteKey({ object }: Place, name: string): void {
    this.spend(8)
    this.pen.put(object, storedKey(name), undefined)
  }

  splice({ object, path }: Place, start: number, count: number, inputs: readonly unknown[]): void {
    this.spend(count)
    const values = Array.from(inputs, (input, i) => clean(input, [...path, start + i], this.budget))
    this.pen.spliceList(object, start, count, values)
  }

  /** Makes a list hold `next`, leaving alone the elements that stay, so that others' edits to them merge. */
  replaceAll({ object, path }: Place, current: readonly unknown[], next: readonly unknown[]): void {
    // All is checked before anything is written, so that a refusal which the app catches leaves no half list.
    const splices = gaps(current, next).map(({ from, fromEnd, to, toEnd }) => {
      this.spend(fromEnd - from)
      const values = Array.from(next.slice(to, toEnd), (input, i) =>
        clean(input, [...path, to + i], this.budget),
      )
      return [from, fromEnd - from, values] as const
    })
    for (const splice of splices) this.pen.spliceList(object, ...splice)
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
    this.#reached.add(place.object)
    return draft
  }

  #counter(object: string, at: string | number, { id, value }: Held, path: Path): Counter {
    const counter = new Counter(value as number)
    counter.increment = (by = 1) => {
      if (!Number.isSafeInteger(by) || !Number.isSafeInteger(counter.value + by))
        invalid(`A Counter changes by whole numbers, and stays a safe integer, at ${showPath(path)}.`)
      this.spend(8)
      if (shownAt(this.backend, object, at)?.id !== id)
        invalid(`The Counter is no longer at ${showPath(path)}.`)
      this.pen.increment(object, at, by)
      return (counter.value += by)
    }
    counter.decrement = (by = 1) => counter.increment(-by)
    return counter
  }
}

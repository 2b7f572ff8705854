import { Counter } from '@automerge/automerge/slim'
import { checkSynchronous, invalid } from '../../base/errors.js'
import { sameValue } from '../../base/values/encoding.js'
import { isLeaf } from '../../base/values/lent.js'
import { isFields, isList, type Value } from '../../base/values/shape.js'
import { Budget, clean, isFileRef, MAX_WRITE_BYTES, showPath } from '../../base/values/value.js'
import { isShared, storedKey, type Backend } from '../changes/stored.js'
import { gaps } from './align.js'
import { amend } from './amend.js'
import { Draft, draftOf, type Host } from './draft.js'
import { formatOf, type Formats } from './format.js'
import { childrenOf, isContainer, lengthOf, TOP, valueOf, type Held, type Step } from './held.js'
import { guard } from './rich-text.js'
import { isHollow, Scribe, type Joining } from './scribe.js'
import { running } from './text.js'
import { thaw } from './thaw.js'

/** A write to, or deletion of, one key of a map. */
export interface Touch {
  object: string
  key: string
  deleted: boolean
}

/**
 * An object that the callback may still change, and that a stored value stands for: one that the app has assigned,
 * or a date, bytes or counter that it has read. Reads give the object itself, and the stored value follows it.
 */
interface Guest {
  readonly parent: Draft
  /** The app's key, or the index that it once had. */
  readonly step: Step
  value: unknown
  /** What has been written for it, if that is known. */
  written?: Value
  /** The stored list, if the object is an array that was made from it. */
  list?: Draft
  /** Whether it was put under a key that had no map, and has not been settled since. */
  isStart?: boolean
  isThawed?: boolean
}

/** A guest is looked over whole when first read, and this far at each later read. */
const REACH = 64

const stored = (step: Step): Step => (typeof step === 'string' ? storedKey(step) : step)
const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null

/** One change in the making. Drafts read and write through it, so that they act as plain data does. */
export class Edit extends Scribe implements Host {
  readonly itemId: string | null
  readonly filtered: WeakMap<object, Draft> = new WeakMap()
  /** By the id of their map or list. */
  readonly drafts: Map<string, Draft> = new Map()
  /** By the id of the value that stands for them. */
  readonly #guests = new Map<string, Guest>()
  readonly #counters = new Set<object>()
  /** The drafts that a list's method has taken out and handed back. */
  readonly #taken: Draft[] = []
  #isOver = false

  constructor(backend: Backend, itemId: string | null, budget = new Budget(), joining: Joining = 'joins') {
    super(backend, budget, joining)
    this.itemId = itemId
  }

  /** The draft of the whole document. */
  get root(): object {
    return this.#draft(TOP, null, '').proxy
  }

  get guarded(): Backend {
    return guard(this)
  }

  get touches(): Touch[] {
    return this.pen.journal.flatMap((write) =>
      write.kind === 'put' && write.key !== null
        ? { object: write.object, key: write.key, deleted: !write.now }
        : [],
    )
  }

  /** Runs the callback, and ends the edit. */
  run(callback: (edit: Edit) => unknown, message = ''): void {
    running.push(this)
    try {
      this.spend(3 * message.length)
      checkSynchronous(callback(this), 'An edit must be synchronous. Await first, then call change().')
      this.settle()
      // What was taken out of a list outlives the edit, as plain data.
      const how = {
        isReady: () => false,
        isForeign: () => true,
        counter: (n: number) => new Counter(n),
        reach: 0,
      }
      const copies = this.#taken.map((draft) => [draft, thaw(draft.proxy, how) as object] as const)
      for (const [draft, copy] of copies) draft.become(copy)
    } finally {
      running.pop()
      this.#isOver = true
    }
  }

  /** Throws if the change has ended, and counts `bytes` toward its size. */
  spend(bytes: number): void {
    if (this.#isOver) invalid('A draft can be edited only inside its change(), and not after an await.')
    this.budget.spend(bytes)
  }

  read(parent: Draft, step: Step): unknown {
    const held = this.child(parent.held, stored(step))
    if (!held) return undefined
    const guest = this.#guests.get(held.id)
    if (guest) return this.#thawed(guest)
    if (isContainer(held)) return this.#draft(held, parent, step).proxy
    const written = valueOf(this.backend, held)
    if (!isLeaf(written) && held.type !== 'counter') return written
    return this.#thawed(this.#host(held.id, { parent, step, value: written, written })!)
  }

  write(parent: Draft, step: Step, input: unknown): void {
    this.spend(0)
    const at = typeof step === 'string' ? storedKey(this.budget.text(step)) : step
    const shown = isObject(input) ? this.child(parent.held, at) : undefined
    const [draft, guest] = shown ? [this.drafts.get(shown.id), this.#guests.get(shown.id)] : []
    if (draft && input === draft.proxy) return void this.#guests.delete(shown!.id)
    if (guest && input === guest.value && !isLeaf(input)) return
    // `d.list = d.list.filter(…)`, and the like, are edits of the list and not a new one.
    if (draft && Array.isArray(input) && (guest?.list || this.#isMadeFrom(draft, input)))
      return void this.#host(shown!.id, { parent, step, value: input, list: draft })
    const written = clean(input, [...parent.path, step], this.budget)
    const isStart = typeof at === 'string' && shown?.type !== 'map'
    this.#host(this.put(parent.held, at, written)!, { parent, step, value: input, written, isStart })
  }

  deleteKey({ held }: Draft, name: string): void {
    this.spend(8)
    this.put(held, storedKey(name), undefined)
  }

  change(list: Draft, start: number, count: number, inputs: readonly unknown[], isTaken = false): unknown[] {
    const write = this.#prepare(list, start, count, inputs)
    const taken = Array.from({ length: isTaken ? count : 0 }, (_, i) => this.read(list, start + i))
    for (const part of taken) if (draftOf(part)?.edit === this) this.#taken.push(draftOf(part)!)
    write()
    return taken
  }

  // The elements that stay are left alone, so that others' edits to them merge. All is checked before anything is
  // written, so that a refusal which the app catches leaves no half list.
  rearrange(list: Draft, next: readonly unknown[]): () => void {
    const current = [...(list.proxy as unknown[])]
    const places = new Map(current.map((part, index) => [part, index]))
    const writes = gaps(current, next).map(({ from, fromEnd, to, toEnd }) => {
      const inputs = next.slice(to, toEnd)
      const write = this.#prepare(list, from, fromEnd - from, inputs)
      const formats = inputs.flatMap((part, i) =>
        typeof part === 'string' && places.has(part)
          ? this.#formatAt(list, places.get(part)!, [from + i])
          : [],
      )
      return () => (write(), this.formatAll(list.held, formats))
    })
    return () => writes.forEach((write) => write())
  }

  /** Writes what the callback has done to its guests. The one for `wanted` counts even if it no longer shows. */
  settle(wanted?: string): void {
    if (this.#guests.size === 0) return
    const gone = new Set<string | undefined>()
    for (const write of this.pen.journal) {
      if (write.kind === 'put') gone.add(write.was?.id)
      else if (write.kind === 'list') for (const { id } of write.removed) gone.add(id)
    }
    const shows = (draft: Draft | null): boolean =>
      !draft || (!gone.has(draft.held.id) && shows(draft.parent))
    const indexes = new Map<string, Step>()
    const stepOf = (id: string, { parent: { held }, step }: Guest): Step => {
      if (typeof step === 'string' || this.child(held, step)?.id === id) return stored(step)
      if (!indexes.has(id))
        for (const [index, part] of childrenOf(this.backend, held)) indexes.set(part.id, index)
      return indexes.get(id)!
    }

    // All is read before anything is written, since one guest may hold another's list.
    const writes: (() => void)[] = []
    const lists: (() => void)[] = []
    for (const [id, guest] of this.#guests) {
      const { parent, step, value, list, written, isStart } = guest
      if (id !== wanted && (gone.has(id) || !shows(parent))) continue
      if (list) {
        lists.push(this.rearrange(list, value as unknown[]))
        continue
      }
      const after = clean(value, [...parent.path, step], new Budget(MAX_WRITE_BYTES, written))
      const formats = this.#formatsIn(value)
      const isSame = sameValue(written, after)
      // The stored value of the one that is wanted is about to be edited itself.
      Object.assign(guest, { written: id === wanted ? undefined : after, isStart: false })
      if (isSame && formats.length === 0) continue
      const at = stepOf(id, guest)
      writes.push(() => {
        // A map that is assigned and then added to was started to be filled, as by `(d.map ??= { n: 0 }).key = 1`.
        const isFilled = isStart && !isSame && isFields(written) && !isFileRef(after)
        if (isFilled && this.sharing() && !isShared(this.backend, id)) {
          this.put(parent.held, at, undefined)
          this.put(parent.held, at, written, (part) => part === written || isHollow(part))
        }
        if (!isSame) amend(this, parent.held, at, after)
        const now = this.child(parent.held, at)!
        this.formatAll(now, formats)
        if (now.id !== id) this.#guests.set(now.id, guest)
      })
    }
    for (const write of [...writes, ...lists]) write()
  }

  /** Checks a change to a list, and gives the write that makes it. */
  #prepare(list: Draft, start: number, count: number, inputs: readonly unknown[]): () => void {
    this.spend(count)
    const values = Array.from(inputs, (input, i) => clean(input, [...list.path, start + i], this.budget))
    const formats = inputs.flatMap((input, i) => this.#formatsIn(input, [start + i]))
    return () => {
      this.splice(list.held, start, count, values).forEach((id, i) =>
        this.#host(id, { parent: list, step: start + i, value: inputs[i], written: values[i] }),
      )
      this.formatAll(list.held, formats)
    }
  }

  #host(id: string, guest: Guest): Guest | undefined {
    return isObject(guest.value) ? this.#guests.set(id, guest).get(id) : undefined
  }

  #thawed(guest: Guest): unknown {
    const isReady = (value: object): boolean => draftOf(value)?.edit === this || this.#counters.has(value)
    // Frameworks, and Automerge, keep track of their objects under symbols.
    const isForeign = (value: object): boolean =>
      !!draftOf(value) || Object.getOwnPropertySymbols(value).length > 0
    const reach = guest.isThawed ? REACH : Infinity
    guest.isThawed = true
    return (guest.value = thaw(guest.value, {
      isReady,
      isForeign,
      counter: (n) => this.#counter(n, guest),
      reach,
    }))
  }

  #isMadeFrom(list: Draft, input: unknown[]): boolean {
    if (list.held.type !== 'list') return false
    if (this.filtered.get(input) === list) return true
    if (!input.some(isObject) || lengthOf(this.backend, list.held) === 0) return false
    const parts = new Set((list.proxy as unknown[]).filter(isObject))
    return input.some((part) => parts.has(part as object))
  }

  /** The formats of the stored texts that a checked value has in its drafts. */
  #formatsIn(value: unknown, steps: Step[] = []): Formats {
    if (!isList(value) && !isFields(value)) return []
    const draft = draftOf(value)
    return Object.entries(value).flatMap(([key, part]) => {
      const at = isList(value) ? Number(key) : storedKey(key)
      if (isObject(part)) return this.#formatsIn(part, [...steps, at])
      return typeof part === 'string' && draft?.edit === this ? this.#formatAt(draft, at, [...steps, at]) : []
    })
  }

  #formatAt(parent: Draft, at: Step, steps: Step[]): Formats {
    const held = this.child(parent.held, at)
    const format = held?.type === 'text' && formatOf(this.backend, held.id)
    return format ? [[steps, format]] : []
  }

  #draft(held: Held, parent: Draft | null, step: Step): Draft {
    if (!this.drafts.has(held.id)) this.drafts.set(held.id, new Draft(this, held, parent, step))
    return this.drafts.get(held.id)!
  }

  #counter(value: number, { parent, step }: Guest): Counter {
    const counter = new Counter(value)
    const increment = (by = 1): number => {
      if (!Number.isSafeInteger(by) || !Number.isSafeInteger(counter.value + by))
        invalid(
          `A Counter changes by whole numbers, and stays a safe integer, at ${showPath([...parent.path, step])}.`,
        )
      this.spend(8)
      return (counter.value += by)
    }
    this.#counters.add(counter)
    return Object.defineProperties(counter, {
      increment: { value: increment },
      decrement: { value: (by = 1) => increment(-by) },
    })
  }
}

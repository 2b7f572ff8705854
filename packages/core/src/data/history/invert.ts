import { sameValue } from '../../base/values/encoding.js'
import type { Fields, Value } from '../../base/values/shape.js'
import { sizeOf } from '../../base/values/value.js'
import { isDerived } from '../changes/derive.js'
import { isShared } from '../changes/stored.js'
import { BLOCK, formatOf, runsOf } from '../drafts/format.js'
import {
  childAt,
  childrenOf,
  elementsOf,
  heldAt,
  isContainer,
  joined,
  partsOf,
  shownAt,
  valueOf,
  widthOf,
} from '../drafts/held.js'
import type { Held } from '../drafts/held.js'
import { idsOf, type Increment, type Marking, type Put, type Splice, type Write } from '../drafts/journal.js'
import type { Scribe } from '../drafts/scribe.js'
import { isFallback, type Withdrawal } from './withdraw.js'

/** Automerge cannot bring back what was deleted, so undo writes a copy. This maps each old id to its copy's. */
export type Copies = Map<string, string>

/** Takes back writes, as far as nobody has changed the same thing since. */
export class Inverter {
  /** The copies that this has made. They count once its change is committed. */
  readonly made: Copies = new Map()
  /** The writes that are left for `withdraw`. */
  readonly withdrawals: Withdrawal[] = []
  readonly #edit: Scribe
  readonly #copies: Copies

  constructor(edit: Scribe, copies: Copies) {
    this.#edit = edit
    this.#copies = copies
  }

  invert(write: Write): void {
    const object = this.#latest(write.object)
    // A rebuild may have left out the change that made the object.
    if (!this.#exists(object)) return
    if (write.kind === 'put') this.#put(object, write)
    else if (write.kind === 'increment') this.#increment(object, write)
    else if (write.kind === 'marks') this.#unmark(object, write)
    else this.#splice(object, write)
  }

  /** Takes note that a value has been written again as `copy`, and gives the copy's texts their formats. */
  pair(old: Held, copy: Held | undefined): void {
    const { backend } = this.#edit
    if (!copy || this.#latest(copy.id) !== copy.id || old.id === copy.id) return
    for (const id of partsOf(old)) this.made.set(id, copy.id)
    if (copy.type !== old.type) return
    if (isContainer(old)) {
      for (const [step, part] of childrenOf(backend, old)) this.pair(part, childAt(backend, copy, step))
    } else if (old.type === 'text') {
      const format = formatOf(backend, old.id)
      if (format && backend.text(old.id) === backend.text(copy.id)) this.#edit.format(copy.id, format)
      const [from, to] = [old, copy].map(({ id }) => elementsOf(backend, id, 0, backend.length(id), true))
      from.forEach((held, i) => this.pair(held, to[i]))
    }
  }

  #put(object: string, { key, was, now, value, left, element }: Put): void {
    const { backend } = this.#edit
    const id = now && this.#latest(now)
    const later = this.withdrawals.find(
      (one) => one.object === object && one.key === key && one.was?.id === now,
    )
    if (later) return void (later.was = was)
    const isSought = (one: Held): boolean =>
      left ? left.includes(one.id) || isFallback(one.id, element) : one.id === id
    const at = key ?? this.#indexWith(object, isSought)
    if (at === undefined) return
    const held = heldAt(backend, object, at)
    const shown = joined(backend, held)
    if (was && !this.#isThere(was)) return
    if (left) {
      if (shown && !isSought(shown)) return
      // A list or map that was withdrawn from a join comes back as the rest of that.
      if (shown?.type === was!.type && [shown, was!].every((one) => isShared(backend, one.id)))
        return this.pair(was!, shown)
    } else if (id || shown) {
      const isAsWritten = (one: Held): boolean => sameValue(valueOf(backend, one), value)
      // Someone else's undo puts a copy back.
      const isCopy = held.length === 1 && !isContainer(shown) && value !== undefined
      const own = held.find((one) => one.id === id || (isCopy && isAsWritten(one)))
      // A list or map that was started empty stays for as long as others have something in it.
      if (!own || (value && isContainer(own) && own.type !== was?.type && !isAsWritten(own))) return
      const others = held.filter((one) => one !== own).map((one) => one.id)
      if (!others.every(isDerived))
        return void this.withdrawals.push({ object, key, own, was, others, isShown: own === held.at(-1) })
    }
    this.#edit.pen.put(object, at, was && this.#valueOf(was), this.#edit.sharing())
    if (was) this.pair(was, shownAt(backend, object, at))
  }

  /** The index of the element of a list that has such a value, shown or not. */
  #indexWith(list: string, isSought: (held: Held) => boolean): number | undefined {
    const { backend } = this.#edit
    for (let at = backend.length(list); at-- > 0;) if (heldAt(backend, list, at).some(isSought)) return at
  }

  #unmark(object: string, { stretches }: Marking): void {
    const { backend, pen } = this.#edit
    const present = backend.marks(object)
    const marks = stretches.flatMap(({ first, last, was, now }) => {
      const [start, final] = [first, last].map((id) => this.#position(object, this.#latest(id)))
      if (start === undefined || final === undefined) return []
      const held = shownAt(backend, object, final)
      const end = final + (held?.id === this.#latest(last) ? widthOf(held) : 0)
      const mine = runsOf(present, was.name, start, end).filter(({ value }) => sameValue(value, now))
      return mine.map(({ start, end }) => ({ ...was, start, end }))
    })
    pen.mark(object, marks)
  }

  #increment(object: string, { key, id, by }: Increment): void {
    const { backend, pen } = this.#edit
    const counter = this.#latest(id)
    const at = key ?? this.#finder(object, false)(counter)
    if (at !== undefined && shownAt(backend, object, at)?.id === counter) pen.increment(object, at, -by)
  }

  #splice(object: string, { kind, index, left, right, removed, added, marks }: Splice): void {
    const { backend, pen, budget } = this.#edit
    const isText = kind === 'text'
    const width = (at: number): number => (isText ? widthOf(shownAt(backend, object, at)!) : 1)
    let indexOf = this.#finder(object, isText)
    const places = idsOf(added).flatMap((id) => indexOf(this.#latest(id)) ?? [])
    const stretches: [start: number, end: number][] = []
    for (const at of places.sort((a, b) => a - b)) {
      const last = stretches.at(-1)
      if (last?.[1] === at) last[1] += width(at)
      else stretches.push([at, at + width(at)])
    }
    for (const [start, end] of stretches.reverse()) {
      if (isText) pen.spliceText(object, start, end - start, '')
      else pen.spliceList(object, start, end - start, [])
    }

    if (removed.length === 0) return
    if (places.length > 0) indexOf = this.#finder(object, isText)
    const missing = removed.filter(
      (held) => this.#isThere(held) && indexOf(this.#latest(held.id)) === undefined,
    )
    const [before, after] = [left, right].map((id) => indexOf(id && this.#latest(id)))
    const from = before === undefined ? undefined : before + width(before)
    const [start, stop] = [left ? from : 0, right ? after : backend.length(object)]
    // Someone who deleted the same may have put it back already.
    if (
      start !== undefined &&
      stop === start + missing.reduce((sum, held) => sum + (isText ? widthOf(held) : 1), 0)
    ) {
      const present = elementsOf(backend, object, start, stop, isText)
      const values = [missing, present].map((all) => all.map((held) => valueOf(backend, held)))
      if (sameValue(values[0], values[1])) return missing.forEach((held, i) => this.pair(held, present[i]))
    }
    const at =
      from ??
      after ??
      (isText ? this.#position(object, removed[0].id) : undefined) ??
      Math.min(index, backend.length(object))
    let end = at
    if (isText) {
      const blocks: [number, Fields][] = []
      const characters = missing.map((held) => {
        if (held.type !== 'str') blocks.push([end, valueOf(backend, held) as Fields])
        end += widthOf(held)
        return held.type === 'str' ? held.value : BLOCK
      })
      pen.spliceText(object, at, 0, budget.text(characters.join('')))
      const moved = marks?.map((mark) => ({
        ...mark,
        start: mark.start + at - index,
        end: mark.end + at - index,
      }))
      if (moved || blocks.length > 0)
        this.#edit.format(object, { marks: moved ?? [], blocks }, at, moved ? end : at)
    } else {
      end += pen.spliceList(object, at, 0, missing.map(this.#valueOf)).length
    }
    const copies = elementsOf(backend, object, at, end, isText)
    missing.forEach((held, i) => this.pair(held, copies[i]))
  }

  /** Gives the index at which an element shows, for as long as the list or text stays as it is. */
  #finder(object: string, isText: boolean): (id: string | undefined) => number | undefined {
    const { backend } = this.#edit
    if (isText) {
      return (id) => {
        const at = id === undefined ? undefined : this.#position(object, id)
        return at !== undefined && shownAt(backend, object, at)?.id === id ? at : undefined
      }
    }
    const indexes = new Map(
      elementsOf(backend, object, 0, backend.length(object)).map(({ id }, at) => [id, at]),
    )
    return (id) => indexes.get(id!)
  }

  /** Where a character is, or was. */
  #position(object: string, id: string): number | undefined {
    try {
      return this.#edit.backend.getCursorPosition(object, id)
    } catch {
      return undefined
    }
  }

  #exists(object: string): boolean {
    try {
      return this.#edit.backend.length(object) >= 0
    } catch {
      return false
    }
  }

  #isThere({ value, id }: Held): boolean {
    return value !== id || this.#exists(id)
  }

  /** A deleted object is read as it is now, so that it comes back with what others did to it. */
  readonly #valueOf = (held: Held): Value => {
    const value = valueOf(this.#edit.backend, held)
    this.#edit.budget.spend(sizeOf(value))
    return value
  }

  #latest(id: string): string {
    for (let next; (next = this.made.get(id) ?? this.#copies.get(id));) id = next
    return id
  }
}

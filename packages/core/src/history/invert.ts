import type { Edit } from '../document/edit.js'
import { elementsOf, heldAt, idsOf, shownAt, valueOf, widthOf } from '../document/journal.js'
import type { Held, Increment, Put, Splice, Write } from '../document/journal.js'
import { isDerived } from '../content/derive.js'
import { clean, type Value } from '../values/value.js'

/** Automerge cannot bring back what was deleted, so undo writes a copy. This maps each old id to its copy's. */
export type Copies = Map<string, string>

/** Takes back writes, as far as nobody has changed the same thing since. */
export class Inverter {
  /** The copies that this has made. They count once its change is committed. */
  readonly made: Copies = new Map()
  readonly #edit: Edit
  readonly #copies: Copies

  constructor(edit: Edit, copies: Copies) {
    this.#edit = edit
    this.#copies = copies
  }

  invert(write: Write): void {
    const object = this.#latest(write.object)
    // A rebuild may have left out the change that made the object.
    if (!this.#exists(object)) return
    if (write.kind === 'put') this.#put(object, write)
    else if (write.kind === 'increment') this.#increment(object, write)
    else this.#splice(object, write)
  }

  #put(object: string, { key, was, now }: Put): void {
    const { backend, pen } = this.#edit
    const id = now && this.#latest(now)
    const at = key ?? this.#finder(object, false)(id)
    if (at === undefined) return
    const held = heldAt(backend, object, at)
    if (held.pop()?.id !== id) return
    // What someone wrote at the same time, and lost to this write, now shows.
    const old = held.filter((rival) => !isDerived(rival.id)).at(-1) ?? was
    if (old && !this.#isThere(old)) return
    pen.put(object, at, old && this.#valueOf(old))
    if (old) this.#pair(old, shownAt(backend, object, at)!)
  }

  #increment(object: string, { key, id, by }: Increment): void {
    const { backend, pen } = this.#edit
    const counter = this.#latest(id)
    const at = key ?? this.#finder(object, false)(counter)
    if (at !== undefined && shownAt(backend, object, at)?.id === counter) pen.increment(object, at, -by)
  }

  #splice(object: string, { kind, index, left, right, removed, added }: Splice): void {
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
      (held) =>
        (isText ? held.type === 'str' : this.#isThere(held)) && indexOf(this.#latest(held.id)) === undefined,
    )
    const before = indexOf(left && this.#latest(left))
    const at =
      before !== undefined
        ? before + width(before)
        : (indexOf(right && this.#latest(right)) ??
          (isText ? this.#position(object, removed[0].id) : undefined) ??
          Math.min(index, backend.length(object)))
    const text = isText ? budget.text(missing.map(({ value }) => value).join('')) : ''
    if (isText) pen.spliceText(object, at, 0, text)
    else pen.spliceList(object, at, 0, missing.map(this.#valueOf))
    const copies = elementsOf(backend, object, at, at + (isText ? text : missing).length, isText)
    missing.forEach((held, i) => this.#pair(held, copies[i]))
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
  readonly #valueOf = (held: Held): Value => clean(valueOf(this.#edit.backend, held), [], this.#edit.budget)

  #pair(old: Held, copy: Held | undefined): void {
    const { backend } = this.#edit
    if (!copy || this.#latest(copy.id) !== copy.id || old.id === copy.id) return
    this.made.set(old.id, copy.id)
    if (copy.type !== old.type) return
    if (old.type === 'map') {
      for (const key of backend.keys(old.id))
        this.#pair(shownAt(backend, old.id, key)!, shownAt(backend, copy.id, key))
    } else if (old.type === 'list' || old.type === 'text') {
      const [from, to] = [old, copy].map(({ id }) =>
        elementsOf(backend, id, 0, backend.length(id), old.type === 'text'),
      )
      from.forEach((held, i) => this.#pair(held, to[i]))
    }
  }

  #latest(id: string): string {
    for (let next; (next = this.made.get(id) ?? this.#copies.get(id));) id = next
    return id
  }
}

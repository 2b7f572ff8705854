import { sameValue } from '../../base/values/encoding.js'
import { isFields, isList, type Value } from '../../base/values/shape.js'
import { sizeOf, type Budget } from '../../base/values/value.js'
import { readValue, storedKey, type Backend, type Shares } from '../changes/stored.js'
import { blocksOf, expandOf, runsOf, type Format, type Formats } from './format.js'
import { find, joined, locate, objectIdOf, partsOf, rivalsAt, ROOT, shownAt, TOP, valueOf } from './held.js'
import type { Held, Step } from './held.js'
import { Pen } from './pen.js'

/**
 * What a change does about lists and maps that people start under one key at once. It `joins` them as `data` does;
 * or `shares` new ones, but sees only what Automerge shows, as a handle does; or, in a plain document, `neither`.
 */
export type Joining = 'joins' | 'shares' | 'neither'

/** Whether a value is a list or map that is there to be filled: an empty one, or a map that has one. */
export const isHollow = (value: Value): boolean =>
  isList(value)
    ? value.length === 0
    : isFields(value) && (Object.keys(value).length === 0 || Object.values(value).some(isHollow))

/** Reads and writes a change in the making as its data shows: joined lists and maps as one, texts with their formats. */
export class Scribe {
  readonly backend: Backend
  readonly pen: Pen
  readonly budget: Budget
  readonly #joining: Joining
  /** The maps and lists that have been reached. No other can have changed. */
  readonly #reached = new Set([ROOT])

  constructor(backend: Backend, budget: Budget, joining: Joining) {
    this.backend = backend
    this.pen = new Pen(backend)
    this.budget = budget
    this.#joining = joining
  }

  get isJoining(): boolean {
    return this.#joining === 'joins'
  }

  /** Which of the lists and maps that are written are shared: those that `shares` picks, if any may be. */
  sharing(shares: Shares = isHollow): Shares | undefined {
    return this.#joining === 'neither' ? undefined : shares
  }

  /** What is at a stored key or an index, to be read or written to. */
  readonly child = (parent: Held, at: Step): Held | undefined => {
    const rivals = rivalsAt(this.backend, parent, at)
    const held = this.isJoining ? joined(this.backend, rivals) : rivals.at(-1)
    if (held) this.#reached.add(held.id)
    return held
  }

  find(from: Held, steps: readonly Step[]): Held | undefined {
    return find(this.backend, from, steps, this.child)
  }

  /** The data so far. What has not changed is taken from `stored`, what Automerge materialised before the change. */
  data(stored?: unknown, held = TOP, depth = 0): Value {
    if (stored && !held.parts && !this.#reached.has(held.id)) return readValue(stored, depth)
    const parts = new Map(Object.values(stored ?? {}).map((part) => [objectIdOf(part), part]))
    return valueOf(this.backend, held, depth, (part) => this.data(parts.get(part.id), part, depth + 1))
  }

  /** Writes under a stored key or at an index, or deletes a key. Gives the id of what then shows. */
  put(parent: Held, at: Step, value: Value | undefined, shares?: Shares): string | undefined {
    if (typeof at === 'string')
      for (const part of parent.parts?.slice(0, -1) ?? []) this.pen.put(part, at, undefined)
    return this.pen.put(...locate(this.backend, parent, at), value, this.sharing(shares))
  }

  increment(parent: Held, at: Step, by: number): void {
    const part = typeof at === 'string' && partsOf(parent).findLast((id) => shownAt(this.backend, id, at))
    const [object, place] = part ? [part, at] : locate(this.backend, parent, at)
    this.pen.increment(object, place, by)
  }

  /** Gives the ids of the new elements. */
  splice(list: Held, start: number, count: number, values: readonly Value[]): string[] {
    let ids: string[] = []
    for (const part of partsOf(list)) {
      const length = part === list.id ? Infinity : this.backend.length(part)
      if (start >= length) start -= length
      else {
        const here = Math.min(count, length - start)
        ids = ids.concat(this.pen.spliceList(part, start, here, values))
        ;[start, count, values] = [0, count - here, []]
      }
    }
    return ids
  }

  /** Gives a stretch of a text this format, writing only what differs. Its blocks must be there as characters. */
  format(text: string, { marks, blocks }: Format, start = 0, end = this.backend.length(text)): void {
    const { backend, pen, budget } = this
    const present = new Map(blocks.length > 0 ? blocksOf(backend, text) : [])
    for (const [index, block] of blocks) {
      const old = present.get(index)
      if (sameValue(old, block)) continue
      budget.spend(sizeOf(block))
      if (!old) pen.spliceText(text, index, 1, block)
      else
        for (const key of Object.keys({ ...old, ...block }))
          if (!sameValue(old[key], block[key]))
            pen.put(shownAt(backend, text, index)!.id, storedKey(key), block[key])
    }
    const old = backend.marks(text)
    const differing = [...new Set([...old, ...marks].map(({ name }) => name))].flatMap((name) =>
      runsOf(marks, name, start, end).flatMap((run) => {
        if (runsOf(old, name, run.start, run.end).every(({ value }) => sameValue(value, run.value))) return []
        budget.spend(sizeOf([name, run.value]))
        return {
          ...run,
          expand:
            run.expand ??
            expandOf(
              backend,
              text,
              old.find((mark) => mark.name === name)!,
            ),
        }
      }),
    )
    // A mark that is taken off comes first, so that it cannot reach over a neighbour.
    pen.mark(
      text,
      differing.sort((a, b) => Number(a.value !== null) - Number(b.value !== null)),
    )
  }

  /** Gives the texts below a value their formats. */
  formatAll(from: Held, formats: Formats): void {
    for (const [steps, format] of formats) {
      const held = this.find(from, steps)
      if (held?.type === 'text') this.format(held.id, format)
    }
  }
}

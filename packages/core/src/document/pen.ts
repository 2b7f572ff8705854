import { isDerived } from '../content/derive.js'
import { gaps } from '../values/align.js'
import { isScalar, putValue, storedScalar, type Backend } from '../values/stored.js'
import type { Scalar, Value } from '../values/value.js'
import { elementsOf, heldAt, shownAt, widthOf, type Held, type Run, type Write } from './journal.js'

/** Automerge compares texts by grapheme, so it may touch a few characters around those that differ. */
const MARGIN = 32

const isLow = (text: string, index: number): boolean => (text.charCodeAt(index) & 0xfc00) === 0xdc00

/** Where two texts differ: `count` units at `start` gave way to `text`. No surrogate pair is split. */
export function difference(before: string, after: string): { start: number; count: number; text: string } {
  const shorter = Math.min(before.length, after.length)
  let start = 0
  while (start < shorter && before[start] === after[start]) start++
  if (isLow(before, start)) start--
  let end = 0
  while (start + end < shorter && before[before.length - 1 - end] === after[after.length - 1 - end]) end++
  if (isLow(before, before.length - end)) end--
  return { start, count: before.length - start - end, text: after.slice(start, after.length - end) }
}

function mayShowAlready(was: Held, value: Scalar): boolean {
  const [stored, type] = storedScalar(value)
  const isComparable =
    type === 'boolean' || type === 'str' || (type === 'int' && typeof was.value === 'number')
  return was.type === type && (!isComparable || was.value === stored)
}

/** Writes checked values into a change in the making, and keeps a journal from which that can be undone. */
export class Pen {
  readonly journal: Write[] = []
  readonly #backend: Backend

  constructor(backend: Backend) {
    this.#backend = backend
  }

  /** Writes under a stored key or at an index. `undefined` deletes a key. */
  put(object: string, at: string | number, value: Value | undefined): void {
    const backend = this.#backend
    const held = heldAt(backend, object, at)
    const was = held.at(-1)
    const settled = held.length === 1 && !isDerived(was!.id)
    let typed = false
    if (value === undefined) {
      if (was) backend.delete(object, at)
    } else {
      if (was?.type === 'text' && typeof value === 'string') {
        const { count, text } = difference(backend.text(was.id), value)
        if (settled && count === 0 && text === '') return
        typed = count + text.length === 1
      } else if (was && !settled && isScalar(value) && mayShowAlready(was, value)) {
        // Automerge skips a value that already shows. It must be written, to win over defaults and conflicts.
        backend.put(object, at, value === null ? false : null)
      }
      putValue(backend, object, at, value)
    }
    const now = shownAt(backend, object, at)?.id
    const key = typeof at === 'string' ? at : null
    if (now !== was?.id) this.journal.push({ kind: 'put', object, key, was, now, typed })
  }

  increment(object: string, at: string | number, by: number): void {
    const { id } = shownAt(this.#backend, object, at)!
    this.#backend.increment(object, at, by)
    this.journal.push({ kind: 'increment', object, key: typeof at === 'string' ? at : null, id, by })
  }

  spliceList(object: string, index: number, count: number, values: readonly Value[]): void {
    const backend = this.#backend
    if (count === 0 && values.length === 0) return
    const removed = elementsOf(backend, object, index, index + count)
    const [left, right] = [this.#idAt(object, index - 1), this.#idAt(object, index + count)]
    if (count > 0) backend.splice(object, index, count)
    const added = values.map((value, i): Run => {
      putValue(backend, object, index + i, value, true)
      return [this.#idAt(object, index + i)!, 1]
    })
    this.journal.push({ kind: 'list', object, index, left, right, removed, added })
  }

  /** An end that falls inside a surrogate pair moves past it. */
  spliceText(object: string, index: number, count: number, text: string): void {
    const backend = this.#backend
    const left = this.#idAt(object, index - 1)
    const end = index + count
    if (left && left === this.#idAt(object, index)) index++
    const removed = elementsOf(backend, object, index, end, true)
    count = removed.reduce((sum, held) => sum + widthOf(held), 0)
    if (count === 0 && text === '') return
    const right = this.#idAt(object, index + count)
    if (count > 0) backend.splice(object, index, count, '')
    const before = backend.pendingOps()
    if (text) backend.splice(object, index, 0, text)
    const added: Run[] = text ? [[this.#idAt(object, index)!, backend.pendingOps() - before]] : []
    this.journal.push({ kind: 'text', object, index, left, right, removed, added })
  }

  /** Makes a text equal `after` by few insertions and deletions. `spend` is told of what is new. */
  updateText(object: string, after: string, spend: (text: string) => void): void {
    const backend = this.#backend
    const before = backend.text(object)
    const { start, count, text } = difference(before, after)
    spend(text)
    if (count === 0 || text === '') return this.spliceText(object, start, count, text)
    let from = Math.max(0, start - MARGIN)
    if (isLow(before, from)) from--
    const end = start + count + MARGIN
    const old = elementsOf(backend, object, from, end, true)
    backend.updateText(object, after)
    const now = elementsOf(backend, object, from, end + text.length - count, true)
    const ids = now.map(({ id }) => id)
    const oldIds = old.map(({ id }) => id)
    for (const gap of gaps(oldIds, ids)) {
      this.journal.push({
        kind: 'text',
        object,
        index: from + gap.from,
        left: oldIds[gap.from - 1],
        right: ids[gap.toEnd],
        removed: old.slice(gap.from, gap.fromEnd),
        added: ids.slice(gap.to, gap.toEnd).map((id) => [id, 1]),
      })
    }
  }

  #idAt(object: string, index: number): string | undefined {
    return index < 0 ? undefined : shownAt(this.#backend, object, index)?.id
  }
}

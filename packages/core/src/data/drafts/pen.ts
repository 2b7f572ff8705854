import { isCounter } from '@automerge/automerge/slim'
import { sameValue } from '../../base/values/encoding.js'
import { isFields, isList, type Fields, type Scalar, type Value } from '../../base/values/shape.js'
import { isDerived } from '../changes/derive.js'
import { isScalar, putValue, storedScalar, type Backend, type Shares } from '../changes/stored.js'
import { difference, differences } from './difference.js'
import { expandOf, marksOf, runsOf, type Mark } from './format.js'
import { elementsOf, heldAt, joined, shownAt, widthOf, type Held, type Step } from './held.js'
import type { Marking, Run, Write } from './journal.js'

function mayShowAlready(was: Held, value: Scalar): boolean {
  const [stored, type] = storedScalar(value)
  const isComparable =
    type === 'boolean' || type === 'str' || (type === 'int' && typeof was.value === 'number')
  return was.type === type && (!isComparable || was.value === stored)
}

/** Whether a value is lists and maps with nothing else in them. */
const isBare = (value: Value): boolean =>
  (isList(value) || isFields(value)) && Object.values(value).every(isBare)

/** Writes checked values into a change in the making, and keeps a journal from which that can be undone. */
export class Pen {
  readonly journal: Write[] = []
  readonly #backend: Backend

  constructor(backend: Backend) {
    this.#backend = backend
  }

  /** Writes under a stored key or at an index. `undefined` deletes a key. Gives the id of what then shows. */
  put(object: string, at: Step, value: Value | undefined, shares?: Shares): string | undefined {
    const backend = this.#backend
    const held = heldAt(backend, object, at)
    const was = joined(backend, held)
    const settled = held.length === 1 && !isDerived(was!.id)
    let typed = false
    if (value === undefined) {
      if (was) backend.delete(object, at)
    } else {
      if (was?.type === 'text' && typeof value === 'string') {
        const { from, fromEnd, to, toEnd } = difference(backend.text(was.id), value)
        const size = fromEnd - from + toEnd - to
        if (settled && size === 0) return was.id
        typed = size === 1
      } else if (was && !settled && isScalar(value) && mayShowAlready(was, value)) {
        // Automerge skips a value that already shows. It must be written, to win over defaults and conflicts.
        backend.put(object, at, value === null ? false : null)
      }
      // To replace a list or map is not to start one.
      putValue(
        backend,
        object,
        at,
        value,
        false,
        was?.type === (isList(value) ? 'list' : 'map') ? undefined : shares,
      )
    }
    const now = shownAt(backend, object, at)?.id
    const key = typeof at === 'string' ? at : null
    const isWhole = isList(value) || isFields(value) ? isBare(value) : !isCounter(value)
    if (now !== was?.id)
      this.journal.push({ kind: 'put', object, key, was, now, value: isWhole ? value : undefined, typed })
    return now
  }

  increment(object: string, at: Step, by: number): void {
    const { id } = shownAt(this.#backend, object, at)!
    this.#backend.increment(object, at, by)
    this.journal.push({ kind: 'increment', object, key: typeof at === 'string' ? at : null, id, by })
  }

  /** Gives the ids of the new elements. */
  spliceList(object: string, index: number, count: number, values: readonly Value[]): string[] {
    const backend = this.#backend
    if (count === 0 && values.length === 0) return []
    const removed = elementsOf(backend, object, index, index + count)
    const [left, right] = [this.#idAt(object, index - 1), this.#idAt(object, index + count)]
    if (count > 0) backend.splice(object, index, count)
    const ids = values.map((value, i) => {
      putValue(backend, object, index + i, value, true)
      return this.#idAt(object, index + i)!
    })
    this.journal.push({ kind: 'list', object, index, left, right, removed, added: ids.map((id) => [id, 1]) })
    return ids
  }

  /** Inserts characters, or one block. An end that falls inside a surrogate pair moves past it. */
  spliceText(object: string, index: number, count: number, text: string | Fields): void {
    const backend = this.#backend
    const left = this.#idAt(object, index - 1)
    const end = index + count
    if (left && left === this.#idAt(object, index)) index++
    const removed = elementsOf(backend, object, index, end, true)
    count = removed.reduce((sum, held) => sum + widthOf(held), 0)
    if (count === 0 && text === '') return
    const right = this.#idAt(object, index + count)
    const marks = count > 0 ? marksOf(backend, object, index, index + count) : undefined
    if (count > 0) backend.splice(object, index, count, '')
    const before = backend.pendingOps()
    if (typeof text !== 'string') putValue(backend, object, index, text, true)
    else if (text) backend.splice(object, index, 0, text)
    const length = typeof text === 'string' ? backend.pendingOps() - before : 1
    const added: Run[] = text ? [[this.#idAt(object, index)!, length]] : []
    this.journal.push({ kind: 'text', object, index, left, right, removed, added, marks })
  }

  /** Makes a text equal `after` by few insertions and deletions. `spend` is first told of what is new. */
  updateText(object: string, after: string, spend: (text: string) => void): void {
    const found = differences(this.#backend.text(object), after)
    for (const { to, toEnd } of found) spend(after.slice(to, toEnd))
    for (const { from, fromEnd, to, toEnd } of found)
      this.spliceText(object, from, fromEnd - from, after.slice(to, toEnd))
  }

  /** Puts marks on a text. Those of one name must not overlap. */
  mark(object: string, marks: readonly Mark[]): void {
    if (marks.length === 0) return
    const backend = this.#backend
    const old = backend.marks(object)
    const stretches = marks.flatMap(({ name, value, start, end, expand }): Marking['stretches'] =>
      runsOf(old, name, start, end).flatMap((run) => {
        if (sameValue(run.value, value)) return []
        const whole = old.find((mark) => mark.name === name && mark.start <= run.start && mark.end >= run.end)
        const was = { ...run, expand: whole ? expandOf(backend, object, whole) : expand }
        return {
          first: this.#idAt(object, run.start)!,
          last: this.#idAt(object, run.end - 1)!,
          was,
          now: value,
        }
      }),
    )
    for (const { name, value, start, end, expand } of marks) {
      if (value === null) backend.unmark(object, { start, end, expand }, name)
      else if (typeof value === 'string') backend.mark(object, { start, end, expand }, name, value)
      else backend.mark(object, { start, end, expand }, name, ...storedScalar(value as Scalar))
    }
    if (stretches.length > 0) this.journal.push({ kind: 'marks', object, stretches })
  }

  #idAt(object: string, index: number): string | undefined {
    return index < 0 ? undefined : shownAt(this.#backend, object, index)?.id
  }
}

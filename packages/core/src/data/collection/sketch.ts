import { setField, type Fields, type Scalar, type Value } from '../../base/values/shape.js'
import type { Op, OpId } from '../changes/columns.js'
import type { SimpleChange } from '../changes/simple.js'
import { appKey, POSITION, REMOVED } from '../changes/stored.js'
import { readChange, type Written } from '../screening/screen.js'
import { deriveAdd, type History } from './history.js'

/** Past this many changes, going over them all again for each new one costs more than a document does. */
const MOST_CHANGES = 32

/** What an item's top map holds. */
export interface Outcome {
  fields: Fields
  position: unknown
  removed: unknown
}

/** The value under a key, and the id of the operation that wrote it. */
export interface Slot {
  op: string
  value: Value
}

const nameOf = (id: OpId | string | null | undefined): string | undefined =>
  typeof id === 'object' && id ? `${id.counter}@${id.actor}` : undefined

/** Whether Automerge shows a scalar as it is written. */
const isPlain = (value: Op['value']): value is Scalar =>
  value !== undefined && (typeof value !== 'number' || (Number.isFinite(value) && !Object.is(value, -0)))

/**
 * An item without its Automerge document. It follows only the commonest history: one change after another, each
 * replacing or deleting top-level scalars and texts, exactly as Automerge writes them. There is then nothing to
 * merge, and nothing to turn away.
 */
export class Sketch {
  /** By stored key. */
  readonly slots: Map<string, Slot> = new Map()
  /** How many changes each actor has made. */
  readonly counts: Map<string, number> = new Map()
  /** Every change so far, the derived one first. */
  readonly changes: Uint8Array[]
  /** The change that this client has just made on it, which need not be read again. */
  made: SimpleChange | null = null
  hash: string
  maxOp: number

  /** The sketch of a history, or `null` if that needs a document. */
  static of(id: string, { adds, changes, seeded }: History): Sketch | null {
    // Automerge would mend half a surrogate pair, which only a modified client logs.
    if (seeded || adds.length !== 1 || changes.length > MOST_CHANGES || adds[0].value.includes('\\ud'))
      return null
    const sketch = new Sketch(id, adds[0])
    return changes.every((change) => sketch.take(change)) ? sketch : null
  }

  private constructor(id: string, add: History['adds'][number]) {
    const first = deriveAdd(id, add, (key, { counter, actor }, value) =>
      this.slots.set(key, { op: `${counter}@${actor}`, value }),
    )
    this.changes = [first.bytes]
    this.hash = first.hash
    this.maxOp = first.maxOp
  }

  get outcome(): Outcome {
    const { slots } = this
    const fields = {}
    for (const key of [...slots.keys()].sort()) {
      const name = appKey(key)
      if (name !== null) setField(fields, name, slots.get(key)!.value)
    }
    return { fields, position: slots.get(POSITION)?.value, removed: slots.get(REMOVED)?.value }
  }

  /** Applies the next change. If it gives false, the change needs a document, and this sketch is spoilt. */
  take(written: Written): boolean {
    const { slots, counts, made } = this
    const change = made?.bytes === written.bytes ? made : readChange(written)
    this.made = null
    if (change?.dep !== this.hash || change.startOp !== this.maxOp + 1) return false
    const { actor, seq } = change
    if (seq !== (counts.get(actor) ?? 0) + 1) return false
    counts.set(actor, seq)
    this.hash = change.hash
    this.changes.push(written.bytes)
    /** The text that the last operations have made, and its last element. */
    let typing: { slot: { op: string; value: string }; last: string | undefined } | null = null
    for (const { action, obj, at, pred, value } of change.ops) {
      const own = `${++this.maxOp}@${actor}`
      if (obj) {
        const isNext =
          typing &&
          nameOf(obj) === typing.slot.op &&
          typeof at !== 'string' &&
          nameOf(at) === typing.last &&
          !pred
        if (!isNext || action !== 'set' || typeof value !== 'string' || value === '') return false
        typing!.slot.value += value
        typing!.last = own
        continue
      }
      if (typeof at !== 'string' || nameOf(pred) !== slots.get(at)?.op) return false
      typing = action === 'makeText' ? { slot: { op: own, value: '' }, last: undefined } : null
      if (typing) slots.set(at, typing.slot)
      else if (isPlain(value)) slots.set(at, { op: own, value })
      else if (action !== 'del' || !slots.delete(at)) return false
    }
    return true
  }
}

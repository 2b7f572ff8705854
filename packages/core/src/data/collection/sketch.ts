import { ImmutableString, type DecodedChange } from '@automerge/automerge/slim'
import { setField, type Fields, type Value } from '../../base/values/shape.js'
import { appKey, POSITION, REMOVED } from '../changes/stored.js'
import { ROOT } from '../drafts/held.js'
import { readChange, type Written } from '../screening/screen.js'
import { deriveAdd, type History } from './history.js'

/** Past this many changes, going over them all again for each new one costs more than a document does. */
const MOST_CHANGES = 32

type Op = DecodedChange['ops'][number] & { elemId?: string; insert?: boolean }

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

/** The value that a `set` writes, where `decodeChange` gives it exactly. */
function scalarOf({ value, datatype }: Op): Value | undefined {
  if (datatype === 'int') return Number.isSafeInteger(value) ? value : undefined
  if (datatype === 'float64') return typeof value === 'number' && value !== 0 ? value : undefined
  if (datatype !== undefined) return undefined
  if (typeof value === 'string') return Object.freeze(new ImmutableString(value))
  return typeof value === 'boolean' || value === null ? value : undefined
}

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
    const { slots, counts } = this
    const change = readChange(written)
    if (change?.deps.length !== 1 || change.deps[0] !== this.hash || change.startOp !== this.maxOp + 1)
      return false
    const { actor, seq } = change
    if (seq !== (counts.get(actor) ?? 0) + 1) return false
    counts.set(actor, seq)
    this.hash = change.hash
    this.changes.push(written.bytes)
    /** The text that the last operations have made, and its last element. */
    let typing: { slot: { op: string; value: string }; last: string } | null = null
    for (const op of change.ops as Op[]) {
      const { action, obj, key, pred, value } = op
      const own = `${++this.maxOp}@${actor}`
      if (obj !== ROOT) {
        const isNext = obj === typing?.slot.op && op.insert && op.elemId === typing.last && pred.length === 0
        if (!isNext || action !== 'set' || typeof value !== 'string' || value === '' || op.datatype)
          return false
        typing!.slot.value += value
        typing!.last = own
        continue
      }
      const old = slots.get(key)?.op
      if (key === undefined || op.insert || pred.length !== (old ? 1 : 0) || pred[0] !== old) return false
      const scalar = action === 'set' ? scalarOf(op) : undefined
      typing = action === 'makeText' ? { slot: { op: own, value: '' }, last: '_head' } : null
      if (typing) slots.set(key, typing.slot)
      else if (scalar !== undefined) slots.set(key, { op: own, value: scalar })
      else if (action !== 'del' || !slots.delete(key)) return false
    }
    return true
  }
}

import { ImmutableString } from '@automerge/automerge/slim'
import { Reader } from '@kith/log'
import { runs, signed, type Outline } from '../../base/outline.js'
import { writeChange, type Op, type OpId } from './columns.js'

/** Past this many operations, Automerge reads a change sooner. */
const MOST_OPS = 4096

const ACTIONS: Partial<Record<number, Op['action']>> = { 1: 'set', 3: 'del', 4: 'makeText' }

/** A change with one dependency and no message, which only writes or deletes simple scalars, and makes and fills texts. */
export interface SimpleChange {
  readonly bytes: Uint8Array
  readonly hash: string
  readonly dep: string
  readonly actor: string
  readonly seq: number
  readonly startOp: number
  readonly ops: readonly Op[]
}

/** A column's values, one for each row. The outline has checked how many there are. */
function rowsOf<T>(column: Uint8Array | undefined, read: (reader: Reader) => T): (T | undefined)[] {
  const rows: (T | undefined)[] = []
  runs(column, read, (value, count, at) => void ((rows.length = at + count), rows.fill(value, at)))
  return rows
}

function summed(steps: (number | undefined)[]): (number | undefined)[] {
  let sum = 0
  return steps.map((step) => (step === undefined ? undefined : (sum += step)))
}

function valueOf(type: number, bytes: Uint8Array, isCharacter: boolean): Op['value'] {
  if (type <= 2) return type === 0 ? null : type === 2
  if (type === 4) return signed(new Reader(bytes, 'change'))
  if (type === 5) return new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getFloat64(0, true)
  const text = bytes.length === 1 ? String.fromCharCode(bytes[0]) : decoder.decode(bytes)
  return isCharacter ? text : Object.freeze(new ImmutableString(text))
}

const decoder = /* @__PURE__ */ new TextDecoder()

function opsOf({ columns, actor, others, ops }: Outline): Op[] {
  const actors = [actor, ...others]
  const numbers = (spec: number): (number | undefined)[] =>
    rowsOf(columns.get(spec), (reader) => reader.uint())
  const steps = (spec: number): (number | undefined)[] => summed(rowsOf(columns.get(spec), signed))
  const ids =
    (index: (number | undefined)[], counters: (number | undefined)[]) =>
    (at: number): OpId | null =>
      counters[at]! > 0 && counters[at]! < 2 ** 31
        ? { counter: counters[at]!, actor: actors[index[at]!] }
        : null
  const [objectAt, elementAt, predAt] = [
    ids(numbers(1), numbers(2)),
    ids(numbers(17), steps(19)),
    ids(numbers(113), steps(115)),
  ]
  const [keys, actions, types, predCounts] = [
    rowsOf(columns.get(21), (reader) => reader.text()),
    numbers(66),
    numbers(86),
    numbers(112),
  ]
  const values = new Reader(columns.get(87) ?? new Uint8Array(), 'change')
  let preds = 0
  return Array.from({ length: ops }, (_, at) => {
    const [action, obj, type] = [ACTIONS[actions[at]!]!, objectAt(at), types[at] ?? 0]
    const value =
      action === 'set' ? valueOf(type % 16, values.raw(Math.floor(type / 16)), obj !== null) : undefined
    return {
      action,
      obj,
      at: keys[at] ?? elementAt(at),
      value,
      pred: (predCounts[at] && predAt(preds++)) || undefined,
    }
  })
}

/**
 * Reads a simple change without the WebAssembly; `null` for any other. The reading is loose, and is trusted only if
 * writing it again gives the very same bytes. So it cannot differ from Automerge's.
 */
export function readSimple(outline: Outline): SimpleChange | null {
  const { bytes, deps, actor, seq, startOp, time } = outline
  if (
    deps.length !== 1 ||
    startOp < 1 ||
    outline.ops > MOST_OPS ||
    outline.preds > outline.ops ||
    !Number.isSafeInteger(time)
  )
    return null
  try {
    const ops = opsOf(outline)
    const again = ops.every(({ action }) => action) && writeChange(actor, deps[0], startOp, ops, seq, time)
    const isSame =
      again && again.bytes.length === bytes.length && again.bytes.every((byte, at) => byte === bytes[at])
    return isSame ? { bytes, hash: again.hash, dep: deps[0], actor, seq, startOp, ops } : null
  } catch {
    return null
  }
}

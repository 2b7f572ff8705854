import * as A from '@automerge/automerge/slim'
import { concat } from '@kith/log'
import { invalid } from '../../base/errors.js'
import type { Scalar, Value } from '../../base/values/shape.js'
import { writeChange, type Op, type OpId } from '../changes/columns.js'
import type { ChangeOptions, Made } from '../changes/replica.js'
import { storedScalar, type Backend } from '../changes/stored.js'
import { ROOT } from '../drafts/held.js'
import type { Sketch, Slot } from './sketch.js'

/** The answer of a call that only a real document can serve. */
const NEEDS_DOCUMENT = Symbol('needs a document')

/** Whether a sketch can read and write a value by itself. */
export const isSimple = (value: Value): value is Scalar =>
  value === null ||
  typeof value === 'boolean' ||
  (typeof value === 'number' && Number.isFinite(value)) ||
  (typeof value === 'object' && Object.hasOwn(value, 'val') && A.isImmutableString(value))

function opIdOf(id: string): OpId {
  const at = id.indexOf('@')
  return { counter: Number(id.slice(0, at)), actor: id.slice(at + 1) }
}

/** One change to a sketch. It answers the calls for top-level scalars as Automerge's backend would. */
class Scribble {
  readonly ops: Op[] = []
  readonly slots: Map<string, Slot>
  readonly #actor: string
  readonly #startOp: number

  constructor(sketch: Sketch, actor: string) {
    this.slots = new Map(sketch.slots)
    this.#actor = actor
    this.#startOp = sketch.maxOp + 1
  }

  answer(name: string | symbol, [object, key, stored, type]: unknown[]): unknown {
    if (name === 'text' && key === undefined) {
      for (const { op, value } of this.slots.values())
        if (op === object && typeof value === 'string') return value
    }
    if (object !== ROOT) return NEEDS_DOCUMENT
    if (name === 'keys' && key === undefined) return [...this.slots.keys()].sort()
    if (typeof key !== 'string') return NEEDS_DOCUMENT
    if (name === 'getAll' && stored === undefined) return this.#getAll(key)
    if (name === 'delete') return this.#write(key, undefined)
    const value = (type === 'str' ? new A.ImmutableString(stored as string) : stored) as Value
    const isPlain =
      name === 'put' && isSimple(value) && (type ?? storedScalar(value)[1]) === storedScalar(value)[1]
    return isPlain ? this.#write(key, value) : NEEDS_DOCUMENT
  }

  #getAll(key: string): unknown {
    const slot = this.slots.get(key)
    if (!slot) return []
    if (typeof slot.value === 'string') return [['text', slot.op]]
    if (!isSimple(slot.value)) return NEEDS_DOCUMENT
    const [stored, type] = storedScalar(slot.value)
    return [[type, stored, slot.op]]
  }

  #write(key: string, value: Scalar | undefined): void {
    const old = this.slots.get(key)
    const shows = (was: Value): boolean => isSimple(was) && storedScalar(was)[0] === storedScalar(value!)[0]
    // Automerge makes no operation for these either.
    if (value === undefined ? !old : old && shows(old.value)) return
    const op = `${this.#startOp + this.ops.length}@${this.#actor}`
    this.ops.push({
      action: value === undefined ? 'del' : 'set',
      obj: null,
      at: key,
      value,
      pred: old && opIdOf(old.op),
    })
    if (value === undefined) this.slots.delete(key)
    else this.slots.set(key, { op, value })
  }
}

/**
 * Makes a change on top of a sketch, byte for byte as Automerge would, without taking it in. If `run` does more
 * than read and write top-level scalars, a document is built at that moment, and takes over.
 */
export function changeSketch(
  sketch: Sketch,
  actor: string,
  { message, time }: ChangeOptions,
  run: (backend: Backend) => void,
): Made | null {
  const scribble = new Scribble(sketch, actor)
  let real = null as Backend | null
  let isOver = false

  function build(): Backend {
    if (isOver) invalid('A draft can be used only inside its update(), and not after an await.')
    const backend = A.getBackend(A.load(concat(sketch.changes), { actor }))
    for (const { at, value } of scribble.ops) {
      if (value === undefined) backend.delete(ROOT, at as string)
      else backend.put(ROOT, at as string, ...storedScalar(value as Scalar))
    }
    return backend
  }

  const call = (name: string | symbol, args: unknown[]): unknown => {
    const answer = real ? NEEDS_DOCUMENT : scribble.answer(name, args)
    return answer === NEEDS_DOCUMENT
      ? Reflect.apply(Reflect.get((real ??= build()), name), real, args)
      : answer
  }

  try {
    if (message || time < 0) real = build()
    run(
      new Proxy(
        {},
        {
          get:
            (_, name) =>
            (...args: unknown[]) =>
              call(name, args),
        },
      ) as Backend,
    )
    if (!real) {
      const seq = (sketch.counts.get(actor) ?? 0) + 1
      const [dep, startOp, { ops }] = [sketch.hash, sketch.maxOp + 1, scribble]
      if (ops.length === 0) return null
      sketch.made = {
        ...writeChange(actor, dep, startOp, ops, seq, time),
        dep,
        actor,
        seq,
        startOp,
        ops,
      }
      return sketch.made
    }
    if (real.pendingOps() > 0) real.commit(message, time)
    const made = real.getChanges([sketch.hash])
    // Asked for a version during a change, Automerge commits what there is so far as a change of its own.
    if (made.length > 1) invalid("An item's history and heads cannot be read inside its own update().")
    return made.length > 0 ? { bytes: made[0], hash: real.getHeads()[0] } : null
  } finally {
    real?.free()
    real = null
    isOver = true
  }
}

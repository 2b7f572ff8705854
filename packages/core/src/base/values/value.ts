import { Counter, ImmutableString, isCounter, isImmutableString } from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import type { FileRef } from '../../api/files.js'
import type { Path } from '../../api/values.js'
import { invalid } from '../errors.js'
import { copyOf, isLeaf, lend, originalOf } from './lent.js'
import { isFields, isList, setField, type Fields, type Scalar, type Value } from './shape.js'

export * from './shape.js'

/** The most that one write may add: its text as UTF-8, its bytes, and 8 bytes for each value. */
export const MAX_WRITE_BYTES: number = 2 * 1024 * 1024

/** The deepest that lists and maps may nest. */
export const MAX_DEPTH = 64

/** A path as a developer would write it. */
export function showPath(path: Path): string {
  const steps = path.map((step) =>
    typeof step === 'string' && /^[A-Za-z_$][\w$]{0,63}$/.test(step)
      ? `.${step}`
      : `[${JSON.stringify(typeof step === 'string' ? step.slice(0, 64) : step)}]`,
  )
  return steps.join('').replace(/^\./, '') || 'the top'
}

/** Counts what one write adds, and refuses it as soon as it is past the limit. */
export class Budget {
  spent = 0
  #limit: number
  #held: Value | undefined

  /** `held` is data that the write may repeat, on top of the limit. It is measured only if need be. */
  constructor(limit = MAX_WRITE_BYTES, held?: Value) {
    this.#limit = limit
    this.#held = held
  }

  spend(bytes: number): void {
    if ((this.spent += bytes) <= this.#limit) return
    if (this.#held) this.#limit += sizeOf(this.#held)
    this.#held = undefined
    if (this.spent <= this.#limit) return
    const limit = `${MAX_WRITE_BYTES} bytes`
    throw new KithError('too-large', `One write may add at most ${limit}. Split it, or use files.add().`)
  }

  /** Counts a text, and gives it as UTF-8 can hold it: half a surrogate pair becomes U+FFFD. */
  text(text: string): string {
    this.spend(text.length)
    if (!/[^\0-\x7f]/.test(text)) return text
    let [extra, hasSurrogate] = [0, false]
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at)
      if (unit < 0x80) continue
      const isHalf = unit >= 0xd800 && unit < 0xe000
      const isPair = isHalf && text.codePointAt(at)! > 0xffff
      extra += unit < 0x800 ? 1 : 2
      if (isPair) at++
      else hasSurrogate ||= isHalf
    }
    this.spend(extra)
    return hasSurrogate ? text.replace(/\p{Surrogate}/gu, '\ufffd') : text
  }
}

/** What writing a checked value counts for. */
export function sizeOf(value: Value): number {
  const budget = new Budget(Infinity)
  const visit = (part: Value): void => {
    budget.spend(8 + (part instanceof Uint8Array ? originalOf(part).length : 0))
    if (isList(part)) part.forEach(visit)
    else if (isFields(part)) Object.entries(part).forEach(([key, field]) => (budget.text(key), visit(field)))
    else if (typeof part === 'string' || isImmutableString(part)) budget.text(`${part}`)
  }
  visit(value)
  return budget.spent
}

/**
 * A frozen copy of an app's value, with sorted keys and without `undefined` fields. It reads through
 * proxies. Throws `invalid-value` or `too-large`, naming the path.
 */
export function clean(input: unknown, at: Path = [], budget = new Budget()): Value {
  const path = [...at]
  const parents: unknown[] = []
  const refuse = (what: string): never => invalid(`Cannot store ${what}, at ${showPath(path)}.`)

  function child(value: unknown, step: string | number): Value {
    path.push(step)
    const copy = visit(value)
    path.pop()
    return copy
  }

  function visit(value: unknown): Value {
    budget.spend(8)
    if (typeof value === 'string') return budget.text(value)
    if (typeof value === 'number') return value === 0 ? 0 : value
    if (typeof value === 'boolean' || value === null) return value
    if (value === undefined) return refuse('undefined (use null)')
    if (typeof value !== 'object') return refuse(`a ${typeof value}`)
    if (!Array.isArray(value) && !isFields(value)) return scalar(value)
    if (parents.includes(value)) refuse('a value that contains itself')
    if (path.length >= MAX_DEPTH) {
      throw new KithError(
        'too-large',
        `Values nest at most ${MAX_DEPTH} deep, at ${showPath(path.slice(0, 8))}….`,
      )
    }
    parents.push(value)
    const copy = Array.isArray(value) ? [] : {}
    if (Array.isArray(value)) {
      for (let at = 0; at < value.length; at++) (copy as Value[])[at] = child(value[at], at)
    } else {
      for (const key of Object.keys(value).sort()) {
        const field = value[key]
        if (field !== undefined) setField(copy, budget.text(key), child(field, key))
      }
    }
    parents.pop()
    return Object.freeze(copy)
  }

  function scalar(value: object): Scalar {
    if (isLeaf(value)) {
      if (value instanceof Uint8Array) budget.spend(value.length)
      else if (Number.isNaN(+value)) refuse('an invalid Date')
      return lend(copyOf(value))
    }
    if (isImmutableString(value)) return Object.freeze(new ImmutableString(budget.text(value.val)))
    if (!isCounter(value)) return refuse(`a ${value.constructor?.name ?? 'class instance'} (use plain data)`)
    return Number.isSafeInteger(value.value)
      ? Object.freeze(new Counter(value.value))
      : refuse('a Counter that is not whole')
  }

  return visit(input)
}

/** `clean`, for the top of a document or an item. */
export function cleanFields(input: unknown, what: string, budget?: Budget): Fields {
  if (Array.isArray(input) || !isFields(input))
    invalid(`${what} must be a plain object, such as { items: [] }.`)
  return clean(input, [], budget) as Fields
}

const isHex = (value: unknown): boolean => typeof value === 'string' && /^[0-9a-f]{64}$/.test(value)

/** Whether a value is what `files.add` gave. */
export function isFileRef(value: unknown): value is FileRef {
  const ref = value as Partial<FileRef> | null | undefined
  return isHex(ref?.key) && isHex(ref!.id) && typeof ref!.size === 'number'
}

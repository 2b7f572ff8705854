import { isFields, isList, setField, type Value } from './shape.js'

// Dates and bytes cannot be frozen, so an app can change those that it reads. Each has an original that no app
// sees, and only originals are compared, encoded and stored.

type Leaf = Date | Uint8Array
type Loan = readonly [lent: Leaf, original: Leaf]

const originals = new WeakMap<object, Leaf>()
const loans = new WeakMap<object, Loan[]>()

/** Going over more bytes than this at each edit would cost more than the edit. */
const MOST_CHECKED = 64 * 1024

/** A copy of a date or of bytes. */
export const copyOf = <T extends Leaf>(leaf: T): T =>
  (leaf instanceof Date ? new Date(+leaf) : new Uint8Array(leaf)) as T

/** Whether two values are equal dates, or equal bytes. */
export function sameLeaf(a: Leaf, b: unknown): boolean {
  if (a instanceof Date) return b instanceof Date && +a === +b
  if (!(b instanceof Uint8Array) || a.length !== b.length) return false
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false
  return true
}

/** Whether a value is a date or bytes. */
export const isLeaf = (value: unknown): value is Leaf => value instanceof Date || value instanceof Uint8Array

/** A copy that an app may be given. Nobody else may hold `original`. */
export function lend<T extends Leaf>(original: T): T {
  const lent = copyOf(original)
  originals.set(lent, original)
  return lent
}

/** What a date or bytes were when they were lent. */
export const originalOf = <T extends Leaf>(leaf: T): T => (originals.get(leaf) as T | undefined) ?? leaf

function loansIn(value: Value): readonly Loan[] {
  if (isLeaf(value)) return [[value, originalOf(value)]]
  if (!isList(value) && !isFields(value)) return []
  let found = loans.get(value)
  if (!found) loans.set(value, (found = Object.values(value).flatMap(loansIn)))
  return found
}

const isIntact = ([lent, original]: Loan): boolean =>
  original instanceof Uint8Array && original.length > MOST_CHECKED
    ? original.length === (lent as Uint8Array).length
    : sameLeaf(original, lent)

/** A frozen value, with fresh copies for the dates and bytes that an app has changed. The rest keeps its identity. */
export function intact<T extends Value>(value: T): T {
  if (loansIn(value).every(isIntact)) return value
  if (isLeaf(value)) return lend(originalOf(value))
  const copy = isList(value) ? [] : {}
  for (const [key, part] of Object.entries(value!)) setField(copy, key, intact(part))
  return Object.freeze(copy) as T
}

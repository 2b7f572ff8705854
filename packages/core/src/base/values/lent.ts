import { isFields, isList, setField, type Value } from './shape.js'

// Dates and bytes cannot be frozen, so an app can change those that it reads. Each has an original that no app
// sees, and only originals are compared, encoded and stored.

type Leaf = Date | Uint8Array

/** Says whether the dates and bytes of a value are still as they were lent. */
type Check = () => boolean

const originals = new WeakMap<object, Leaf>()
const checks = new WeakMap<object, Check | null>()

// Going over more than this at each edit would cost more than the edit. So a long list or map is checked only
// when it has changed, and of large bytes only the length is.
const MOST_BYTES = 64 * 1024
const MOST_PARTS = 64

/** A copy of a date or of bytes. */
export const copyOf = <T extends Leaf>(leaf: T): T =>
  (leaf instanceof Date ? new Date(+leaf) : new Uint8Array(leaf)) as T

/** Whether two values are equal dates, or equal bytes. */
export function sameLeaf(a: Leaf, b: unknown): boolean {
  if (a instanceof Date) return b instanceof Date && a.getTime() === b.getTime()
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

function checkLeaf(lent: Leaf): Check {
  const original = originalOf(lent)
  if (original instanceof Date) {
    const time = original.getTime()
    return () => (lent as Date).getTime() === time
  }
  const { length } = original
  return length > MOST_BYTES ? () => (lent as Uint8Array).length === length : () => sameLeaf(original, lent)
}

/** `null` for a value that has no date or bytes. */
function checkOf(value: Value): Check | null {
  if (typeof value !== 'object' || value === null) return null
  let check = checks.get(value)
  if (check !== undefined) return check
  if (isLeaf(value)) return checkLeaf(value)
  const parts: Check[] = []
  for (const part of isList(value) ? value : isFields(value) ? Object.values(value) : [])
    if ((check = checkOf(part))) parts.push(check)
  let isDone = false
  const all = (): boolean => {
    const holds = isDone || parts.every((part) => part())
    isDone = holds && parts.length > MOST_PARTS
    return holds
  }
  checks.set(value, (check = parts.length > 1 ? all : (parts[0] ?? null)))
  return check
}

/** Most items are flat, and telling so is quicker than keeping a check for each version. */
function isFlat(value: Value): boolean {
  if (!isFields(value)) return false
  for (const key in value) if (typeof value[key] === 'object') return false
  return true
}

/** A frozen value, with fresh copies for the dates and bytes that an app has changed. The rest keeps its identity. */
export function intact<T extends Value>(value: T): T {
  if (isFlat(value) || checkOf(value)?.() !== false) return value
  if (isLeaf(value)) return lend(originalOf(value))
  const copy = isList(value) ? [] : {}
  for (const [key, part] of Object.entries(value!)) setField(copy, key, intact(part))
  return Object.freeze(copy) as T
}

import { Counter, isCounter } from '@automerge/automerge/slim'
import { copyOf, isLeaf } from '../../base/values/lent.js'
import { isFields, setField, type Value } from '../../base/values/shape.js'
import { MAX_DEPTH } from '../../base/values/value.js'

/** How a value is made ready for an edit's callback to change. */
export interface Thawing {
  /** Whether a value is ready as it is. */
  isReady(value: object): boolean
  /** Whether a map or list is not the app's to change, although it is not frozen. */
  isForeign(value: object): boolean
  counter(value: number): Counter
  /** How many more maps and lists to look into. */
  reach: number
}

/**
 * An app's value, with a copy in place of each part that cannot be changed as plain data is: frozen data, a
 * framework's store, a counter. All else keeps its identity.
 */
export function thaw(value: unknown, how: Thawing, isCopy = false, depth = 0): unknown {
  if (typeof value !== 'object' || value === null || how.isReady(value)) return value
  if (isLeaf(value)) return isCopy ? copyOf(value) : value
  const isList = Array.isArray(value)
  if (!isList && !isFields(value)) return isCounter(value) ? how.counter(value.value) : value
  isCopy = Object.isFrozen(value) || how.isForeign(value)
  // A value that contains itself is refused when it is written.
  if (depth > MAX_DEPTH || (!isCopy && (how.reach -= isList ? value.length + 1 : 1) < 0)) return value
  const thawed = isCopy ? (isList ? [] : {}) : value
  for (const [key, part] of Object.entries(value)) {
    const ready = thaw(part, how, isCopy, depth + 1)
    if (isCopy || !Object.is(ready, part)) setField(thawed, key, ready)
  }
  return thawed
}

/** A counter that is changed as a draft's is. */
export function counterOf(value: number): Counter {
  const counter = new Counter(value)
  const increment = (by = 1): number => (counter.value += by)
  return Object.defineProperties(counter, {
    increment: { value: increment },
    decrement: { value: (by = 1) => increment(-by) },
  })
}

/** A copy of frozen data that a callback may change. */
export const thawed = (value: Value | undefined): unknown =>
  thaw(value, { isReady: () => false, isForeign: () => true, counter: counterOf, reach: 0 }, true)

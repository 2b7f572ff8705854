import { Counter, ImmutableString, isCounter } from '@automerge/automerge/slim'
import { base64 } from '@scure/base'
import { invalid } from '../errors.js'
import { isLeaf, lend, originalOf, sameLeaf } from './lent.js'
import { isFields, isList, type Value } from './shape.js'
import { MAX_DEPTH } from './value.js'

// What JSON lacks travels as a string: this character, a letter for the type, then the value.
const TAG = '\u0001'

const tagged = (letter: string, body: string | number): string => JSON.stringify(TAG + letter + body)

/** A value's canonical text: JSON with sorted keys and no spaces. Equal values, and only they, share one. */
export const encodeValue = (value: Value): string =>
  isJson(value) ? JSON.stringify(value) : encodeParts(value)

/** Whether `JSON.stringify` gives a value's canonical text, which it does several times faster. */
function isJson(value: Value): boolean {
  if (typeof value === 'string') return value[0] !== TAG
  if (typeof value === 'number') return Number.isFinite(value)
  if (typeof value === 'boolean' || value === null) return true
  if (isList(value)) return value.every(isJson)
  if (!isFields(value)) return false
  let last: string | null = null
  for (const key of Object.keys(value)) {
    if ((last !== null && key <= last) || !isJson(value[key])) return false
    last = key
  }
  return true
}

function encodeParts(value: Value): string {
  if (typeof value === 'string') return value[0] === TAG ? tagged('t', value) : JSON.stringify(value)
  if (typeof value === 'number') return Number.isFinite(value) ? `${value}` : tagged('n', value)
  if (typeof value === 'boolean' || value === null) return `${value}`
  if (isList(value)) return `[${value.map(encodeParts).join()}]`
  if (isFields(value)) {
    let text = ''
    for (const key of Object.keys(value).sort())
      text += `${text ? ',' : ''}${JSON.stringify(key)}:${encodeParts(value[key])}`
    return `{${text}}`
  }
  if (value instanceof Date) return tagged('d', +originalOf(value))
  if (value instanceof Uint8Array) return tagged('b', base64.encode(originalOf(value)))
  return isCounter(value) ? tagged('c', value.value) : tagged('s', value.val)
}

/** Whether two values hold the same data. */
export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  if (a === b || Object.is(a, b)) return true
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false
  if (isList(a)) return isList(b) && a.length === b.length && a.every((part, i) => sameValue(part, b[i]))
  if (isLeaf(a) || isLeaf(b)) return isLeaf(a) && isLeaf(b) && sameLeaf(originalOf(a), originalOf(b))
  if (!isFields(a) || !isFields(b)) return encodeValue(a) === encodeValue(b)
  const keys = Object.keys(a)
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => Object.hasOwn(b, key) && sameValue(a[key], b[key]))
  )
}

function untag(letter: string, body: string): Value {
  const number = Number(body)
  if (letter === 't') return body
  if (letter === 's') return Object.freeze(new ImmutableString(body))
  if (letter === 'n') return number === 0 ? 0 : number
  if (letter === 'b') return lend(base64.decode(body))
  if (letter === 'c' && Number.isSafeInteger(number)) return Object.freeze(new Counter(number))
  if (letter === 'd' && !Number.isNaN(+new Date(number))) return lend(new Date(number))
  return invalid('A stored value has an unknown type.')
}

/** Turns what `JSON.parse` made of an encoded value into that value, in place, and freezes it. */
export function revive(json: unknown, depth = 0): Value {
  if (typeof json === 'string') return json[0] === TAG ? untag(json[1], json.slice(2)) : json
  if (typeof json !== 'object' || json === null) return json === 0 ? 0 : (json as Value)
  if (depth >= MAX_DEPTH) invalid('A stored value nests too deep.')
  const parts = json as Record<string, unknown>
  for (const key of Object.keys(parts)) {
    const part = parts[key]
    if (typeof part !== 'boolean') parts[key] = revive(part, depth + 1)
  }
  return Object.freeze(json) as Value
}

/** The value of an encoded text. */
export const decodeValue = (text: string): Value => revive(JSON.parse(text))

import { getBackend, type DecodedChange } from '@automerge/automerge/slim'
import { sameValue } from '../../base/values/encoding.js'
import { intact } from '../../base/values/lent.js'
import { isFields, isList, setField, type Fields, type Value } from '../../base/values/shape.js'
import { MAX_DEPTH } from '../../base/values/value.js'
import { appKey, isShared, readValue, type Backend } from '../changes/stored.js'
import { heldAt, isContainer, joined, objectIdOf, partsOf, valueOf, type Held, type Step } from './held.js'

/** A key of a map. */
type Place = readonly [object: string, key: string]

/** The keys of a materialised document under which several values were written at once, a list or map among them. */
export function contestedIn(backend: Backend, stored: object, found: Place[] = [], depth = 0): Place[] {
  const object = objectIdOf(stored)!
  for (const [key, part] of Object.entries(stored)) {
    if (!objectIdOf(part) || depth >= MAX_DEPTH) continue
    if (!Array.isArray(stored) && backend.getAll(object, key).length > 1) found.push([object, key])
    contestedIn(backend, part, found, depth + 1)
  }
  return found
}

/** A copy of `data` with `value` at some stored keys and indexes. */
function withValue(data: Value, [step, ...rest]: Step[], value: Value): Value {
  if (step === undefined) return value
  const key = appKey(`${step}`)
  if (key === null || typeof data !== 'object' || data === null) return data
  const copy = isList(data) ? [...data] : { ...data }
  setField(copy, key, withValue((data as Fields)[key], rest, value))
  return Object.freeze(copy) as Value
}

/** `next`, with the parts of `last` that equal its own, so that they keep their identity. Those of `plain` do anyway. */
function keeping(next: Value, last: Value | undefined, plain: Value | undefined): Value {
  if (next === plain || next === last || typeof next !== 'object') return next
  if (sameValue(next, last)) return last!
  if (!isList(next) && !isFields(next)) return next
  const copy = isList(next) ? [] : {}
  for (const [key, part] of Object.entries(next))
    setField(copy, key, keeping(part, Object(last)[key], Object(plain)[key]))
  return Object.freeze(copy)
}

/**
 * A document's data. Of lists or maps that were started under one key at once, Automerge shows one, and keeps no
 * copy of the others up to date. This finds them, and shows them as one.
 */
export class Joins {
  /** The keys that may have a join, by object and key. */
  readonly #places = new Map<string, Place>()
  /** What has been read inside joins, until an operation changes it. */
  readonly #read = new Map<string, { parts: string; value: Value }>()
  /** For each object inside a join, the one whose value it is part of. */
  readonly #within = new Map<string, string>()
  #isKnown = false
  #last: { doc: object | null; data?: Fields } = { doc: null }

  /** Whether the document had a join when it was last read. */
  get any(): boolean {
    return this.#places.size > 0
  }

  /** Says that the document has changes which `saw` was not told of. */
  forget(): void {
    this.#isKnown = false
  }

  saw({ ops }: DecodedChange): void {
    this.#last.doc = null
    for (const [index, { obj, key, action }] of ops.entries()) {
      const isStart = key !== undefined && /^make[LM]/.test(action) && ops[index - 2]?.action === 'makeText'
      if (isStart && ops[index - 2].key === key) this.#places.set(`${obj} ${key}`, [obj, key])
      for (let id = this.#within.has(obj) ? obj : undefined; id; id = this.#within.get(id))
        this.#read.delete(id)
    }
  }

  /** The data of the document's latest version. What an app did to an earlier one's dates and bytes is not in it. */
  data(doc: object): Fields {
    if (doc === this.#last.doc) return this.#last.data!
    const backend = getBackend(doc)
    if (!this.#isKnown) {
      this.#read.clear()
      for (const place of contestedIn(backend, doc)) this.#places.set(place.join(' '), place)
    }
    this.#isKnown = true
    const found: [Step[], Held][] = []
    for (const [name, [object, key]] of this.#places) {
      const rivals = heldAt(backend, object, key)
      const held = joined(backend, rivals)
      const path = held?.parts && backend.objInfo(object).path
      if (path && objectIdOf(path.reduce((part, step) => Object(part)[step], doc)) === object)
        found.push([[...path, key], held])
      else if (rivals.length < 2 || !rivals.some((one) => isContainer(one) && isShared(backend, one.id)))
        this.#places.delete(name)
    }
    const plain = readValue(doc)
    let data = plain
    // A join inside another is read with it, so the outer ones come last.
    for (const [steps, held] of found.sort(([a], [b]) => b.length - a.length))
      data = withValue(data, steps, this.#valueOf(backend, held, steps.length))
    this.#last = { doc, data: intact(keeping(data, this.#last.data, plain) as Fields) }
    return this.#last.data!
  }

  #valueOf(backend: Backend, held: Held, depth: number): Value {
    const { id } = held
    const parts = partsOf(held).join()
    if (held.value !== id) return valueOf(backend, held)
    if (this.#read.get(id)?.parts === parts) return this.#read.get(id)!.value
    for (const part of partsOf(held)) if (part !== id) this.#within.set(part, id)
    if (!this.#within.has(id)) this.#within.set(id, '')
    const value = valueOf(backend, held, depth, (part) => {
      if (part.value === part.id) this.#within.set(part.id, id)
      return this.#valueOf(backend, part, depth + 1)
    })
    this.#read.set(id, { parts, value })
    return value
  }
}

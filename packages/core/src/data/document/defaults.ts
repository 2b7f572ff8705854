import type { DecodedChange } from '@automerge/automerge/slim'
import { decodeValue, encodeValue } from '../../base/values/encoding.js'
import { isFields, isList, setField, type Fields, type Value } from '../../base/values/shape.js'
import type { OpId } from '../changes/columns.js'
import { derive, firstOp, isDerived, type Derived } from '../changes/derive.js'
import type { Seeds } from '../changes/replica.js'
import { isScalar, storedKey } from '../changes/stored.js'
import type { Touch } from '../drafts/edit.js'
import { ROOT } from '../drafts/held.js'

// Each part of a default is a change of its own, so that versions of an app share the parts that they have
// in common. Past these sizes, the rest is one change.
const MOST_ELEMENTS = 32
const MOST_KEYS = 256

/** Before a tree's text, this says that it is a document's first value: one change, whose keys count as written. */
export const START = '!'

const isWhole = (value: Value): boolean =>
  isScalar(value) || (isFields(value) && Object.keys(value).length > MOST_KEYS)

const idOf = (op: OpId | null): string => (op ? `${op.counter}@${op.actor}` : ROOT)

const placeOf = (object: string, key: string): string => `${object} ${key}`

/** One derived change of a default. */
interface Part {
  change: Derived
  /** The map and key that it writes, if it writes one. */
  object?: OpId | null
  key?: string
  isMap?: boolean
  /** The text that it fills, if it fills one. */
  fills?: OpId
}

/** The parts of the defaults in `tree`, parents first. */
function partsOf(tree: Fields, parent: Derived | null = null, parts: Part[] = []): Part[] {
  const object = parent && firstOp(parent)
  for (const name of Object.keys(tree).sort()) {
    const value = tree[name]
    const key = storedKey(name)
    const whole = isWhole(value)
    const shell = whole ? value : typeof value === 'string' ? '' : isList(value) ? [] : {}
    const change = derive(`key ${encodeValue([name, shell])}`, parent, (ops) => ops.put(object, key, shell))
    parts.push({ change, object, key, isMap: !whole && isFields(value) })
    const made = firstOp(change)
    if (whole || value === '') continue
    if (typeof value === 'string') {
      parts.push({
        change: derive(`text ${encodeValue(value)}`, change, (ops) => ops.type(made, value)),
        fills: made,
      })
    } else if (isList(value)) {
      let last = change
      for (let i = 0; i < value.length && i <= MOST_ELEMENTS; i++) {
        const run = value.slice(i, i < MOST_ELEMENTS ? i + 1 : undefined)
        const after = i === 0 ? null : firstOp(last)
        last = derive(`elements ${encodeValue(run)}`, last, (ops) => ops.append(made, after, run))
        parts.push({ change: last })
      }
    } else {
      partsOf(value as Fields, change, parts)
    }
  }
  return parts
}

/** The changes that show the defaults in `tree`. */
export const changesOf = (tree: Fields): Derived[] => partsOf(tree).map(({ change }) => change)

/**
 * The `initial` values that devices have logged for one document. Where two app versions disagree, further
 * derived changes withdraw a default whose key someone has deleted, and all but one filling of a text.
 */
export class Defaults implements Seeds {
  /** Grows whenever the answer of `missing` may have changed. */
  version = 0
  #trees = new Set<string>()
  #byPlace = new Map<string, Part[]>()
  /** Keys of the top map, and of default maps, that someone has written: true if ever deleted. */
  #touched = new Map<string, boolean>()
  #known = new Set<string>()
  #fresh: Derived[] = []

  /** How many trees have been logged. */
  get trees(): number {
    return this.#trees.size
  }

  /** Forgets the later trees, from the next `restart` on. */
  keepFirst(trees: number): void {
    this.#trees = new Set([...this.#trees].slice(0, trees))
  }

  /** Takes a logged tree of defaults. */
  add(text: string): void {
    if (this.#trees.has(text)) return
    if (text.startsWith(START)) return this.#start(text)
    const parts = partsOf(decodeValue(text) as Fields)
    this.#trees.add(text)
    this.version++
    for (const part of parts) {
      if (!this.#offer(part.change) || (!part.fills && part.key === undefined)) continue
      const place = part.fills ? idOf(part.fills) : placeOf(idOf(part.object!), part.key!)
      const rivals = this.#byPlace.get(place) ?? []
      this.#byPlace.set(place, rivals)
      rivals.push(part)
      if (part.fills) {
        // Only the winner is kept, so that each loser is withdrawn once.
        rivals.sort((a, b) => (a.change.actor < b.change.actor ? -1 : 1))
        for (const loser of rivals.splice(1)) this.#withdraw(loser)
      } else if (this.#touched.get(place)) {
        this.#withdraw(part)
      }
    }
  }

  touch({ object, key, deleted }: Touch): void {
    if (object !== ROOT && !isDerived(object)) return
    const place = placeOf(object, key)
    const before = this.#touched.get(place)
    if (before === true || before === deleted) return
    this.#touched.set(place, deleted)
    this.version++
    if (deleted) for (const part of this.#byPlace.get(place) ?? []) this.#withdraw(part)
  }

  saw({ ops }: DecodedChange): void {
    for (const { obj, key, action } of ops) {
      if (key !== undefined && action !== 'inc') this.touch({ object: obj, key, deleted: action === 'del' })
    }
  }

  take(): Derived[] {
    return this.#fresh.splice(0)
  }

  restart(): void {
    const trees = this.#trees
    this.#trees = new Set()
    this.#byPlace = new Map()
    this.#touched = new Map()
    this.#known = new Set()
    this.#fresh = []
    this.version++
    for (const text of trees) this.add(text)
  }

  /** The part of `initial` whose keys were never written and have no logged default; `null` if none. */
  missing(initial: Fields, object = ROOT): Fields | null {
    const tree = {}
    for (const name of Object.keys(initial)) {
      const value = initial[name]
      const place = placeOf(object, storedKey(name))
      if (this.#touched.has(place)) continue
      const logged = this.#byPlace.get(place)
      const map = logged?.find((part) => part.isMap)
      const inner =
        map && isFields(value) && !isWhole(value) ? this.missing(value, idOf(firstOp(map.change))) : null
      if (!logged || inner) setField(tree, name, inner ?? value)
    }
    return Object.keys(tree).length > 0 ? tree : null
  }

  /** What a cache must keep beside the saved document. */
  save(): string {
    return JSON.stringify([[...this.#trees], [...this.#touched]])
  }

  /** Takes what `save` gave. The saved document already has the changes. */
  restore(saved: string): void {
    const [trees, touched] = JSON.parse(saved) as [string[], [string, boolean][]]
    this.#touched = new Map(touched)
    for (const text of trees) this.add(text)
    this.take()
  }

  #start(text: string): void {
    const value = decodeValue(text.slice(START.length)) as Fields
    const keys = Object.keys(value).sort()
    this.#trees.add(text)
    this.version++
    this.#offer(
      derive(`start ${text.slice(START.length)}`, null, (ops) =>
        keys.forEach((key) => ops.put(null, storedKey(key), value[key])),
      ),
    )
    for (const key of keys) this.touch({ object: ROOT, key: storedKey(key), deleted: false })
  }

  #offer(change: Derived): boolean {
    if (this.#known.has(change.hash)) return false
    this.#known.add(change.hash)
    this.#fresh.push(change)
    return true
  }

  #withdraw({ change, object, key, fills }: Part): void {
    const withdrawal = derive('withdraw', change, (ops) => {
      if (!fills) return ops.delete(object!, key!, firstOp(change))
      for (let counter = change.startOp; counter <= change.maxOp; counter++) {
        const element = { counter, actor: change.actor }
        ops.delete(fills, element, element)
      }
    })
    this.#offer(withdrawal)
  }
}

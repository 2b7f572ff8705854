import { hashOf, outlineOf, type Outline } from '../../base/outline.js'
import type { Batch, Tallied } from '../../base/payload.js'
import { isFields } from '../../base/values/shape.js'
import { MAX_DEPTH } from '../../base/values/value.js'
import { ancestorsNeeded, fitsOneWrite } from './bounds.js'

/** What a workspace's entry holds for one part. `size` stands in for records that were not parsed. */
export interface PartBatch {
  scope: string
  batch: Batch
  size: number
}

/** A value that takes no bytes to send is counted as a write is charged for it. */
const FREE_VALUE = 8

/** So many bytes of repeated keys, earlier actors, or earlier mark names cost Automerge about one operation. */
const [NAME_BYTES, ACTORS, MARK_NAMES] = [64, 64, 8]

/** About how many operations a record's value comes to. */
function sizeOf(json: unknown, depth = 0): number {
  if (typeof json === 'string') return 1 + json.length
  let size = 1
  if (typeof json === 'object' && json !== null && depth < MAX_DEPTH)
    for (const part of Object.values(json)) size += sizeOf(part, depth + 1)
  return size
}

/** About how many derived changes a default is split into. Each has an actor of its own. */
function partsOf(json: unknown, depth = 0): number {
  if (Array.isArray(json)) return Math.min(json.length, 33)
  if (!isFields(json) || depth >= MAX_DEPTH) return Number(typeof json === 'string')
  const values = Object.values(json)
  if (depth > 0 && values.length > 256) return 0
  return values.reduce<number>((sum, value) => sum + 1 + partsOf(value, depth + 1), 0)
}

/** What a change costs in any document. */
function costOf({ bytes, ops, deletions, preds, nameBytes }: Outline): number {
  const free = Math.max(0, ops - deletions - bytes.length)
  return Math.max(ops, preds) + (FREE_VALUE - 1) * free + Math.max(0, nameBytes - bytes.length) / NAME_BYTES
}

/** One Automerge document: a space's, or an item's. */
interface Target {
  /** Its operations, the derived ones included. */
  size: number
  actors: number
  markNames?: Set<string>
  /**
   * The cost of its changes that delete more than it has, by the power of two that they need. The screen leaves
   * them out for nothing, so they count only if an ancestor may have come after them.
   */
  deferred?: number[]
}

/** Automerge's work for a new actor or a merge grows with the actors, and for a mark with the marks' names. */
function crowding({ actors, markNames: known }: Target, { seq, deps, marks, markNames }: Outline): number {
  const passes = Number(seq === 1) + Math.max(0, deps.length - 1)
  const names = marks && (known?.size ?? 0) + new Set(markNames.filter((name) => !known?.has(name))).size
  return passes * Math.floor(actors / ACTORS) + (marks / 2) * Math.floor(names / MARK_NAMES)
}

/** Enough of a hash to tell it from all others, in less memory. */
const shortened = (hash: string): number => parseInt(hash.slice(0, 13), 16)

/**
 * What a space's content costs to apply, in operations, worked out before any of it is expanded. It is an
 * estimate for this device's own bound, and never decides what the data is.
 */
export class Tally {
  #operations: number
  /** The size of what a cache, or this client's records, have put into targets unknown. */
  #unplaced: number
  #placed = 0
  readonly #targets = new Map<string, Target>()
  /** The changes that others depend on. */
  readonly #named = new Set<number>()

  constructor({ operations = 0, size = 0, actors = 0 }: Partial<Tallied> = {}) {
    this.#operations = operations
    this.#unplaced = size
    this.#target('').actors = actors
  }

  get operations(): number {
    return this.#operations
  }

  /** Counts an entry's payload. `scope` goes before the names of its targets. */
  add({ records, changes }: Batch, scope = ''): void {
    for (const record of records) {
      const [kind, subject] = record
      if (kind === 'defaults' || kind === 'start')
        this.#derive(scope, record, kind === 'start' ? 1 : partsOf(subject))
      else if (typeof subject !== 'string') continue
      else this.#derive(scope + subject, record, kind === 'seed' ? partsOf(record[2]) : 1)
    }
    for (const { target, bytes } of changes) {
      const outline = outlineOf(bytes)
      if (outline && fitsOneWrite(outline)) this.#change(this.#target(scope + target), outline)
    }
  }

  /** Counts a change that this client has made, unless that would pass `limit`. */
  addOwn(name: string, outline: Outline, limit: number): boolean {
    const target = this.#target(name)
    const cost = costOf(outline) + crowding(target, outline)
    if (this.#operations + cost > limit) return false
    this.#operations += cost
    this.#grow(target, outline.ops)
    this.#crowd(target, outline)
    return true
  }

  /** Gives the function that takes back the count of what this client writes from now on. */
  remember(): () => void {
    const operations = this.#operations
    return () => void (this.#operations = operations)
  }

  /** Takes note of records by their length alone. */
  addUnparsed(length: number): void {
    this.#unplaced += length
  }

  save(): Tallied {
    const { actors } = this.#target('')
    return { operations: Math.floor(this.#operations), size: this.#unplaced + this.#placed, actors }
  }

  #target(name: string): Target {
    let target = this.#targets.get(name)
    if (!target) this.#targets.set(name, (target = { size: 0, actors: 0 }))
    return target
  }

  #derive(name: string, record: unknown[], actors: number): void {
    const target = this.#target(name)
    const size = sizeOf(record)
    this.#operations += actors * Math.floor((target.actors + actors / 2) / ACTORS)
    // An item's value stays plain until the item is edited, and its bytes have paid for it by then.
    if (['defaults', 'start', 'seed'].includes(record[0] as string)) this.#operations += size
    target.actors += actors
    this.#grow(target, size)
    this.#release(target)
  }

  #change(target: Target, outline: Outline): void {
    const cost = costOf(outline) + crowding(target, outline)
    const needed = ancestorsNeeded(outline)
    this.#crowd(target, outline)
    if (needed <= target.size + this.#unplaced) {
      this.#operations += cost
      this.#grow(target, outline.ops)
    } else {
      const power = Math.floor(Math.log2(needed))
      const deferred = (target.deferred ??= [])
      deferred[power] = (deferred[power] ?? 0) + cost
    }
    if (target.deferred && this.#named.has(shortened(hashOf(outline.bytes)))) this.#release(target)
    for (const hash of outline.deps) this.#named.add(shortened(hash))
  }

  #crowd(target: Target, { seq, markNames }: Outline): void {
    if (seq === 1) target.actors++
    for (const name of markNames) (target.markNames ??= new Set()).add(name)
  }

  #grow(target: Target, size: number): void {
    target.size += size
    this.#placed += size
  }

  #release(target: Target): void {
    target.deferred?.forEach((cost, power, deferred) => {
      if (2 ** power > target.size + this.#unplaced) return
      this.#operations += cost
      this.#grow(target, cost)
      deferred[power] = 0
    })
  }
}

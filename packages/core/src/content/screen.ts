import * as A from '@automerge/automerge/slim'
import { Reader } from '@kith/log'
import { Ancestry, type Bytes, type ChangeMeta } from './ancestry.js'
import { isDerived, type Derived } from './derive.js'

/** A change that someone wrote, and the feed of the entry that carried it. */
export interface Written {
  readonly bytes: Uint8Array
  readonly feed: string
}

/** What a screen remembers when its document is rebuilt. */
export interface Verdicts {
  /** For each actor and sequence number, the lowest hash that has claimed it. */
  readonly claims: Map<string, string>
  /** Changes that Automerge has thrown on. */
  readonly broken: Set<string>
}

/** Decodes a change, if it is exactly one uncompressed chunk under an actor id of its own feed. */
export function readChange({ bytes, feed }: Written): A.DecodedChange | null {
  try {
    const reader = new Reader(bytes, 'change')
    if (reader.raw(9)[8] !== 1 || reader.uint() !== reader.remaining) return null
    const change = A.decodeChange(bytes)
    return change.actor.endsWith(feed) && !isDerived(change.actor) ? change : null
  } catch {
    return null
  }
}

/** Decides which changes of one document reach Automerge. The outcome does not depend on their order. */
export class Screen {
  /** Changes that have passed and are still to be applied, dependencies first. */
  passed: { hash: string; bytes: Uint8Array }[] = []
  /** Whether a change has been turned away. */
  skipped = false
  /** Whether a change that passed has since lost its place to another, so that all must be screened again. */
  overturned = false
  readonly #ancestry = new Ancestry()
  readonly #verdicts: Verdicts
  readonly #onPass: ((change: A.DecodedChange) => void) | undefined
  readonly #waiting = new Map<string, [A.DecodedChange, Uint8Array][]>()
  readonly #woken: [A.DecodedChange, Uint8Array][] = []

  constructor(verdicts: Verdicts, onPass?: (change: A.DecodedChange) => void) {
    this.#verdicts = verdicts
    this.#onPass = onPass
  }

  /** The hashes of the changes that lack a dependency. */
  get waiting(): string[] {
    return [...this.#waiting.values()].flat().map(([change]) => change.hash)
  }

  has(hash: string): boolean {
    return this.#ancestry.has(hash)
  }

  /** Records a change that the document already has. */
  note(change: ChangeMeta, bytes: Bytes): void {
    this.#ancestry.add(change, bytes)
  }

  /** Passes a derived change, whose parent has passed. */
  derived(change: Derived): void {
    if (this.has(change.hash)) return
    this.#ancestry.add(change, () => change.bytes)
    this.#pass(change.hash, change.bytes)
  }

  written(written: Written): void {
    const change = readChange(written)
    if (!change) return void (this.skipped = true)
    const place = `${change.actor} ${change.seq}`
    const rival = this.#verdicts.claims.get(place) ?? this.#ancestry.at(change.actor, change.seq)
    if (rival !== undefined && rival !== change.hash) {
      this.skipped = true
      if (rival < change.hash) return
      this.overturned = true
    }
    this.#verdicts.claims.set(place, change.hash)
    this.#woken.push([change, written.bytes])
    this.settle()
  }

  /** Tries the changes whose dependencies have passed. */
  settle(): void {
    for (let next = this.#woken.pop(); next && !this.overturned; next = this.#woken.pop()) {
      const [change, bytes] = next
      if (this.has(change.hash)) continue
      const missing = change.deps.find((hash) => !this.has(hash))
      if (missing) {
        if (!this.#waiting.get(missing)?.push(next)) this.#waiting.set(missing, [next])
      } else if (this.#verdicts.broken.has(change.hash) || !this.#ancestry.addChecked(change)) {
        this.skipped = true
      } else {
        this.#pass(change.hash, bytes)
        this.#onPass?.(change)
      }
    }
  }

  #pass(hash: string, bytes: Uint8Array): void {
    this.passed.push({ hash, bytes })
    for (const waiter of this.#waiting.get(hash) ?? []) this.#woken.push(waiter)
    this.#waiting.delete(hash)
  }
}

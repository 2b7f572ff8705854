import { KithError } from '@kith/auth'
import { batchOf, type Authored, type Batch, type Tallied } from '../../base/payload.js'
import type { Admission } from '../changes/replica.js'
import { checkOwn } from './bounds.js'
import { Tally, type PartBatch } from './tally.js'

/** An entry that costs this much takes about a second to apply. */
export const HEAVY = 100_000

/** Holds one build of a space's content within this device's `maxOperations`. */
export class Gate {
  /** Set once the content has proved to be past the bound. Nothing more is let through. */
  overflow: KithError | null = null
  /** The cost of the entries that it has let through. */
  passed = 0
  readonly tally: Tally
  readonly #limit: number
  readonly #pieces: ((batch: Batch) => PartBatch[]) | undefined
  /** Entries that were counted before their turn, and their costs. */
  readonly #early = new Map<string, number>()

  /** `cached` is the count of what a cache has brought in. */
  constructor(limit: number, cached?: Partial<Tallied>, pieces?: (batch: Batch) => PartBatch[]) {
    this.#pieces = pieces
    this.#limit = limit
    this.tally = new Tally(cached)
    this.#check()
  }

  /**
   * Counts an entry, and says whether to apply it. Before a heavy one it also counts those that follow, so that
   * a burst is held back whole, and none of it stays when its author is removed.
   */
  lets(id: string, batch: Batch, following: () => Authored[]): boolean {
    const cost = this.#early.get(id) ?? this.#count(batch)
    if (!this.#early.delete(id) && cost >= HEAVY && !this.overflow) {
      for (const later of following()) {
        const payload = !this.#early.has(later.id) && batchOf(later)
        if (payload) this.#early.set(later.id, this.#count(payload))
        if (this.overflow) break
      }
    }
    this.passed += cost
    return !this.overflow
  }

  /** Refuses, with `too-large`, a change of this client's that it or other devices would not apply. */
  admission(target: string): Admission {
    return {
      expect: (ops) => {
        if (ops > 0 && this.tally.operations + ops > this.#limit) throw this.#full()
      },
      admit: (bytes) => {
        if (!this.tally.addOwn(target, checkOwn(bytes), this.#limit)) throw this.#full()
      },
    }
  }

  #count(batch: Batch): number {
    const before = this.tally.operations
    for (const piece of this.#pieces?.(batch) ?? [{ scope: '', batch, size: 0 }]) {
      this.tally.addUnparsed(piece.size)
      this.tally.add(piece.batch, piece.scope)
    }
    this.#check()
    return this.tally.operations - before
  }

  #check(): void {
    if (this.tally.operations <= this.#limit) return
    this.overflow ??= new KithError(
      'too-large',
      `This space has more than ${this.#limit} operations. Raise \`maxOperations\`, or have an admin remove the writer who flooded it.`,
    )
  }

  #full(): KithError {
    return new KithError(
      'too-large',
      `This write would take the space past ${this.#limit} operations. Raise \`maxOperations\` on every device, or move the data to a new space.`,
    )
  }
}

import { LRUCache } from 'lru-cache'

/** The burst that costs no wait, in ms of the rate. */
const BURST_MS = 1000

/**
 * A rate for each identity. A request is charged after it is let in, so one of any size gets through,
 * and the next waits for it. It goes by elapsed time, not by the relay's clock, which may jump.
 */
export class Rate {
  readonly #msEach: number
  /** When each identity will have paid for all that it has sent. */
  readonly #paidAt = new LRUCache<string, number>({ maxSize: 50_000, sizeCalculation: () => 1 })

  constructor(perSecond: number) {
    this.#msEach = 1000 / perSecond
  }

  /** The ms until this identity may send again. */
  wait(did: string): number {
    return Math.max(0, Math.ceil((this.#paidAt.get(did) ?? 0) - performance.now() - BURST_MS))
  }

  charge(did: string, count: number): void {
    this.#paidAt.set(did, Math.max(this.#paidAt.get(did) ?? 0, performance.now()) + count * this.#msEach)
  }
}

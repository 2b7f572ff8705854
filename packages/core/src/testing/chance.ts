import { concat, digest, utf8 } from '@kith/log'

/** Randomness that a seed repeats. It makes keys that anyone can guess, so it is for tests only. */
export class Chance {
  readonly #seed: string
  #draws = 0

  constructor(seed: string) {
    this.#seed = seed
  }

  readonly bytes = (length: number): Uint8Array => {
    const block = (): Uint8Array => digest('test-random', utf8(`${this.#seed} ${this.#draws++}`))
    return concat(Array.from({ length: Math.ceil(length / 32) }, block)).slice(0, length)
  }

  /** A whole number from 0 to `count - 1`. */
  below(count: number): number {
    return new DataView(this.bytes(4).buffer).getUint32(0) % count
  }

  /** The items in any order, some of them twice, in up to three parts. */
  jumble<T>(items: readonly T[]): T[][] {
    const mixed: T[] = []
    for (const item of items) {
      for (let copies = this.below(5) ? 1 : 2; copies > 0; copies--) {
        mixed.splice(this.below(mixed.length + 1), 0, item)
      }
    }
    const part = (): T[] => mixed.splice(0, this.below(mixed.length + 1))
    return [part(), part(), mixed].filter(({ length }) => length > 0)
  }
}

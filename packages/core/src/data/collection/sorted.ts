const BUCKET = 256

/** The first index at which `isBefore` is false, given that it is true for a leading run. */
function search<T>(values: readonly T[], isBefore: (value: T) => boolean): number {
  let low = 0
  for (let high = values.length; low < high;) {
    const middle = (low + high) >> 1
    if (isBefore(values[middle])) low = middle + 1
    else high = middle
  }
  return low
}

/** Values in order, kept in short buckets so that one insertion costs the same however many there are. */
export class Sorted<T> {
  size = 0
  readonly #compare: (a: T, b: T) => number
  #buckets: T[][] = []
  /** The buckets that have been copied since the last snapshot; `null` if there has been none. */
  #own: WeakSet<T[]> | null = null

  /** `compare` must tell any two values apart. `values` must be in order. */
  constructor(compare: (a: T, b: T) => number, values: T[] = []) {
    this.#compare = compare
    this.size = values.length
    for (let i = 0; i < values.length; i += BUCKET) this.#buckets.push(values.slice(i, i + BUCKET))
  }

  get last(): T | undefined {
    return this.#buckets.at(-1)?.at(-1)
  }

  add(value: T): void {
    if (this.size++ === 0) return void this.#buckets.push([value])
    const [at, index] = this.#find(value)
    const bucket = this.#toChange(at)
    bucket.splice(index, 0, value)
    if (bucket.length >= 2 * BUCKET) this.#buckets.splice(at + 1, 0, bucket.splice(BUCKET))
  }

  /** Whether the value was there. */
  delete(value: T): boolean {
    if (this.size === 0) return false
    const [at, index] = this.#find(value)
    if (this.#buckets[at][index] !== value) return false
    const bucket = this.#toChange(at)
    bucket.splice(index, 1)
    if (bucket.length === 0) this.#buckets.splice(at, 1)
    this.size--
    return true
  }

  /** The neighbour of a value that is here: the one before it (-1) or after it (1). */
  beside(value: T, side: -1 | 1): T | undefined {
    const [at, index] = this.#find(value)
    return this.#buckets[at][index + side] ?? this.#buckets[at + side]?.at(side < 0 ? -1 : 0)
  }

  /** `pick` of each value from index `start` up to `end`. */
  slice<R>(start: number, end: number, pick: (value: T) => R): R[] {
    const picked: R[] = []
    for (const bucket of this.#buckets) {
      if (end <= 0) break
      for (let i = Math.max(start, 0), stop = Math.min(end, bucket.length); i < stop; i++)
        picked.push(pick(bucket[i]))
      start -= bucket.length
      end -= bucket.length
    }
    return picked
  }

  /** The values that pass a test, in order. */
  filter(test: (value: T) => boolean): T[] {
    const passed: T[] = []
    for (const bucket of this.#buckets) for (const value of bucket) if (test(value)) passed.push(value)
    return passed
  }

  /** The values as they are now, to be read later. It shares the buckets, and each is copied before it next changes. */
  snapshot(): Pick<Sorted<T>, 'slice'> {
    const copy = new Sorted(this.#compare)
    copy.#buckets = [...this.#buckets]
    this.#own = new WeakSet()
    return copy
  }

  #toChange(at: number): T[] {
    if (this.#own && !this.#own.has(this.#buckets[at]))
      this.#own.add((this.#buckets[at] = [...this.#buckets[at]]))
    return this.#buckets[at]
  }

  #find(value: T): [number, number] {
    const isBefore = (other: T): boolean => this.#compare(other, value) < 0
    const last = this.#buckets.length - 1
    if (isBefore(this.last!)) return [last, this.#buckets[last].length]
    const at = Math.min(
      last,
      search(this.#buckets, (bucket) => isBefore(bucket[bucket.length - 1])),
    )
    return [at, search(this.#buckets[at], isBefore)]
  }
}

/** A map that forgets its oldest values once their total weight passes a limit. */
export class Cache<Value> {
  readonly #values = new Map<string, Value>()
  readonly #limit: number
  readonly #weigh: (key: string) => number
  #weight = 0

  constructor(limit: number, weigh: (key: string) => number = () => 1) {
    this.#limit = limit
    this.#weigh = weigh
  }

  get(key: string): Value | undefined {
    return this.#values.get(key)
  }

  set(key: string, value: Value): void {
    if (!this.#values.has(key)) this.#weight += this.#weigh(key)
    this.#values.set(key, value)
    for (const oldest of this.#values.keys()) {
      if (this.#weight <= this.#limit) break
      this.#values.delete(oldest)
      this.#weight -= this.#weigh(oldest)
    }
  }
}

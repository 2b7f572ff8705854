import type { Savepoint } from '../state.js'

/** The ways back of a collection's running transactions, and what is to be told if they end well. */
export class Savepoints<News> {
  /** For each transaction, the way back of each item that it has written. */
  readonly #open: Map<string, () => void>[] = []
  readonly #untold: News[] = []
  readonly #wayBack: (id: string) => () => void
  readonly #tell: (news: News) => void

  /** `wayBack` gives the function that makes an item as it is now again. */
  constructor(wayBack: (id: string) => () => void, tell: (news: News) => void) {
    this.#wayBack = wayBack
    this.#tell = tell
  }

  /** `rest` takes back what belongs to no item. */
  begin(rest: () => void): Savepoint {
    const ways = new Map<string, () => void>()
    const untold = this.#untold.length
    this.#open.push(ways)
    return {
      rollBack: () => {
        for (const way of ways.values()) way()
        this.#untold.length = untold
        rest()
      },
      release: () => {
        this.#open.splice(this.#open.indexOf(ways), 1)
        if (this.#open.length === 0) for (const news of this.#untold.splice(0)) this.#tell(news)
      },
    }
  }

  /** Must come before each write to an item. */
  keep(id: string): void {
    for (const ways of this.#open) if (!ways.has(id)) ways.set(id, this.#wayBack(id))
  }

  /** Tells now, or once every transaction has ended. */
  tell(news: News): void {
    if (this.#open.length > 0) this.#untold.push(news)
    else this.#tell(news)
  }
}

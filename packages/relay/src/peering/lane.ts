import { EventEmitter, once } from 'node:events'

/** More news than this of one space is not kept: the space is compared afresh. */
const MOST_NEWS = 256
const MOST_BYTES = 16 * 1024 * 1024
const LONGEST_REST_MS = 30_000

interface Want<N> {
  /** What has been heard since its last turn began; `null` if that is not all that has happened. */
  news: N[] | null
  bytes: number
  /** When the oldest of that came, and when the oldest came that its running turn is about. */
  next: number
  running: number
  failures: number
  rest?: NodeJS.Timeout
}

/** The spaces in which a peer has more, worked off a few at a time and each in order. One that fails is tried again later. */
export class Lane<N> {
  readonly #wants = new Map<string, Want<N>>()
  readonly #due = new Set<string>()
  readonly #turns = new Set<Promise<void>>()
  readonly #events = new EventEmitter().setMaxListeners(0)
  readonly #width: number
  readonly #work: (space: string, news: N[] | null) => Promise<void>
  readonly #onFault: (space: string, error: unknown) => void
  #bytes = 0
  #isClosed = false

  /** `onFault` hears of the first failure in a row. */
  constructor(
    width: number,
    work: (space: string, news: N[] | null) => Promise<void>,
    onFault: (space: string, error: unknown) => void,
  ) {
    this.#width = width
    this.#work = work
    this.#onFault = onFault
  }

  get spaces(): Iterable<string> {
    return this.#wants.keys()
  }

  /** How many spaces wait for their turn. */
  get backlog(): number {
    return this.#due.size
  }

  /** When the oldest news came that is not dealt with, by `performance.now()`; `Infinity` if there is none. */
  get oldest(): number {
    let oldest = Infinity
    for (const { next, running } of this.#wants.values()) oldest = Math.min(oldest, next, running)
    return oldest
  }

  /** Whether a space has a turn to come or under way, and its last did not fail. */
  isPromising(space: string): boolean {
    return this.#wants.get(space)?.failures === 0
  }

  /** With `null`, the space is to be compared afresh. */
  add(space: string, news: N | null, bytes = 0): void {
    let want = this.#wants.get(space)
    if (!want)
      this.#wants.set(space, (want = { news: [], bytes: 0, next: Infinity, running: Infinity, failures: 0 }))
    want.next = Math.min(want.next, performance.now())
    if (news === null || !want.news || want.news.length >= MOST_NEWS || this.#bytes + bytes > MOST_BYTES)
      want.news = null
    else {
      want.news.push(news)
      want.bytes += bytes
      this.#bytes += bytes
    }
    if (want.running === Infinity) this.#due.add(space)
    this.#start()
  }

  /** Resolves once `holds`, or it is closed. It is asked after each turn. */
  async until(holds: () => boolean): Promise<void> {
    while (!this.#isClosed && !holds()) await once(this.#events, 'turn')
  }

  /** Starts no more turns, and resolves when those under way have ended. */
  async close(): Promise<void> {
    this.#isClosed = true
    for (const { rest } of this.#wants.values()) clearTimeout(rest)
    this.#events.emit('turn')
    await Promise.all(this.#turns)
  }

  #start(): void {
    for (const space of this.#due) {
      if (this.#isClosed || this.#turns.size >= this.#width) return
      this.#due.delete(space)
      const turn = this.#turn(space, this.#wants.get(space)!).then(() => {
        this.#turns.delete(turn)
        this.#start()
        this.#events.emit('turn')
      })
      this.#turns.add(turn)
    }
  }

  async #turn(space: string, want: Want<N>): Promise<void> {
    const { news, bytes } = want
    Object.assign(want, { news: [], bytes: 0, running: want.next, next: Infinity })
    try {
      await this.#work(space, news)
      Object.assign(want, { running: Infinity, failures: 0 })
      if (want.next === Infinity) this.#wants.delete(space)
      else this.#due.add(space)
    } catch (error) {
      if (this.#isClosed) return
      if (want.failures === 0) this.#onFault(space, error)
      const again = (): void => {
        Object.assign(want, { next: want.running, running: Infinity })
        this.add(space, null)
      }
      want.rest = setTimeout(again, Math.min(LONGEST_REST_MS, 250 * 2 ** want.failures++)).unref()
    } finally {
      this.#bytes -= bytes
    }
  }
}

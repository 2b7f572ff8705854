import { setImmediate } from 'node:timers/promises'
import type { Connection } from './connection.js'

const MAX_UNANSWERED_BYTES = 2 * 1024 * 1024
/** What a request weighs besides its frame, so that tiny ones are bounded too. */
const REQUEST_BYTES = 1024
const SLICE_MS = 10
/** One read of a socket can hold 9,000 requests. After this many, the rest wait for the next turn. */
const REQUESTS_AT_ONCE = 512
/** Putting a larger frame together has taken enough of one turn. */
const LARGE_BYTES = 2 * 1024 * 1024

/** Takes a frame. The next waits for the promise, if there is one. `answered` must be called once. */
export type Handler = (frame: Uint8Array, answered: () => void) => Promise<void> | void

/** The receiving side of a socket: frames in order, and no more reading while too much is unanswered. */
export class Inbox {
  readonly #connection: Connection
  readonly #handle: Handler
  readonly #onError: (error: unknown) => void
  #frames: Uint8Array[] = []
  #unanswered = 0
  #handled = 0
  #busy = false
  #stopped = false
  #onIdle: (() => void) | null = null

  constructor(connection: Connection, handle: Handler, onError: (error: unknown) => void) {
    this.#connection = connection
    this.#handle = handle
    this.#onError = onError
    connection.onClear = () => void this.#work()
  }

  add(frame: Uint8Array): void {
    if (this.#stopped || !this.#connection.isOpen) return
    this.#frames.push(frame)
    void this.#work()
    if (this.#frames.length > 0) this.#connection.hold(true)
  }

  /** Takes no more frames. Resolves once those under way are answered. */
  stop(): Promise<void> {
    this.#stopped = true
    this.#frames = []
    return new Promise((resolve) => (this.#unanswered === 0 ? resolve() : (this.#onIdle = resolve)))
  }

  async #work(): Promise<void> {
    if (this.#busy) return
    this.#busy = true
    const connection = this.#connection
    let since = performance.now()
    try {
      while (this.#frames.length > 0 && this.#unanswered < MAX_UNANSWERED_BYTES) {
        if (!connection.isOpen || connection.isCongested) break
        const frame = this.#frames.shift()!
        const weight = frame.length + REQUEST_BYTES
        this.#unanswered += weight
        // The first of these ends within the turn that read the frame.
        if (frame.length > LARGE_BYTES) await setImmediate().then(() => setImmediate())
        const handling = this.#handle(frame, () => this.#answered(weight))
        if (handling) await handling
        if (++this.#handled < REQUESTS_AT_ONCE && !(handling && performance.now() - since >= SLICE_MS))
          continue
        await setImmediate()
        this.#handled = 0
        since = performance.now()
      }
    } catch (error) {
      this.#onError(error)
    }
    this.#busy = false
    if (this.#frames.length === 0) connection.hold(false)
  }

  #answered(weight: number): void {
    this.#unanswered -= weight
    if (this.#unanswered === 0) this.#onIdle?.()
    // Not from within the caller, which is in the middle of answering.
    if (this.#frames.length > 0) queueMicrotask(() => void this.#work())
  }
}

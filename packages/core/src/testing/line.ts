import type { Socket } from '../api/platform.js'

/** The far end of a line. */
export interface Listener {
  receive(frame: Uint8Array): void
  end(): void
}

/** An in-memory WebSocket. Each direction keeps its order, and moves only when the network steps it. */
export class Line implements Socket {
  binaryType = 'arraybuffer'
  readonly #listeners: [string, (event: { data: unknown }) => void][] = []
  readonly #up: (() => void)[] = []
  readonly #down: (() => void)[] = []
  readonly #wake: (queue: (() => void)[]) => void
  #far: Listener | null

  /** `answer` gives the far end, or `null` if there is no way through. */
  constructor(wake: (queue: (() => void)[]) => void, answer: (line: Line) => Listener | null) {
    this.#wake = wake
    this.#far = answer(this)
    this.#tell(this.#far ? 'open' : 'close')
  }

  addEventListener(type: string, listener: (event: { data: unknown }) => void): void {
    this.#listeners.push([type, listener])
  }

  send(data: Uint8Array): void {
    const frame = new Uint8Array(data)
    this.#up.push(() => this.#far?.receive(frame))
    this.#wake(this.#up)
  }

  /** Sends a frame from the far end. */
  reply(frame: Uint8Array): void {
    if (this.#far) this.#tell('message', new Uint8Array(frame).buffer)
  }

  /** Hangs up, after what has been sent. */
  close(): void {
    this.#up.push(() => this.sever())
    this.#wake(this.#up)
  }

  /** Breaks the line. What is on its way is lost. */
  sever(): void {
    const far = this.#far
    if (!far) return
    this.#far = null
    this.#down.length = 0
    far.end()
    this.#tell('close')
  }

  #tell(event: string, data?: unknown): void {
    this.#down.push(() => {
      for (const [type, listener] of this.#listeners) if (type === event) listener({ data })
    })
    this.#wake(this.#down)
  }
}

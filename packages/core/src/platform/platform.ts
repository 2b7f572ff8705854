import { openSocket } from '#platform'

/** The part of a WebSocket that Kith uses. */
export interface Socket {
  binaryType: string
  /** The bytes that wait to be sent. While that falls, the line is alive. */
  readonly bufferedAmount?: number
  /** `null` at first on a socket that sees bytes arrive before their frame is whole. It calls what Kith puts here. */
  onprogress?: ((bytes: number) => void) | null
  send(data: Uint8Array<ArrayBuffer>): void
  close(): void
  addEventListener(type: 'open' | 'close' | 'error', listener: () => void): void
  addEventListener(type: 'message', listener: (event: { data: unknown }) => void): void
}

/** What a client takes from its surroundings. */
export interface Platform {
  /** Milliseconds since the epoch. */
  now(): number
  /** Bytes that are fit for keys. */
  random(length: number): Uint8Array
  /** Starts a timer, and gives its canceller. A `background` timer need not keep a process alive. */
  after(ms: number, run: () => void, background?: boolean): () => void
  openSocket(url: string): Socket
}

const LONGEST_TIMER = 2 ** 31 - 1

/** The real clock, timers, randomness and sockets. */
export const realPlatform: Platform = {
  now: () => Date.now(),
  random: (length) => crypto.getRandomValues(new Uint8Array(length)),
  after(ms, run, background) {
    const timer = setTimeout(run, Math.min(ms, LONGEST_TIMER))
    if (background) timer.unref?.()
    return () => clearTimeout(timer)
  },
  openSocket,
}

/** The wait before try number `failures + 1`: it doubles up to 30 s, with jitter so that clients spread out. */
export const backOff = (platform: Platform, failures: number): number =>
  Math.min(30_000, 250 * 2 ** failures) * (0.5 + platform.random(1)[0] / 510)

/** Long work gives way to the page after about this many ms. */
export const SLICE_MS = 12

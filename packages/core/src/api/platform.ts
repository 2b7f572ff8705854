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

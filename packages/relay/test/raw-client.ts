// A client that speaks the wire protocol and checks nothing, for tests that bypass the public API.
// It imports no test runner, so scripts can use it too.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import type { KeyPair } from '@kith/auth'
import { hello, readRelayMessage, START, WIRE_VERSION, writeClientMessage } from '@kith/log'
import type { ClientMessage, Cursor, RelayMessage } from '@kith/log'
import { Encoder } from 'cbor-x'
import { WebSocket, type ClientOptions } from 'ws'

/** A relay's message of one of these types. */
export type Reply<T extends RelayMessage['type']> = Extract<RelayMessage, { type: T }>

type Request = Extract<ClientMessage, { request: number }>
type Unnumbered<R> = R extends Request ? Omit<R, 'request'> : never

/** CBOR as automerge-repo writes it. */
export const cbor = new Encoder({ useRecords: false, tagUint8Array: false })

/** The first frame of a client, with some fields replaced. */
export const joinFrame = (fields: object = {}): Uint8Array =>
  Buffer.from(
    cbor.encode({
      type: 'join',
      senderId: randomBytes(4).toString('hex'),
      peerMetadata: {},
      supportedProtocolVersions: ['1'],
      kith: WIRE_VERSION,
      ...fields,
    }),
  )

/** One socket to a relay. */
export class RawClient {
  readonly ws: WebSocket
  /** What has arrived and has not been taken, oldest first. */
  readonly inbox: RelayMessage[] = []
  /** Resolves with the close code. */
  readonly closed: Promise<number>
  /** Sees each message first. Return `true` to keep it out of the inbox. */
  onMessage: (message: RelayMessage) => boolean | void = () => {}
  readonly #waiters = new Set<{ fits(message: RelayMessage): boolean; give(message?: RelayMessage): void }>()
  #requests = 0

  private constructor(url: string, options?: ClientOptions) {
    this.ws = new WebSocket(url, options)
    this.ws.on('error', () => {})
    this.closed = new Promise((resolve) => this.ws.once('close', resolve))
    this.ws.on('close', () => this.#waiters.forEach((waiter) => waiter.give()))
    this.ws.on('message', (frame: Buffer) => {
      const message = readRelayMessage(frame)
      if (this.onMessage(message) === true) return
      for (const waiter of this.#waiters) {
        if (waiter.fits(message) && this.#waiters.delete(waiter)) return waiter.give(message)
      }
      this.inbox.push(message)
    })
  }

  /** A socket on which nothing has been sent. */
  static async dial(url: string, options?: ClientOptions): Promise<RawClient> {
    const client = new RawClient(url, options)
    await once(client.ws, 'open')
    return client
  }

  /** A socket that has been welcomed. Throws the relay's refusal, with its `code`. */
  static async connect(
    url: string,
    identity: KeyPair,
    options: ClientOptions & { address?: string } = {},
  ): Promise<RawClient> {
    const client = await RawClient.dial(url, options)
    client.send(hello(identity, (await client.join()).nonce, options.address ?? url))
    const answer = await client.next('welcome', 'failed')
    if (answer.type === 'failed') throw Object.assign(new Error(answer.message), { code: answer.code })
    return client
  }

  join(fields?: object): Promise<Reply<'challenge'>> {
    this.ws.send(joinFrame(fields))
    return this.next('challenge')
  }

  send(message: ClientMessage): void {
    this.ws.send(writeClientMessage(message))
  }

  /** Takes the first message that fits, now or when it comes. Rejects if the socket closes first. */
  take(fits: (message: RelayMessage) => boolean): Promise<RelayMessage> {
    const index = this.inbox.findIndex(fits)
    if (index >= 0) return Promise.resolve(this.inbox.splice(index, 1)[0])
    return new Promise((resolve, reject) => {
      const give = (message?: RelayMessage) =>
        message ? resolve(message) : reject(new Error('Socket closed.'))
      if (this.ws.readyState === WebSocket.CLOSED) give()
      else this.#waiters.add({ fits, give })
    })
  }

  /** Takes the next message of one of these types. */
  next<T extends RelayMessage['type']>(...types: T[]): Promise<Reply<T>> {
    return this.take((message) => types.includes(message.type as T)) as Promise<Reply<T>>
  }

  /** Sends a request under a new number, and takes its answer. */
  request(message: Unnumbered<Request>): Promise<Reply<'ack' | 'failed' | 'chunk' | 'missing'>> {
    const request = ++this.#requests
    this.send({ ...message, request })
    return this.take((answer) => 'request' in answer && answer.request === request) as Promise<Reply<'ack'>>
  }

  /** Opens a space, and takes the first answer. */
  open(space: string, cursor: Cursor = START): Promise<Reply<'entries' | 'denied'>> {
    this.send({ type: 'open', spaces: [{ space, cursor }] })
    const fits = (m: RelayMessage) => (m.type === 'entries' || m.type === 'denied') && m.space === space
    return this.take(fits) as Promise<Reply<'entries'>>
  }

  /** Opens a space, and takes all its pages. Throws if it is denied. */
  async download(space: string, cursor: Cursor = START): Promise<Reply<'entries'>[]> {
    const pages: Reply<'entries'>[] = []
    for (let page = await this.open(space, cursor); ; page = await this.next('entries', 'denied')) {
      if (page.type === 'denied') throw Object.assign(new Error(`Denied: ${page.code}.`), { code: page.code })
      pages.push(page)
      if (page.cursor.seq === page.total) return pages
    }
  }

  push(space: string, entries: readonly { bytes: Uint8Array }[]): Promise<Reply<'ack' | 'failed'>> {
    const message = { type: 'push', space, entries: entries.map(({ bytes }) => bytes) } as const
    return this.request(message) as Promise<Reply<'ack'>>
  }

  /** A round trip: whatever the relay had sent before is in the inbox afterwards. */
  ping(): Promise<Reply<'pong'>> {
    this.send({ type: 'ping' })
    return this.next('pong')
  }

  close(): Promise<number> {
    this.ws.terminate()
    return this.closed
  }
}

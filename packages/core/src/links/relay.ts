import { KithError } from '@kith/auth'
import { hello, MAX_BATCH, readRelayMessage, WIRE_VERSION, writeClientMessage } from '@kith/log'
import type { ClientMessage, Cursor, RelayMessage } from '@kith/log'
import { Soon } from '../signal.js'
import type { Channel } from './link.js'
import { RelayChannel } from './relay-channel.js'
import type { Route } from './route.js'
import type { Protocol, Wire } from './server.js'

/** The socket is looked at this often. A silent one is pinged, and dropped if it is still silent next time. */
const BEAT_MS = 10_000
const SILENT_BEATS_BEFORE_PING = 2

/** An answer is overdue after this many beats, and one more for each so many bytes that went up. */
const ANSWER_BEATS = 3
const BYTES_PER_BEAT = 200_000

type Request = Extract<ClientMessage, { request: number }>
type Answer = Extract<RelayMessage, { request: number }>

/** The Kith relay protocol, on one socket. */
export class RelayProtocol implements Protocol {
  readonly wire: Wire
  /** The largest frame that the relay takes. */
  maxFrameBytes = 0
  readonly #channels = new Map<string, RelayChannel>()
  readonly #asked = new Map<number, { beats: number; answer(message: Answer | null): void }>()
  readonly #opens: { space: string; cursor: Cursor }[] = []
  readonly #sendOpens = new Soon(() => {
    while (this.#opens.length > 0)
      this.wire.send(writeClientMessage({ type: 'open', spaces: this.#opens.splice(0, MAX_BATCH) }))
  })
  #requests = 0
  #silentBeats = 0
  #cancelBeat = (): void => {}

  constructor(wire: Wire) {
    this.wire = wire
  }

  receive(frame: Uint8Array): void {
    const { wire } = this
    const message = readRelayMessage(frame)
    this.#silentBeats = 0
    switch (message.type) {
      case 'challenge':
        if (message.version !== WIRE_VERSION) {
          throw new KithError('newer-format', 'The relay speaks only a newer protocol. Update the app.')
        }
        this.maxFrameBytes = message.maxFrameBytes
        this.#setClock(message.time)
        return this.send(hello(wire.identity, message.nonce, wire.link.url))
      case 'welcome':
        this.#beat()
        return wire.established()
      case 'pong':
        return this.#setClock(message.time)
      case 'entries':
      case 'denied':
      case 'signal':
        return this.#channels.get(message.space)?.receive(message)
    }
    if (message.type === 'failed' && message.request === 0) throw new KithError(message.code, message.message)
    const asked = this.#asked.get(message.request)
    this.#asked.delete(message.request)
    asked?.answer(message)
  }

  carry(route: Route): Channel {
    const { id } = route.space
    const channel = new RelayChannel(this, route, () => this.#channels.delete(id))
    this.#channels.set(id, channel)
    return channel
  }

  end(): void {
    this.#cancelBeat()
    for (const channel of this.#channels.values()) channel.end()
    for (const { answer } of this.#asked.values()) answer(null)
    this.#asked.clear()
  }

  send(message: ClientMessage): void {
    this.#sendOpens.now()
    this.wire.send(writeClientMessage(message))
  }

  /** Follows a space. Those opened in one task share a frame. */
  open(space: string, cursor: Cursor): void {
    this.#opens.push({ space, cursor })
    this.#sendOpens.ask()
  }

  /** Sends a request of about `bytes`. `answer` gets `null` if the socket ends first. */
  ask(build: (request: number) => Request, bytes: number, answer: (message: Answer | null) => void): void {
    this.#asked.set(++this.#requests, { beats: ANSWER_BEATS + bytes / BYTES_PER_BEAT, answer })
    this.send(build(this.#requests))
  }

  #setClock(time: number): void {
    const { link } = this.wire
    link.clockOffset = time - link.host.platform.now()
  }

  #beat(): void {
    const beat = (): void => {
      this.#beat()
      // A pong queues behind an upload, and an answer behind a download: only silence in both is a fault.
      const waiting = [...this.#asked.values()]
      const silent = this.#silentBeats++
      const overdue = waiting.filter((asked) => (asked.beats -= silent > 0 ? 1 : 0.25) < 0).length > 0
      if (overdue || (waiting.length === 0 && silent > SILENT_BEATS_BEFORE_PING)) return this.wire.drop()
      if (silent === SILENT_BEATS_BEFORE_PING) this.send({ type: 'ping' })
      if (silent > 0) for (const channel of this.#channels.values()) channel.nudge()
    }
    this.#cancelBeat = this.wire.link.host.platform.after(BEAT_MS, beat, true)
  }
}

import { toHex } from '@kith/log'
import { CarrierChannel } from './carrier-channel.js'
import type { Channel, Link, LinkHost } from './link.js'
import type { Route } from './route.js'

/** How many senders' last signal is remembered, to drop one that arrives twice. */
const MOST_SENDERS = 1000

/** A message of automerge-repo's protocol that is about one document. */
export interface StockMessage {
  type: string
  documentId: string
  senderId?: string
  targetId?: string
  data?: Uint8Array
  sessionId?: string
  count?: number
  /** Kith's addition, between peers: the sender has entries that it has not put in the carrier yet. */
  more?: boolean
}

const TYPES = ['request', 'sync', 'ephemeral', 'doc-unavailable']

/** One connected far end that speaks automerge-repo's protocol: a stock server, or a peer of an adapter. */
export class StockPeer {
  readonly link: Link
  /** A server's URL or a peer's id, as the share policy is given it. */
  readonly name: string
  /** Sends a message, filling in who it is from and for. */
  readonly send: (message: StockMessage) => void
  readonly #host: LinkHost
  readonly #channels = new Map<string, CarrierChannel>()
  readonly #session: string
  readonly #counts = new Map<string, number>()
  #count = 0

  constructor(link: Link, host: LinkHost, name: string, send: (message: StockMessage) => void) {
    this.link = link
    this.name = name
    this.send = send
    this.#host = host
    this.#session = toHex(host.platform.random(8))
    host.plain.add(this)
  }

  /** Whether the far end is a Kith client, which keeps no carrier and starts afresh with each request. */
  get isKith(): boolean {
    return this.link.kind === 'peer' && this.name.startsWith('kith-')
  }

  carry(route: Route): Channel {
    const channel = new CarrierChannel(this, route)
    this.#channels.set(channel.id, channel)
    return channel
  }

  forget(channel: CarrierChannel): void {
    if (this.#channels.get(channel.id) === channel) this.#channels.delete(channel.id)
  }

  /** Whether this is the id of an open space's carrier. */
  carries(documentId: string): boolean {
    return this.#channels.has(documentId)
  }

  /** Takes a message. One that is malformed is dropped, and a channel that misses it asks again. */
  receive(message: StockMessage): void {
    if (!TYPES.includes(message.type) || typeof message.documentId !== 'string') return
    const channel = this.#channels.get(message.documentId)
    if (message.type === 'ephemeral' && this.#isRepeat(message)) return
    try {
      if (channel) channel.receive(message)
      else this.#host.plain.receive(this, message)
    } catch {
      channel?.wake()
    }
  }

  signal(documentId: string, data: Uint8Array): void {
    this.send({ type: 'ephemeral', documentId, data, sessionId: this.#session, count: ++this.#count })
  }

  /** Says that there is no such document here. */
  refuse(documentId: string): void {
    this.send({ type: 'doc-unavailable', documentId })
  }

  end(): void {
    for (const channel of this.#channels.values()) channel.end()
    this.#channels.clear()
    this.#host.plain.delete(this)
  }

  #isRepeat({ senderId, sessionId, count = 0 }: StockMessage): boolean {
    const sender = `${senderId} ${sessionId}`
    if (count <= (this.#counts.get(sender) ?? -1)) return true
    if (this.#counts.size >= MOST_SENDERS) this.#counts.clear()
    this.#counts.set(sender, count)
    return false
  }
}

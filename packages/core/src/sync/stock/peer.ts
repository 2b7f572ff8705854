import { toHex } from '@kith/log'
import type { Channel } from '../../space/port.js'
import type { Link, LinkHost } from '../link.js'
import type { Route } from '../route.js'
import { carrierId, strictCarrierId, UNKNOWN } from './carrier.js'
import { CarrierChannel, type Partner } from './channel.js'
import type { Speaker, StockMessage } from './message.js'
import type { PlainNetwork } from './plain-network.js'

/** How many senders' last signal is remembered, to drop one that arrives twice. */
const MOST_SENDERS = 1000

/**
 * The stock protocol has no ping, and a page cannot see a WebSocket's. But Automerge always answers a sync
 * message whose `lastSync` it does not know: here, one hash of zeros, about a document that nobody writes.
 */
const PROBE = Uint8Array.of(0x42, 0, 0, 1, 1, ...new Uint8Array(32), 0, 0)

/** The document that a probe is about. Every far end takes its id. */
export const PROBE_ID: string = strictCarrierId(UNKNOWN)

/** A far end takes only UUIDs if it answers about `PROBE_ID` and then the second of these, but not the first. */
const NO_UUID = carrierId(UNKNOWN)
const SECOND_ID = strictCarrierId('f'.repeat(64))

/** With no answer to any probe for so long, the far end may be one that speaks only of documents it knows. */
const PROBE_MS = 5000

const TYPES = ['request', 'sync', 'ephemeral', 'doc-unavailable']

/** What the stock protocol needs of its client. */
export interface StockHost extends LinkHost {
  readonly plain: PlainNetwork
}

/** Hands a far end's messages to the carriers of spaces, and the rest to the plain documents. */
export class StockPeer implements Speaker, Partner {
  readonly link: Link
  readonly name: string
  readonly send: (message: StockMessage) => void
  ignoresProbes = false
  readonly #host: StockHost
  readonly #channels = new Map<string, CarrierChannel>()
  readonly #session: string
  readonly #counts = new Map<string, number>()
  #count = 0
  #isStrict: boolean | null = null
  /** The last probe that was sent to find that out. */
  #asked: string | null = null
  #cancelWait: (() => void) | null = null

  constructor(link: Link, host: StockHost, name: string, send: (message: StockMessage) => void) {
    this.link = link
    this.name = name
    this.send = send
    this.#host = host
    this.#session = toHex(host.platform.random(8))
    host.plain.add(this)
  }

  get isKith(): boolean {
    return this.link.kind === 'peer' && this.name.startsWith('kith-')
  }

  get isStrict(): boolean | null {
    return this.#isStrict
  }

  examine(): void {
    if (this.#asked) return
    this.probe(NO_UUID)
    this.probe((this.#asked = PROBE_ID))
    const giveUp = (): void => ((this.ignoresProbes = true), this.#wake())
    this.#cancelWait ??= this.#host.platform.after(PROBE_MS, giveUp, true)
  }

  probe(documentId = PROBE_ID): void {
    this.send({ type: 'sync', documentId, data: PROBE })
  }

  /** Some time has passed in which an answer should have come. */
  nudge(): void {
    if (this.#isStrict === null) this.#asked = null
    for (const channel of new Set(this.#channels.values())) channel.nudge()
  }

  carry(route: Route): Channel {
    const channel = new CarrierChannel(this, route, this.#host.platform)
    for (const id of channel.ids) this.#channels.set(id, channel)
    return channel
  }

  forget(channel: CarrierChannel): void {
    for (const id of channel.ids) if (this.#channels.get(id) === channel) this.#channels.delete(id)
  }

  get routes(): Set<Route> {
    return new Set([...this.#channels.values()].map(({ route }) => route))
  }

  /** Whether this is the id of an open space's carrier. */
  carries(documentId: string): boolean {
    return this.#channels.has(documentId)
  }

  /** Takes a message. One that is malformed is dropped, and a channel that misses it asks again. */
  receive(message: StockMessage): void {
    if (!TYPES.includes(message.type) || typeof message.documentId !== 'string') return
    if (!this.isKith && [NO_UUID, PROBE_ID, SECOND_ID].includes(message.documentId))
      return this.#learn(message.documentId)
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

  refuse(documentId: string): void {
    this.send({ type: 'doc-unavailable', documentId })
  }

  end(): void {
    this.#cancelWait?.()
    for (const channel of this.#channels.values()) channel.end()
    this.#channels.clear()
    this.#host.plain.delete(this)
  }

  #learn(id: string): void {
    const was = this.#isStrict
    this.#cancelWait?.()
    if (id === NO_UUID) this.#isStrict = false
    else if (id !== this.#asked || was !== null) return
    // A far end may answer out of order, so it gets the time of one more round trip.
    else if (id === PROBE_ID) this.probe((this.#asked = SECOND_ID))
    else this.#isStrict = true
    if (this.#isStrict !== was) this.#wake()
  }

  #wake(): void {
    for (const channel of new Set(this.#channels.values())) channel.wake()
  }

  #isRepeat({ senderId, sessionId, count = 0 }: StockMessage): boolean {
    const sender = `${senderId} ${sessionId}`
    if (count <= (this.#counts.get(sender) ?? -1)) return true
    if (this.#counts.size >= MOST_SENDERS) this.#counts.clear()
    this.#counts.set(sender, count)
    return false
  }
}

import { cbor } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'
import { carrierId, UNKNOWN } from './carrier.js'
import type { Channel } from './link.js'
import type { Route } from './route.js'
import type { Protocol, Wire } from './server.js'
import { StockPeer, type StockMessage } from './stock-peer.js'

/** The socket is looked at this often. A silent one is probed, and dropped if it stays silent. */
const BEAT_MS = 10_000
const SILENT_BEATS_BEFORE_PROBE = 2
const MOST_PATIENCE = 32

/**
 * The stock protocol has no ping, and a page cannot see a WebSocket's. But Automerge always answers a sync
 * message whose `lastSync` it does not know: here, one hash of zeros, about a document that nobody writes.
 */
const PROBE = Uint8Array.of(0x42, 0, 0, 1, 1, ...new Uint8Array(32), 0, 0)

/** The beats that a link waits for a probe's answer, which may be queued behind one very large frame. */
const patience = new WeakMap<object, number>()

/** automerge-repo's WebSocket protocol, on one socket. */
export class StockProtocol implements Protocol {
  readonly #wire: Wire
  readonly #probeId = carrierId(UNKNOWN)
  #peer: StockPeer | null = null
  #silentBeats = 0
  #cancelBeat = (): void => {}

  constructor(wire: Wire) {
    this.#wire = wire
  }

  receive(frame: Uint8Array): void {
    this.#silentBeats = 0
    if (!this.#peer) return this.#greet(frame)
    const message = cbor.decode<StockMessage>(frame)
    if (message.documentId !== this.#probeId) this.#peer.receive(message)
    else patience.delete(this.#wire.link)
  }

  carry(route: Route): Channel {
    return this.#peer!.carry(route)
  }

  end(): void {
    this.#cancelBeat()
    this.#peer?.end()
  }

  #greet(frame: Uint8Array): void {
    const { link, peerId, send, established } = this.#wire
    let targetId: unknown
    try {
      const { type, senderId } = cbor.decode<StockMessage>(frame)
      if (type === 'peer') targetId = senderId
    } catch {
      // Not CBOR, which the error below covers.
    }
    if (typeof targetId !== 'string')
      throw new KithError('invalid-value', 'The sync server is neither a Kith relay nor an Automerge server.')
    link.clockOffset = null
    this.#peer = new StockPeer(link, link.host, link.url, (message) =>
      send(cbor.encode({ senderId: peerId, ...message, targetId })),
    )
    this.#beat()
    established()
  }

  #beat(): void {
    const { link, drop } = this.#wire
    const beat = (): void => {
      this.#beat()
      const waited = this.#silentBeats++ - SILENT_BEATS_BEFORE_PROBE
      const most = patience.get(link) ?? 2
      if (waited === 0) this.#peer!.send({ type: 'sync', documentId: this.#probeId, data: PROBE })
      if (waited < most) return
      patience.set(link, Math.min(MOST_PATIENCE, 2 * most))
      drop()
    }
    this.#cancelBeat = link.host.platform.after(BEAT_MS, beat, true)
  }
}

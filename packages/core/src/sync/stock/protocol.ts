import { cbor } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'
import type { Channel } from '../../space/port.js'
import type { Route } from '../route.js'
import type { Protocol, Wire } from '../wire.js'
import type { StockMessage } from './message.js'
import { PROBE_ID, StockPeer, type StockHost } from './peer.js'

/** automerge-repo's WebSocket protocol, on one socket. */
export class StockProtocol implements Protocol {
  readonly #wire: Wire
  readonly #host: StockHost
  #peer: StockPeer | null = null

  constructor(wire: Wire, host: StockHost) {
    this.#host = host
    this.#wire = wire
  }

  receive(frame: Uint8Array): void {
    if (!this.#peer) return this.#greet(frame)
    const message = cbor.decode<StockMessage>(frame)
    if (message.documentId === PROBE_ID) this.#wire.pulse.answered()
    this.#peer.receive(message)
  }

  carry(route: Route): Channel {
    return this.#peer!.carry(route)
  }

  probe(): void {
    this.#peer!.probe()
  }

  nudge(): void {
    this.#peer!.nudge()
  }

  end(): void {
    this.#peer?.end()
  }

  #greet(frame: Uint8Array): void {
    const { link, peerId, send, established } = this.#wire
    let greeting: { type?: unknown; senderId?: unknown; message?: unknown } | undefined
    try {
      greeting = cbor.decode(frame)
    } catch {
      // Not CBOR, which the error below covers.
    }
    if (greeting?.type === 'error')
      throw new KithError(
        'forbidden',
        `The sync server refuses this client: ${String(greeting.message).slice(0, 200)}`,
      )
    const targetId = greeting?.senderId
    if (greeting?.type !== 'peer' || typeof targetId !== 'string')
      throw new KithError('invalid-value', 'The sync server is neither a Kith relay nor an Automerge server.')
    link.clockOffset = null
    this.#peer = new StockPeer(link, this.#host, link.url, (message) =>
      send(cbor.encode({ senderId: peerId, ...message, targetId })),
    )
    established()
  }
}

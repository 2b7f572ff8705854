import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import { KithError } from '@kith/auth'
import proxyAddress from 'proxy-addr'
import { WebSocket, WebSocketServer, type Server } from 'ws'
import { shakeHands } from './handshake.js'
import { invalid, type RelayOptions } from './options.js'
import { Connection } from './connection.js'
import { Session, type Shared } from './session.js'

const BEAT_MS = 30_000
/** How many sockets past an address's limit are told why. The rest get only an HTTP status. */
const EXPLAINED = 32

/** Says whether an address is a proxy whose word counts. */
export type Trust = ReturnType<typeof proxyAddress.compile>

/** Reads the `trustProxy` option. */
export function trustIn(proxies: RelayOptions['trustProxy']): Trust {
  try {
    return proxyAddress.compile([proxies ?? []].flat().map((proxy) => proxy.trim()))
  } catch (error) {
    return invalid(
      `A trusted proxy must be an address, a CIDR range or "loopback": ${(error as Error).message}.`,
    )
  }
}

/** Some proxies name a client with its port, which would make each connection an address of its own. */
const withoutPort = (address = 'unknown'): string =>
  address.replace(/^(?:\[(.+)\]|([\d.]+))(?::\d+)?$/, '$1$2')

/** `ws` closes on an oversized frame before it says so. This gets a word in first. */
class ExplainingSocket extends WebSocket {
  onTooLarge: (() => void) | null = null

  override close(code?: number, reason?: string | Buffer): void {
    if (code === 1009) this.onTooLarge?.()
    super.close(code, reason)
  }
}

/** Takes over the socket of an allowed peer, which wants `nonce` signed. */
type OnPeer = (ws: WebSocket, did: string, nonce: Uint8Array) => void

/** Lets sockets in, keeps count of them, and sees them out. */
export class Gate {
  readonly #shared: Shared
  readonly #trust: Trust
  readonly #onPeer: OnPeer
  readonly #server: Server<typeof ExplainingSocket>
  readonly #connections = new Map<Connection, Session | null>()
  readonly #perAddress = new Map<string, number>()
  readonly #heart = setInterval(
    () => this.#connections.forEach((_, connection) => connection.beat()),
    BEAT_MS,
  ).unref()

  constructor(shared: Shared, trust: Trust, onPeer: OnPeer) {
    this.#onPeer = onPeer
    this.#shared = shared
    this.#trust = trust
    this.#server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      autoPong: false,
      maxPayload: shared.settings.maxFrameBytes,
      WebSocket: ExplainingSocket,
    })
  }

  get size(): number {
    return this.#connections.size
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { settings, logger, meter } = this.#shared
    const address = withoutPort(proxyAddress(request, (hop, index) => this.#trust(withoutPort(hop), index)))
    const count = this.#perAddress.get(address) ?? 0
    if (count >= settings.maxConnectionsPerAddress + EXPLAINED) {
      meter.refused('rate-limited')
      return turnAway(socket, '429 Too Many Requests')
    }
    this.#server.handleUpgrade(request, socket, head, (ws) => {
      const connection = new Connection(ws, request.socket, address, this.#shared)
      const tooLarge = `This relay takes frames of at most ${settings.maxFrameBytes} bytes.`
      ws.onTooLarge = () => connection.fail(0, new KithError('too-large', tooLarge))
      this.#connections.set(connection, null)
      this.#count(address, 1)
      ws.once('close', (code) => {
        this.#connections.delete(connection)
        this.#count(address, -1)
        logger.debug({ address, code }, 'disconnected')
      })
      shakeHands(connection, request, settings, this.#refusal(request, count), (did, peerNonce) => {
        if (peerNonce) return this.#onPeer(ws, did, peerNonce)
        const session = new Session(connection, did, this.#shared)
        this.#connections.set(connection, session)
        ws.on('message', (frame: Buffer) => session.inbox.add(frame))
        logger.debug({ address, did }, 'connected')
      })
    })
  }

  /** Answers the requests under way, for a while, and then closes every socket. */
  async drain(): Promise<void> {
    clearInterval(this.#heart)
    this.#server.close()
    const leaving = [...this.#connections].map(async ([connection, session]) => {
      const closed = new Promise((resolve) => connection.ws.once('close', resolve))
      const timer = setTimeout(() => connection.close(1001), this.#shared.settings.drainTimeoutMs)
      if (session) await Promise.race([session.inbox.stop(), closed])
      clearTimeout(timer)
      connection.close(1001)
      await closed
    })
    await Promise.all(leaving)
  }

  #count(address: string, change: number): void {
    const count = (this.#perAddress.get(address) ?? 0) + change
    if (count > 0) this.#perAddress.set(address, count)
    else this.#perAddress.delete(address)
  }

  #refusal({ headers: { origin } }: IncomingMessage, others: number): KithError | null {
    const { origins, maxConnectionsPerAddress: most } = this.#shared.settings
    if (origins && origin !== undefined && !origins.has(origin)) {
      return new KithError('forbidden', "This page's origin is not among the relay's --allow-origin.")
    }
    if (others < most) return null
    return new KithError('rate-limited', `This relay takes ${most} connections from one address.`)
  }
}

/** Answers an upgrade with an HTTP status. */
export function turnAway(socket: Duplex, status: string): void {
  socket.on('error', () => {})
  socket.end(`HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`, () => socket.destroy())
}

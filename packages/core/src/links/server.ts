import { cbor } from '@automerge/automerge-repo/slim'
import { KithError, type KeyPair } from '@kith/auth'
import { isChallenge, toHex, WIRE_VERSION } from '@kith/log'
import { backOff, type Socket } from '../platform/platform.js'
import type { Space } from '../space/space.js'
import type { Channel, Link, LinkHost, Phase } from './link.js'
import { RelayProtocol } from './relay.js'
import { Route } from './route.js'
import { StockProtocol } from './stock.js'

/** How long a server may take to accept a connection and finish the handshake. */
const HANDSHAKE_MS = 10_000

/** One open socket, as a protocol sees it. */
export interface Wire {
  readonly link: ServerLink
  readonly identity: KeyPair
  /** The id that this client gave in its `join`. */
  readonly peerId: string
  send(frame: Uint8Array): void
  /** The handshake is done. */
  established(): void
  /** Gives up the socket. A new one is dialled after the back-off. */
  drop(error?: KithError): void
}

/** What is spoken on one socket. It ends with the socket. */
export interface Protocol {
  /** Takes a frame, the server's first one included. If it throws, the socket is dropped. */
  receive(frame: Uint8Array): void
  /** Starts to carry a route. Called once the handshake is done. */
  carry(route: Route): Channel
  end(): void
}

/** A `sync` URL: one WebSocket for all spaces, dialled again with back-off, to either kind of server. */
export class ServerLink implements Link {
  readonly kind = 'server'
  readonly url: string
  readonly host: LinkHost
  phase: Phase = 'connecting'
  clockOffset: number | null = null
  error: KithError | null = null
  readonly #channels = new Map<Route, Channel | null>()
  #identity: KeyPair | null = null
  #socket: Socket | null = null
  #protocol: Protocol | null = null
  #failures = 0
  #connectedAt = 0
  #cancelTimer = (): void => {}

  constructor(url: string, host: LinkHost) {
    this.url = url
    this.host = host
  }

  get peers(): number {
    return this.phase === 'connected' ? 1 : 0
  }

  follow(space: Space): void {
    const channels = this.#channels
    new Route(space, this, this.url, (route) => {
      channels.set(route, this.phase === 'connected' ? this.#protocol!.carry(route) : null)
      return {
        wake: () => channels.get(route)?.wake(),
        retry: () => (this.retry(), channels.get(route)?.retry()),
        signal: (data) => channels.get(route)?.signal(data),
        get chunks() {
          return channels.get(route)?.chunks ?? null
        },
        close: () => (channels.get(route)?.close(), channels.delete(route)),
      }
    })
  }

  connect(identity: KeyPair): void {
    if (this.#socket && identity === this.#identity) return
    const isFirst = identity !== this.#identity
    this.#hangUp()
    this.#identity = identity
    this.#dial(identity)
    if (isFirst) this.#enter('connecting')
  }

  retry(): void {
    if (this.#identity) this.connect(this.#identity)
  }

  disconnect(): void {
    this.#identity = null
    this.#hangUp()
    this.#enter('offline')
  }

  /** Replaces the socket, because the network has changed under it. */
  redial(): void {
    if (!this.#identity) return
    this.#failures = 0
    this.#hangUp()
    this.#enter('offline')
    this.#dial(this.#identity)
  }

  #dial(identity: KeyPair): void {
    const { platform } = this.host
    let socket: Socket
    try {
      socket = this.#socket = platform.openSocket(this.url)
    } catch (error) {
      // A browser throws here for a `ws://` URL on an `https://` page.
      return this.#fail(
        new KithError('invalid-value', `Cannot dial the sync server: ${(error as Error).message}`),
      )
    }
    const isCurrent = (): boolean => socket === this.#socket
    const wire: Wire = {
      link: this,
      identity,
      peerId: `kith-${toHex(platform.random(8))}`,
      send: (frame) => isCurrent() && socket.send(frame as Uint8Array<ArrayBuffer>),
      established: () => isCurrent() && this.#establish(),
      drop: (error) => isCurrent() && this.#fail(error),
    }
    this.#cancelTimer = platform.after(HANDSHAKE_MS, wire.drop)
    socket.binaryType = 'arraybuffer'
    socket.addEventListener('close', () => wire.drop())
    socket.addEventListener('error', () => wire.drop())
    socket.addEventListener('open', () => {
      const join = { type: 'join', senderId: wire.peerId, peerMetadata: { isEphemeral: true } }
      wire.send(cbor.encode({ ...join, supportedProtocolVersions: ['1'], kith: WIRE_VERSION }))
    })
    socket.addEventListener('message', ({ data }) => {
      if (!isCurrent()) return
      try {
        const frame = new Uint8Array(data as ArrayBuffer)
        this.#protocol ??= this.#protocolFor(frame, wire)
        this.#protocol.receive(frame)
      } catch (error) {
        wire.drop(error instanceof KithError ? error : undefined)
      }
    })
  }

  #protocolFor(first: Uint8Array, wire: Wire): Protocol {
    return isChallenge(first) ? new RelayProtocol(wire) : new StockProtocol(wire)
  }

  #establish(): void {
    this.#cancelTimer()
    this.error = null
    this.phase = 'connected'
    this.#connectedAt = this.host.platform.now()
    for (const route of this.#channels.keys()) this.#channels.set(route, this.#protocol!.carry(route))
    for (const route of this.#channels.keys()) route.reconsider()
    this.host.changed(this)
  }

  #fail(error?: KithError): void {
    const { platform } = this.host
    // A server that accepts and then drops each connection must not be dialled in a tight loop.
    if (this.phase === 'connected' && platform.now() - this.#connectedAt > 5000) this.#failures = 0
    this.error = error ?? null
    this.#hangUp()
    this.#cancelTimer = platform.after(backOff(platform, this.#failures++), () => this.#dial(this.#identity!))
    this.#enter('offline')
  }

  #hangUp(): void {
    const socket = this.#socket
    this.#cancelTimer()
    this.#protocol?.end()
    this.#socket = this.#protocol = null
    socket?.close()
    for (const route of this.#channels.keys()) {
      this.#channels.set(route, null)
      route.caughtUp = false
    }
  }

  #enter(phase: Phase): void {
    this.phase = phase
    this.host.changed(this)
  }
}

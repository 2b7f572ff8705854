import type { Message, NetworkAdapterInterface, PeerId } from '@automerge/automerge-repo/slim'
import { parseUrl, type KithError } from '@kith/auth'
import { toHex } from '@kith/log'
import { asKithError } from '../../base/errors.js'
import type { Feature } from '../../base/feature.js'
import type { Port } from '../../space/port.js'
import type { Link } from '../link.js'
import { Route } from '../route.js'
import { Silence } from '../silence.js'
import { carrierId, strictCarrierId } from './carrier.js'
import type { StockMessage } from './message.js'
import type { StockHost, StockPeer } from './peer.js'

/** An adapter shows no progress, so a peer that owes an answer is looked at this often. */
const LOOK_MS = 10_000

/** A space that stays open until it is released. */
interface Loan {
  readonly port: Port
  release(): void
}

/** The spaces of one identity, which a peer may ask for. */
export interface Directory {
  /** Those that are open. */
  ports(): Port[]
  /** Those that the identity lists. The list keeps its identity until it changes. */
  listed(): Promise<readonly { url: string }[]>
  /** Whether this device has erased one, which a peer's asking must not bring back. */
  isForgotten(id: string): Promise<boolean>
  /** Opens one; `null` if the identity has given way to another. */
  lend(id: string): Loan | null
}

interface Connection {
  readonly peer: StockPeer
  /** The spaces that are open only because this peer has asked for them. */
  readonly holds: Map<string, Loan>
}

/** One of the `network` adapters. Each peer that it finds gets a route to each open space. */
export class PeersLink implements Link {
  readonly kind = 'peer'
  readonly clockOffset = null
  error: KithError | null = null
  readonly #adapter: NetworkAdapterInterface
  readonly #host: StockHost
  readonly #directory: () => Directory | null
  readonly #code: Feature<{ StockPeer: typeof StockPeer }>
  readonly #id: PeerId
  readonly #connections = new Map<string, Connection>()
  /** The spaces that an identity lists, by the ids of their carrier. */
  #listed = { documents: null as unknown, spaces: new Map<string, string>() }
  readonly #silence = new Silence()
  #cancelLook = (): void => {}
  /** Counts the calls that have turned it on. */
  #turn = 0
  #isOn = false
  #isReady = false

  constructor(
    adapter: NetworkAdapterInterface,
    host: StockHost,
    directory: () => Directory | null,
    code: Feature<{ StockPeer: typeof StockPeer }>,
  ) {
    this.#code = code
    this.#adapter = adapter
    this.#directory = directory
    this.#host = host
    this.#id = `kith-${toHex(host.platform.random(8))}` as PeerId
    adapter.on('peer-candidate', ({ peerId }) => this.#meet(peerId))
    adapter.on('peer-disconnected', ({ peerId }) => this.#part(peerId))
    adapter.on('close', () => [...this.#connections.keys()].forEach((name) => this.#part(name)))
    adapter.on('message', (message) => this.#receive(message as StockMessage))
  }

  get peers(): number {
    return this.#connections.size
  }

  get phase(): Link['phase'] {
    if (this.peers > 0) return 'connected'
    return this.#isReady ? 'offline' : 'connecting'
  }

  follow(space: Port): void {
    for (const { peer } of this.#connections.values()) this.#route(space, peer)
  }

  connect(): void {
    if (this.#isOn) return
    this.#isOn = true
    this.error = null
    const turn = ++this.#turn
    const dial = (): void => {
      if (!this.#isOn || turn !== this.#turn) return
      this.#adapter.connect(this.#id, { isEphemeral: true })
      void this.#adapter.whenReady().then(this.#settle, this.#settle)
      this.#lookLater()
    }
    this.#code.run(dial).catch((error: unknown) => {
      this.#isOn = false
      this.error = asKithError(error, 'invalid-value', 'A network adapter could not connect')
      this.#settle()
    })
  }

  disconnect(): void {
    this.#settle()
    if (!this.#isOn) return
    this.#isOn = false
    this.#cancelLook()
    for (const name of [...this.#connections.keys()]) this.#part(name)
    try {
      // The stock WebSocket adapter stops listening before it closes, and `ws` throws if that cuts a dial short.
      ;(this.#adapter as { socket?: EventTarget }).socket?.addEventListener?.('error', () => {})
      this.#adapter.disconnect()
    } catch {
      // The stock WebSocket adapter throws if it has not got as far as a socket.
    }
  }

  readonly #settle = (): void => {
    this.#isReady = true
    this.#host.changed(this)
  }

  #lookLater(): void {
    const look = (): void => {
      this.#lookLater()
      for (const { peer } of this.#connections.values()) {
        for (const route of peer.routes) this.#silence.count(route)
        peer.nudge()
      }
    }
    this.#cancelLook = this.#host.platform.after(LOOK_MS, look, true)
  }

  #meet(name: string): void {
    const code = this.#code.loaded
    if (!this.#isOn || !code || this.#connections.has(name)) return
    const peer = new code.StockPeer(this, this.#host, name, (message) => {
      try {
        this.#adapter.send({ senderId: this.#id, ...message, targetId: name } as Message)
      } catch {
        // Adapters throw on a connection that is closing. What goes unanswered is sent again.
      }
    })
    this.#connections.set(name, { peer, holds: new Map() })
    // Some adapters announce a peer just before they can send to it.
    queueMicrotask(() => {
      if (this.#connections.get(name)?.peer !== peer) return
      for (const space of this.#directory()?.ports() ?? []) this.#route(space, peer)
      this.#host.changed(this)
    })
  }

  #part(name: string): void {
    const connection = this.#connections.get(name)
    if (!connection) return
    this.#connections.delete(name)
    const { routes } = connection.peer
    connection.peer.end()
    for (const route of routes) route.close()
    this.#silence.review()
    for (const hold of connection.holds.values()) hold.release()
    this.#host.changed(this)
  }

  #route(space: Port, peer: StockPeer): void {
    if (space.life.loaded && !space.life.closed && !peer.carries(carrierId(space.id)))
      new Route(space, this, peer.name, (route) => peer.carry(route))
  }

  #receive(message: StockMessage): void {
    const directory = this.#directory()
    // A signal that a peer passes on keeps the id of its first sender.
    const connection =
      this.#connections.get(message?.senderId ?? '') ??
      (message?.type === 'ephemeral' ? [...this.#connections.values()][0] : undefined)
    if (!connection) return
    const isAsking = message.type === 'request' || message.type === 'sync'
    if (!directory || !isAsking || connection.peer.carries(message.documentId)) {
      connection.peer.receive(message)
      return this.#silence.review()
    }
    void this.#open(directory, connection, message.documentId).then(() => {
      if (this.#connections.get(connection.peer.name) === connection) connection.peer.receive(message)
    })
  }

  /** Opens the listed space that has this carrier, if there is one. Its route then asks the share policy. */
  async #open(directory: Directory, { peer, holds }: Connection, documentId: string): Promise<void> {
    const documents = await directory.listed()
    if (this.#listed.documents !== documents) {
      const ids = documents.map(({ url }) => toHex(parseUrl(url).id))
      this.#listed = {
        documents,
        spaces: new Map(
          ids.flatMap((id) => [carrierId(id), strictCarrierId(id)].map((carrier) => [carrier, id])),
        ),
      }
    }
    const id = this.#listed.spaces.get(documentId)
    if (!id || (await directory.isForgotten(id)) || this.#connections.get(peer.name)?.peer !== peer) return
    const loan = holds.get(id)?.port.life.closed === false ? holds.get(id) : directory.lend(id)
    if (loan) holds.set(id, loan)
    await loan?.port.life.loading
  }
}

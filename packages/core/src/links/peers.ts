import type { Message, NetworkAdapterInterface, PeerId } from '@automerge/automerge-repo/slim'
import { parseUrl, type KithError } from '@kith/auth'
import { toHex } from '@kith/log'
import { asKithError } from '../errors.js'
import type { Session } from '../identity/session.js'
import type { Space } from '../space/space.js'
import type { Hold } from '../space/spaces.js'
import { carrierId, strictCarrierId } from './carrier.js'
import type { Link, LinkHost, Phase } from './link.js'
import { Route } from './route.js'
import { Silence } from './silence.js'
import { StockPeer, type StockMessage } from './stock-peer.js'

/** An adapter shows no progress, so a peer that owes an answer is looked at this often. */
const LOOK_MS = 10_000

interface Connection {
  readonly peer: StockPeer
  /** The spaces that are open only because this peer has asked for them. */
  readonly holds: Map<string, Hold>
}

/** One of the `network` adapters. Each peer that it finds gets a route to each open space. */
export class PeersLink implements Link {
  readonly kind = 'peer'
  readonly clockOffset = null
  error: KithError | null = null
  readonly #adapter: NetworkAdapterInterface
  readonly #host: LinkHost
  readonly #id: PeerId
  readonly #connections = new Map<string, Connection>()
  /** The spaces that an identity lists, by the ids of their carrier. */
  #listed = { documents: null as unknown, spaces: new Map<string, string>() }
  readonly #silence = new Silence()
  #cancelLook = (): void => {}
  #isOn = false
  #isReady = false

  constructor(adapter: NetworkAdapterInterface, host: LinkHost, id: string) {
    this.#adapter = adapter
    this.#host = host
    this.#id = id as PeerId
    adapter.on('peer-candidate', ({ peerId }) => this.#meet(peerId))
    adapter.on('peer-disconnected', ({ peerId }) => this.#part(peerId))
    adapter.on('close', () => [...this.#connections.keys()].forEach((name) => this.#part(name)))
    adapter.on('message', (message) => this.#receive(message as StockMessage))
  }

  get peers(): number {
    return this.#connections.size
  }

  get phase(): Phase {
    if (this.peers > 0) return 'connected'
    return this.#isReady ? 'offline' : 'connecting'
  }

  follow(space: Space): void {
    for (const { peer } of this.#connections.values()) this.#route(space, peer)
  }

  connect(): void {
    if (this.#isOn) return
    this.#isOn = true
    this.error = null
    try {
      this.#adapter.connect(this.#id, { isEphemeral: true })
      void this.#adapter.whenReady().then(this.#settle, this.#settle)
      this.#lookLater()
    } catch (error) {
      this.#isOn = false
      this.error = asKithError(error, 'invalid-value', 'A network adapter could not connect')
      this.#settle()
    }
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
      for (const space of this.#host.session?.spaces.all ?? [])
        for (const route of space.routes.all) if (route.link === this) this.#silence.count(route)
      for (const { peer } of this.#connections.values()) peer.nudge()
    }
    this.#cancelLook = this.#host.platform.after(LOOK_MS, look, true)
  }

  #meet(name: string): void {
    if (!this.#isOn || this.#connections.has(name)) return
    const peer = new StockPeer(this, this.#host, name, (message) => {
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
      for (const space of this.#host.session?.spaces.all ?? []) this.#route(space, peer)
      this.#host.changed(this)
    })
  }

  #part(name: string): void {
    const connection = this.#connections.get(name)
    if (!connection) return
    this.#connections.delete(name)
    connection.peer.end()
    for (const space of this.#host.session?.spaces.all ?? [])
      for (const route of space.routes.all) if (route.link === this && route.peer === name) route.close()
    this.#silence.review()
    for (const hold of connection.holds.values()) hold.release()
    this.#host.changed(this)
  }

  #route(space: Space, peer: StockPeer): void {
    if (space.loaded && !space.closed && !peer.carries(carrierId(space.id)))
      new Route(space, this, peer.name, (route) => peer.carry(route))
  }

  #receive(message: StockMessage): void {
    const { session } = this.#host
    // A signal that a peer passes on keeps the id of its first sender.
    const connection =
      this.#connections.get(message?.senderId ?? '') ??
      (message?.type === 'ephemeral' ? [...this.#connections.values()][0] : undefined)
    if (!connection) return
    const isAsking = message.type === 'request' || message.type === 'sync'
    if (!session || !isAsking || connection.peer.carries(message.documentId)) {
      connection.peer.receive(message)
      return this.#silence.review()
    }
    void this.#open(session, connection, message.documentId).then(() => {
      if (this.#connections.get(connection.peer.name) === connection) connection.peer.receive(message)
    })
  }

  /** Opens the listed space that has this carrier, if there is one. Its route then asks the share policy. */
  async #open(session: Session, { peer, holds }: Connection, documentId: string): Promise<void> {
    await session.index.whenLoaded()
    const { documents } = session.index.lists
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
    if (!id || session.index.space.closed || this.#connections.get(peer.name)?.peer !== peer) return
    if (holds.get(id)?.space.closed !== false) holds.set(id, session.spaces.hold(id))
    await holds.get(id)!.space.loading
  }
}

import { toHex } from '@kith/log'
import type { Peer } from '../api/presence.js'
import { Signal, Soon } from '../base/signal.js'
import { encodeValue } from '../base/values/encoding.js'
import type { Fields, Value } from '../base/values/shape.js'
import type { FarEnd } from '../space/far-end.js'
import type { Space } from '../space/space.js'
import { standingOf } from '../space/standing.js'
import { readEnvelope, sendingKey, writeEnvelope, type Note } from './envelope.js'
import { Others } from './others.js'

/** Updates that follow each other faster than this are sent as one. */
const GAP_MS = 50
/** Someone who is present says so this often, and is taken to have gone after three silences. */
const BEAT_MS = 10_000
/** How many notes wait for their key or their sender's grant, and how many broadcasts for the space to load. */
const MOST_WAITING = 256
/** After hearing from this many runs, a room starts a new run of its own, and forgets them. */
const MOST_OTHERS = 4096

const rooms = new WeakMap<Space, Room>()

/** This client's conversation with the others who have one space open. Nothing of it is stored. */
export class Room {
  /** Fires when `peers` may have changed. */
  readonly changed: Signal = new Signal()
  readonly messages: Signal<{ message: Value; from: string }> = new Signal()
  readonly #space: Space
  /** The state of each `presence()` call. The others see them merged. */
  readonly #states = new Map<object, Fields>()
  readonly #soon = new Soon(() => this.#announce())
  readonly #stops: (() => void)[]
  #others: Others
  #seq = 0
  readonly #born = performance.now()
  #sentAt = -Infinity
  #isDue = true
  #asks = true
  readonly #toName = new Set<string>()
  #cancelGap: (() => void) | null = null
  #cancelBeat = (): void => {}
  /** Notes that have been opened wait as they are, so that no signature is checked twice. */
  #incoming: (Uint8Array | Note)[] = []
  readonly #outgoing: string[] = []
  #roster: unknown = null
  #reachable: FarEnd[] = []

  static of(space: Space): Room {
    let room = rooms.get(space)
    if (!room) rooms.set(space, (room = new Room(space)))
    return room
  }

  private constructor(space: Space) {
    this.#space = space
    this.#others = this.#newRun()
    const hide = (): void => void this.#send(false, '')
    globalThis.addEventListener?.('pagehide', hide)
    this.#stops = [
      space.signals.on((data) => this.#receive(data)),
      space.changed.on(() => this.#review()),
      space.closing.on(() => this.#end()),
      () => globalThis.removeEventListener?.('pagehide', hide),
    ]
    this.#beat()
    this.#review()
  }

  get peers(): readonly Peer<Fields>[] {
    return this.#others.peers
  }

  /** Sets, or with `null` withdraws, one caller's part of this client's state. */
  show(caller: object, state: Fields | null): void {
    if (state) this.#states.set(caller, state)
    else if (!this.#states.delete(caller)) return
    this.#isDue = true
    if (state) return this.#soon.ask()
    this.#cancelGap?.()
    this.#cancelGap = null
    this.#announce()
  }

  /** Sends an encoded value now, or once the space has loaded. */
  broadcast(text: string): void {
    if (this.#outgoing.length < MOST_WAITING) this.#outgoing.push(text)
    this.#sendBroadcasts()
  }

  #newRun(): Others {
    return new Others(toHex(this.#space.me.platform.random(16)))
  }

  #isMember(did: string): boolean {
    const { log, me, root, membership } = this.#space
    return (
      did === root?.audience || log.roster.grantsOf(did, me.now()).length > 0 || !!membership.publicInvite
    )
  }

  #review(): void {
    const { routes, log } = this.#space
    const { peers } = this
    const isIn = standingOf(this.#space).state === 'ready'
    // The far end drops what is sent for a space that it does not serve yet.
    const isOpen = (route: FarEnd): boolean => route.link.kind === 'tabs' || route.isCurrent
    const reachable = isIn ? [...routes.all].filter((route) => route.reach === 'send' && isOpen(route)) : []
    if (reachable.some((route) => !this.#reachable.includes(route))) this.#isDue = this.#asks = true
    this.#reachable = reachable
    this.#others.hide(({ did }) => reachable.length === 0 || !this.#isMember(did))
    if (isIn && this.#roster !== log.roster) {
      this.#roster = log.roster
      for (const data of this.#incoming.splice(0)) this.#receive(data)
    }
    if (this.#isDue || this.#outgoing.length > 0) this.#soon.ask()
    if (peers !== this.peers) this.changed.emit()
  }

  #receive(data: Uint8Array | Note): void {
    const space = this.#space
    const note = 'did' in data ? data : readEnvelope(space, data)
    if (!note) return
    // A signal can overtake the entry that brings its key, or its sender's grant.
    if (note === 'locked' || !this.#isMember(note.did) || standingOf(space).state !== 'ready') {
      this.#incoming = [...this.#incoming.slice(1 - MOST_WAITING), note === 'locked' ? data : note]
      return
    }
    const { peers } = this
    if (this.#others.size >= MOST_OTHERS) {
      this.#others = this.#newRun()
      this.#isDue = this.#asks = true
    }
    const now = space.me.platform.now()
    const outcome = this.#others.take(note, now)
    if (outcome?.needsAnswer) this.#toName.add(note.peerId)
    // A browser slows a hidden tab's timers, but not its messages.
    const isBeatLate = this.#states.size > 0 && now - this.#sentAt > 1.5 * BEAT_MS
    this.#isDue ||= this.#toName.size > 0 || isBeatLate
    if (this.#isDue) this.#soon.ask()
    if (peers !== this.peers) this.changed.emit()
    for (const message of outcome?.messages ?? []) this.messages.emit({ message, from: note.did })
  }

  #announce(): void {
    this.#sendBroadcasts()
    if (!this.#isDue || this.#cancelGap) return
    const state = Object.fromEntries([...this.#states.values()].flatMap((part) => Object.entries(part)))
    if (!this.#send(false, this.#states.size > 0 ? encodeValue(state) : '')) return
    this.#isDue = this.#asks = false
    this.#toName.clear()
    this.#cancelGap = this.#space.me.platform.after(
      GAP_MS,
      () => ((this.#cancelGap = null), this.#announce()),
      true,
    )
  }

  #sendBroadcasts(): void {
    while (this.#outgoing.length > 0 && this.#send(true, this.#outgoing[0])) this.#outgoing.shift()
    // What could not be sent for want of a network is not kept for later.
    if (standingOf(this.#space).state !== 'loading' && !this.#space.routes.busy) this.#outgoing.length = 0
  }

  #send(isBroadcast: boolean, value: string): boolean {
    const space = this.#space
    const isConnecting = space.routes.remote.some(
      (route) => route.link.phase !== 'offline' && !route.caughtUp,
    )
    const routes = this.#reachable.filter((route) => route.reach === 'send' && route.decided)
    if (routes.length < Math.max(1, this.#reachable.length) || (isBroadcast && isConnecting)) return false
    const key = standingOf(space).state === 'ready' && sendingKey(space)
    if (!key) return false
    const data = writeEnvelope(space, key, {
      did: space.me.identity.did,
      peerId: this.#others.peerId,
      seq: ++this.#seq,
      age: Math.floor(performance.now() - this.#born),
      heard: isBroadcast ? [] : [...this.#toName].slice(-512),
      asks: this.#asks && !isBroadcast,
      isBroadcast,
      value,
    })
    for (const route of routes) route.channel.signal(data)
    if (!isBroadcast) this.#sentAt = space.me.platform.now()
    return true
  }

  #beat(): void {
    const { platform } = this.#space.me
    const beat = (): void => {
      const { peers } = this
      this.#beat()
      this.#others.hide(({ heardAt }) => platform.now() - heardAt >= 3 * BEAT_MS)
      this.#isDue ||= this.#states.size > 0
      this.#announce()
      if (peers !== this.peers) this.changed.emit()
    }
    this.#cancelBeat = platform.after(BEAT_MS, beat, true)
  }

  #end(): void {
    if (this.#states.size > 0) this.#send(false, '')
    for (const stop of this.#stops) stop()
    this.#cancelBeat()
    this.#cancelGap?.()
    this.#reachable = []
    this.#others.hide(() => true)
    this.changed.emit()
  }
}

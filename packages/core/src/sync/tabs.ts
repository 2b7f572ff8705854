import type { KeyPair } from '@kith/auth'
import type { Platform } from '../api/platform.js'
import { entriesAfter, tipsOf, type Port } from '../space/port.js'
import type { Link } from './link.js'
import { RollCall, type Word } from './roll-call.js'
import { Route } from './route.js'

/** What tabs say to each other. All of it is checked like anything else that arrives. */
type Message = { version: 1 } & (
  | { type: 'identity' }
  | { type: 'roll'; did: string; word: Word }
  | { type: 'placed'; did: string; space: string; isNowhere: boolean }
  | { type: 'heads'; did: string; space: string; heads: string[]; round: number }
  | { type: 'entries'; did: string; space: string; entries: Uint8Array[]; complete: boolean; waived: boolean }
  | { type: 'signal'; did: string; space: string; data: Uint8Array }
)

type Outgoing<M = Message> = M extends unknown ? Omit<M, 'version' | 'did'> : never

/** What the link to other tabs tells its client. */
export interface TabEvents {
  /** Another tab has restored an identity. */
  identityChanged(): void
  /** Another tab has written to a space that is not open here, and might close before it has uploaded. */
  wroteElsewhere(): void
  /** Another tab has found that a space is on no server or peer, or that it now is. */
  placed(id: string, isNowhere: boolean): void
  /** The space with this id, if it is open here. */
  find(id: string): Port | undefined
}

/** Other tabs of the same identity, over a BroadcastChannel. */
export class TabsLink implements Link {
  readonly kind = 'tabs'
  readonly phase = 'connected'
  readonly peers = 0
  readonly clockOffset = null
  readonly error = null
  readonly roll: RollCall
  readonly #name: string
  readonly #events: TabEvents
  readonly #routes = new Map<string, Route>()
  #channel: BroadcastChannel | null = null
  #did = ''

  constructor(name: string, events: TabEvents, platform: Platform) {
    this.roll = new RollCall(platform, (word) => this.#post({ type: 'roll', word }))
    this.#name = name
    this.#events = events
  }

  connect({ did }: KeyPair): void {
    this.#did = did
    if (this.#channel) return
    this.#channel = new BroadcastChannel(`kith:${this.#name}`)
    this.#channel.onmessage = ({ data }: MessageEvent<Message>) => data?.version === 1 && this.#receive(data)
    this.roll.say('hello')
    for (const event of ['pagehide', 'pageshow']) globalThis.addEventListener?.(event, this.#onPage)
  }

  disconnect(): void {
    for (const event of ['pagehide', 'pageshow']) globalThis.removeEventListener?.(event, this.#onPage)
    this.roll.say('bye')
    this.#channel?.close()
    this.#channel = null
  }

  /** Tells the other tabs to read the identity from storage again. */
  announceIdentity(): void {
    this.#post({ type: 'identity' })
  }

  announcePlace(space: string, isNowhere: boolean): void {
    this.#post({ type: 'placed', space, isNowhere })
  }

  follow(space: Port): void {
    let wasComplete = space.isComplete()
    const route = new Route(space, this, 'tabs', (route) => {
      // What is in the log so far is in storage too. The exchange of heads covers the rest.
      route.lacking.clear()
      const send = (): void => {
        if (!space.mayLeave() || (route.lacking.size === 0 && wasComplete === space.isComplete())) return
        wasComplete = space.isComplete()
        this.#send(route, [...route.lacking])
        route.lacking.clear()
      }
      const stop = space.changed.on(() => wasComplete === space.isComplete() || send())
      return {
        wake: send,
        retry: () => this.#sendHeads(route, 0),
        signal: (data) => this.#post({ type: 'signal', space: space.id, data }),
        chunks: null,
        close: () => (send(), stop(), this.#routes.delete(space.id)),
      }
    })
    this.#routes.set(space.id, route)
    this.#sendHeads(route, 0)
  }

  #receive(message: Message): void {
    if (message.type === 'identity') return this.#events.identityChanged()
    if (message.type === 'roll') return this.roll.hear(message.word, message.did)
    if (message.did !== this.#did) return
    if (message.type === 'placed') return this.#events.placed(message.space, message.isNowhere)
    const route = this.#routes.get(message.space)
    if (!route) return void (message.type === 'entries' && this.#keep(message))
    const { space } = route
    if (message.type === 'signal') return space.signals.emit(message.data)
    if (message.type === 'entries') {
      // A deletion made in another tab gives up this device's unsent edits here too.
      if (message.waived) space.notes.setNote('waived', true)
      const waited = space.log.waiting
      route.receive(message.entries)
      if (space.log.waiting > waited) this.#sendHeads(route, 0)
      else if (message.complete) route.caughtUp = true
      return route.changed()
    }
    // Heads that are unknown here hide how much the other tab has, so it is first told of ours.
    const isKnown = message.heads.every((hash) => space.log.has(hash))
    const lacking = isKnown || message.round > 0 ? entriesAfter(space.log, message.heads) : []
    if (lacking.length > 0 && space.mayLeave()) this.#send(route, lacking)
    if (!isKnown && message.round < 2) this.#sendHeads(route, message.round + 1)
  }

  /** A space that is loading may have read storage before these entries were in it, and their tab may close. */
  #keep(message: Message & { type: 'entries' }): void {
    const loading = this.#events.find(message.space)?.life.loading
    if (!loading) return this.#events.wroteElsewhere()
    void loading.then(() => this.#routes.has(message.space) && this.#receive(message))
  }

  #send({ space }: Route, entries: readonly { bytes: Uint8Array }[]): void {
    // Copies, because posting a view clones the whole of its buffer.
    const copies = entries.map(({ bytes }) => bytes.slice())
    const waived = space.notes.note('waived') === true
    this.#post({ type: 'entries', space: space.id, entries: copies, complete: space.isComplete(), waived })
  }

  #sendHeads({ space: { id, log } }: Route, round: number): void {
    this.#post({ type: 'heads', space: id, heads: tipsOf(log), round })
  }

  readonly #onPage = ({ type, persisted }: Event & { persisted?: boolean }): void => {
    this.roll.say(type === 'pagehide' ? 'bye' : 'hello')
    // A page that comes back from the browser's history has heard nothing meanwhile.
    if (type === 'pageshow' && persisted) this.#events.identityChanged()
  }

  #post(message: Outgoing): void {
    this.#channel?.postMessage({ ...message, version: 1, did: this.#did })
  }
}

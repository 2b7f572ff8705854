import { decodeSyncMessage, encodeSyncMessage, isWasmInitialized } from '@automerge/automerge/slim'
import { cbor } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'
import type { Entry, ValidEntry } from '@kith/log'
import { preload } from '../platform/wasm.js'
import { CARRIER_VERSION, carrierId, Packer, readParcel, type Parcel } from './carrier.js'
import type { Channel } from './link.js'
import type { Route } from './route.js'
import type { StockMessage, StockPeer } from './stock-peer.js'

const PARCEL_BYTES = 512 * 1024

/** With no answer for so long, the channel asks again. The wait doubles, in case the answer is just large. */
const ANSWER_MS = 15_000

/** Operation numbers past this are junk, and following them would overflow Automerge's. */
const MOST_OPS = 2 ** 30

/** The far end holds these changes of the carrier, and this device has read them and all their ancestors. */
interface Cursor {
  carrier: number
  heads: string[]
  maxOp: number
}

/** A sync message which says: "I have `heads`; send whatever is not among the ancestors of `since`". */
export const syncMessage = (heads: string[], since: string[], changes: Uint8Array[] = []): Uint8Array =>
  encodeSyncMessage({
    heads: [...heads].sort(),
    need: [],
    have: [{ lastSync: [...since].sort(), bloom: new Uint8Array() }],
    changes,
  })

/**
 * One space's carrier, with one far end that speaks Automerge's sync protocol. The log is the truth, so this
 * device keeps no copy of the carrier: its heads serve as a cursor, and junk in it is never applied.
 */
export class CarrierChannel implements Channel {
  readonly chunks = null
  readonly id: string
  readonly #peer: StockPeer
  readonly #route: Route
  /** Changes that have been sent or received, and that the cursor has not reached. */
  readonly #ahead = new Map<string, Parcel>()
  /** Changes that the cursor is known to have reached. */
  readonly #behind = new Set<string>()
  #packer: Packer | null = null
  /** The upload that awaits its answer. */
  #sent: Parcel | null = null
  #state: 'idle' | 'asking' | 'open' | 'ended' = 'idle'
  /** Whether the far end has sent a sync message, and how often it has said that it has no such document. */
  #hasTalked = false
  #refusals = 0
  #owesAnswer = false
  #saidMore = false
  #timeouts = 0
  #cancelTimer: (() => void) | null = null

  constructor(peer: StockPeer, route: Route) {
    this.id = carrierId(route.space.id)
    this.#peer = peer
    this.#route = route
    route.refused.clear()
    route.error = null
    route.declined = false
    if (route.cursor && (route.cursor as Cursor).carrier !== CARRIER_VERSION) route.reset()
  }

  get #cursor(): Cursor {
    return (this.#route.cursor as Cursor | null) ?? { carrier: CARRIER_VERSION, heads: [], maxOp: 0 }
  }

  wake(): void {
    const route = this.#route
    if (this.#state === 'ended' || !route.decided) return
    if (route.reach === 'none') return this.#withdraw()
    if (!isWasmInitialized()) return this.#load()
    if (this.#state === 'idle') this.#ask()
    if (this.#state === 'open' && !route.declined) this.#answer()
    if (this.#state === 'asking' || this.#sent || !route.caughtUp) {
      const wait = ANSWER_MS * 2 ** Math.min(this.#timeouts, 5)
      this.#cancelTimer ??= route.space.session.platform.after(
        wait,
        () => (this.#timeouts++, this.retry()),
        true,
      )
    }
  }

  retry(): void {
    const route = this.#route
    if (this.#state === 'ended' || (route.caughtUp && !this.#sent && !route.declined)) return
    this.#stopTimer()
    this.#state = 'idle'
    route.reconsider()
  }

  signal(data: Uint8Array): void {
    if (this.#state !== 'idle' && this.#route.reach === 'send' && !this.#route.declined)
      this.#peer.signal(this.id, new Uint8Array(cbor.encode(data)))
  }

  /** Takes a message about this carrier. Throws if it is malformed. */
  receive(message: StockMessage): void {
    const route = this.#route
    if (this.#state === 'idle') {
      // The policy may still say yes, and then this channel's own request starts the exchange.
      if (message.type === 'request' || message.type === 'sync') this.#owesAnswer = true
      return this.wake()
    }
    if (message.type === 'ephemeral') {
      const data = cbor.decode(message.data!)
      return void (data instanceof Uint8Array && route.space.signals.emit(new Uint8Array(data)))
    }
    if (message.type === 'doc-unavailable') this.#unavailable()
    else this.#sync(message)
    this.wake()
    route.changed()
  }

  close(): void {
    this.end()
    this.#peer.forget(this)
  }

  /** The connection has ended. */
  end(): void {
    this.#state = 'ended'
    this.#stopTimer()
  }

  #load(): void {
    const route = this.#route
    preload().then(
      () => route.reconsider(),
      (error: KithError) => ((route.error = error), route.changed()),
    )
  }

  /** A space that the policy keeps from this peer gets the same answer as one that is not here. */
  #withdraw(): void {
    if (this.#owesAnswer) this.#peer.refuse(this.id)
    this.#owesAnswer = false
    this.#state = 'idle'
    this.#stopTimer()
  }

  /** Empty heads make the far end forget what it has sent before, so that it answers in full. */
  #ask(): void {
    const route = this.#route
    this.#state = 'asking'
    this.#sent = this.#packer = route.error = null
    this.#refusals = 0
    route.caughtUp = route.declined = false
    const data = syncMessage([], this.#cursor.heads)
    this.#peer.send({ type: 'request', documentId: this.id, data, more: (this.#saidMore = true) })
  }

  /** Acknowledges what has arrived, and uploads the next parcel. */
  #answer(): void {
    const route = this.#route
    const { heads, maxOp } = this.#cursor
    const changes: Uint8Array[] = []
    // A far end that may not want the space at all is tried with a single entry.
    const batch = this.#sent ? [] : route.outgoing(this.#hasTalked ? PARCEL_BYTES : 1)
    if (batch.length > 0) {
      this.#packer ??= new Packer(route.space.session.platform.random(16))
      const { change, parcel } = this.#packer.pack(batch, heads, maxOp)
      this.#ahead.set(parcel.hash, (this.#sent = parcel))
      changes.push(change)
    }
    const sent = this.#sent
    const more = route.link.kind === 'peer' && route.hasOutgoingBut(new Set(sent?.entries))
    const isNews = this.#hasTalked && route.link.kind === 'peer' && more !== this.#saidMore
    if (changes.length === 0 && !this.#owesAnswer && !isNews) return
    this.#owesAnswer = false
    this.#saidMore = more
    const mine = sent ? [sent.hash, ...heads.filter((hash) => !sent.deps.includes(hash))] : heads
    this.#peer.send({ type: 'sync', documentId: this.id, data: syncMessage(mine, mine, changes), more })
  }

  #unavailable(): void {
    const route = this.#route
    const hadSome = this.#cursor.heads.length > 0
    // The first one answers the request. A further one answers an upload.
    const isRefusal = this.#refusals++ > 0 || (hadSome && this.#state === 'open')
    if (hadSome || isRefusal) this.#startOver()
    if (isRefusal && route.link.kind === 'server')
      route.error = new KithError('forbidden', 'The sync server does not take this document.')
    route.declined = isRefusal
    this.#reached([], false)
  }

  #sync({ type, data, more }: StockMessage): void {
    const route = this.#route
    const { heads, have, changes } = decodeSyncMessage(data!)
    const parcels = changes.map(readParcel).filter(({ hash }) => !this.#behind.has(hash))
    const hadSome = this.#cursor.heads.length > 0
    this.#hasTalked = true
    route.declined = false
    route.error = null
    // This is how Automerge says that it does not know the cursor: it was emptied, or put back to an older copy.
    const isLost = heads.length === 0 || (have[0]?.lastSync.length === 0 && have[0].bloom.length === 0)
    if (type === 'request' || (isLost && hadSome)) this.#startOver()
    if (isLost && hadSome && heads.length > 0) return this.#ask()
    if (type === 'request' || parcels.length > 0 || (isLost && hadSome)) this.#owesAnswer = true
    for (const parcel of parcels) {
      if (this.#ahead.has(parcel.hash)) continue
      if (parcel.actor === this.#packer?.actor) this.#packer = null
      this.#ahead.set(parcel.hash, { ...parcel, entries: [] })
    }
    const isWhole = this.#advance(heads)
    if (isWhole) this.#reached(heads, more === true)
    else if (this.#state === 'open' && route.link.kind === 'server') this.#ask()
    else route.caughtUp = false
    this.#take(parcels.flatMap(({ entries }) => entries))
  }

  /** Moves the cursor to the far end's heads, unless a change between the two has not arrived. */
  #advance(heads: string[]): boolean {
    const old = this.#cursor
    const met = new Set(heads)
    const passed: Parcel[] = []
    for (const hash of old.heads) this.#behind.add(hash)
    // The answer to a request is whole, though it may build on changes that an earlier run has read.
    const isResumed = this.#state === 'asking' && old.heads.length > 0
    for (const hash of met) {
      const parcel = this.#ahead.get(hash)
      if (parcel) passed.push(parcel)
      else if (!this.#behind.has(hash) && (!isResumed || heads.includes(hash))) return false
      for (const dep of parcel?.deps ?? []) met.add(dep)
    }
    if (!old.heads.every((hash) => met.has(hash))) return false
    let { maxOp } = old
    for (const hash of met) this.#behind.add(hash)
    for (const parcel of passed) {
      this.#ahead.delete(parcel.hash)
      this.#route.confirm(parcel.entries as ValidEntry[])
      if (parcel === this.#sent) this.#sent = null
      if (parcel.maxOp < MOST_OPS) maxOp = Math.max(maxOp, parcel.maxOp)
    }
    if (heads.length > 0) this.#route.cursor = { carrier: CARRIER_VERSION, heads, maxOp } satisfies Cursor
    return true
  }

  #reached(heads: string[], more: boolean): void {
    const route = this.#route
    this.#state = 'open'
    route.heard ||= !more
    route.caughtUp = !more
    route.progress = heads.length > 0 && !more ? 1 : 0
    route.denial = heads.length > 0 || more ? null : 'not-found'
    if (this.#sent) return
    this.#timeouts = 0
    this.#stopTimer()
  }

  #take(entries: Entry[]): void {
    const route = this.#route
    // A copy with a spoilt signature has the same hash, and must not pass for the entry itself.
    const isSpoilt = ({ hash, bytes }: Entry): boolean =>
      route.space.log.get(hash)?.bytes.some((byte, i) => byte !== bytes[i]) ?? false
    route.take(entries.filter((entry) => !isSpoilt(entry)))
    // Honest writers add parents first, so what the log has not placed must not hold the cursor back.
    route.unplaced.clear()
  }

  #startOver(): void {
    this.#sent = this.#packer = null
    this.#behind.clear()
    this.#route.reset()
  }

  #stopTimer(): void {
    this.#cancelTimer?.()
    this.#cancelTimer = null
  }
}

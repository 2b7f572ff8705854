import { decodeSyncMessage, isWasmInitialized } from '@automerge/automerge/slim'
import { cbor } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'
import type { Entry, ValidEntry } from '@kith/log'
import { preload } from '../platform/wasm.js'
import {
  CARRIER_VERSION,
  carrierId,
  isReset,
  Packer,
  readParcel,
  syncMessage,
  UNKNOWN,
  type Parcel,
} from './carrier.js'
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
  #sent: { parcel: Parcel; change: Uint8Array; isDue: boolean } | null = null
  /** The round in which the request, upload or check under way began. */
  #round = 0
  #isChecking = false
  #owesReset = false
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
    if (this.#state === 'asking' || this.#sent || this.#isChecking || !route.caughtUp) {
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
    if (this.#state === 'ended' || (route.caughtUp && !this.#sent && !this.#isChecking && !route.declined))
      return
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
    if (this.#peer.isKith && route.cursor) this.#startOver()
    this.#state = 'asking'
    this.#round = route.space.routes.round
    this.#sent = this.#packer = route.error = null
    this.#refusals = 0
    route.caughtUp = route.declined = this.#isChecking = false
    this.#send('request', syncMessage([], this.#cursor.heads), true)
  }

  /** Acknowledges what has arrived, and uploads the next parcel. */
  #answer(): void {
    const route = this.#route
    const { heads, maxOp } = this.#cursor
    const { round } = route.space.routes
    // A far end that may not want the space at all is tried with a single entry.
    const batch = this.#sent || this.#isChecking ? [] : route.outgoing(this.#hasTalked ? PARCEL_BYTES : 1)
    if (batch.length > 0) {
      this.#packer ??= new Packer(route.space.session.platform.random(16))
      const { change, parcel } = this.#packer.pack(batch, heads, maxOp)
      this.#ahead.set(parcel.hash, parcel)
      this.#sent = { parcel, change, isDue: true }
      this.#round = round
    }
    const sent = this.#sent
    const mine = sent
      ? [sent.parcel.hash, ...heads.filter((hash) => !sent.parcel.deps.includes(hash))]
      : heads
    const more = this.#peer.isKith && route.hasOutgoingBut(new Set(sent?.parcel.entries))
    if (!sent && !this.#isChecking && route.answered < round) {
      this.#round = round
      this.#isChecking = this.#owesAnswer = true
      this.#send('sync', syncMessage(mine, [UNKNOWN]), more)
    }
    if (sent?.isDue || this.#owesAnswer || (this.#hasTalked && this.#peer.isKith && more !== this.#saidMore))
      this.#send('sync', syncMessage(mine, mine, sent?.isDue ? [sent.change] : []), more)
    if (this.#owesReset) this.#send('sync', syncMessage(mine, []), more)
    this.#owesAnswer = this.#owesReset = false
    if (sent) sent.isDue = false
  }

  #send(type: string, data: Uint8Array, more: boolean): void {
    this.#saidMore = more
    this.#peer.send({ type, documentId: this.id, data, ...(more && this.#peer.isKith && { more }) })
  }

  #unavailable(): void {
    const route = this.#route
    // The first one answers the request. A further one answers an upload.
    const isRefusal = this.#refusals++ > 0 || (route.cursor !== null && this.#state === 'open')
    if (route.cursor || isRefusal) this.#startOver()
    if (isRefusal && route.link.kind === 'server' && route.hasOutgoing)
      route.error = new KithError('forbidden', 'The sync server does not take this document.')
    route.declined = isRefusal
    this.#isChecking &&= !isRefusal
    this.#reached([], false)
  }

  #sync({ type, data, more }: StockMessage): void {
    const route = this.#route
    const { isKith } = this.#peer
    const message = decodeSyncMessage(data!)
    const { heads, have, changes } = message
    const parcels = changes.map(readParcel).filter(({ hash }) => !this.#behind.has(hash))
    this.#hasTalked = true
    route.declined = false
    route.error = null
    if (heads.length === 0 && route.cursor) {
      this.#startOver()
      this.#owesAnswer = true
    }
    // The far end may have dropped an upload that came before it had the space open.
    if (type === 'request' && this.#sent) this.#sent.isDue = true
    this.#owesAnswer ||= type === 'request' || parcels.length > 0
    this.#owesReset ||= isKith && have[0]?.lastSync[0] === UNKNOWN
    for (const parcel of parcels) {
      if (this.#ahead.has(parcel.hash)) continue
      if (parcel.actor === this.#packer?.actor) this.#packer = null
      this.#ahead.set(parcel.hash, { ...parcel, entries: [] })
    }
    if (isReset(message)) this.#isChecking = false
    if (this.#advance(heads)) this.#reached(heads, more === true)
    else if (isKith) route.caughtUp = false
    else if (this.#state === 'open') this.#ask()
    else if (isReset(message) && route.cursor) {
      // The server does not know the cursor: it has been put back to an older copy.
      this.#startOver()
      this.#ask()
    }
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
      if (parcel === this.#sent?.parcel) this.#sent = null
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
    if (this.#sent || this.#isChecking) return
    route.answered = this.#round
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

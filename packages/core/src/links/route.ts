import { KithError, type KithErrorCode } from '@kith/auth'
import {
  digest,
  isAccess,
  isEnding,
  isSigned,
  MAX_BATCH,
  readEntry,
  toHex,
  utf8,
  type Entry,
  type Log,
  type ValidEntry,
} from '@kith/log'
import { Soon } from '../signal.js'
import { reachOf, type Reach } from '../space/policy.js'
import type { Space } from '../space/space.js'
import type { Channel, Link } from './link.js'
import { uploadOrder } from './upload-order.js'

interface Saved {
  cursor: unknown
  /** The far end holds these entries, and all their ancestors. */
  frontier: string[]
  syncedAt: number | null
}

/** Refusals that time or waiting will not mend. */
export const isFinal = (code: KithErrorCode | undefined | null): boolean =>
  code === 'expired' || code === 'revoked' || code === 'used-up'

/** The newest entries of a log that are not among `lacking`, which holds all that builds on what it holds. */
export function frontierOf(log: Log, lacking: ReadonlySet<ValidEntry>): string[] {
  const candidates = new Set([...log.heads, ...log.access.heads, ...[...log.void].map(({ hash }) => hash)])
  for (const entry of lacking) for (const parent of entry.parents) candidates.add(parent)
  return [...candidates].filter((hash) => !lacking.has(log.get(hash)!)).sort()
}

/** One space on one link: what the far end has, what it lacks, and what it has said. The link keeps it true. */
export class Route {
  readonly space: Space
  readonly link: Link
  /** A server's URL or a peer's id, as the share policy is given it. */
  readonly peer: string
  readonly channel: Channel
  reach: Reach = 'none'
  /** Whether the far end has ever answered about this space. */
  heard = false
  /** Whether this device has all that the far end will give it. False while disconnected. */
  caughtUp = false
  /** How much of the far end's log has arrived, from 0 to 1. */
  progress = 0
  /** Why the far end does not serve the space. */
  denial: KithErrorCode | null = null
  /** Whether the far end has said that it does not want the space, so that nothing is sent until it asks. */
  declined = false
  /** Why the last upload failed as a whole. */
  error: KithError | null = null
  /** Set while the far end is within reach but does not answer about this space. Nothing waits for it then. */
  silence: KithError | null = null
  /** The link's own mark of how far it has read, as JSON. It is kept across runs. */
  cursor: unknown = null
  syncedAt: number | null = null
  /** The last of the space's rounds in which a question was sent that the far end has since answered. */
  answered = 0
  /** A time by the far end's clock up to which that answer had all the news; `null` if it tells no time. */
  answeredAt: number | null = null
  /** The entries that the far end is not known to hold, in the log's order. */
  readonly lacking: Set<ValidEntry> = new Set()
  /** Those of them that it has refused. */
  readonly refused: Map<ValidEntry, KithErrorCode> = new Map()
  /** Those of them that are access entries, and were in an upload that it had no room for. */
  readonly unfit: Set<ValidEntry> = new Set()
  /** Hashes that the far end has sent, and that the log has not taken yet. */
  readonly unplaced: Set<string> = new Set()
  readonly #note: string
  readonly #wake = new Soon(() => this.#decide())
  #deciding: Promise<Reach> | null = null
  #sawNewer = false
  #closed = false

  /** Makes a route and adds it to the space. `carry` gives the link's side of it. */
  constructor(space: Space, link: Link, peer: string, carry: (route: Route) => Channel) {
    this.space = space
    this.link = link
    this.peer = peer
    this.#note = `route-${toHex(digest('route', utf8(peer)), 0, 8)}`
    const saved = space.store.note<Saved>(this.#note)
    // If storage has lost an entry, the cursor would skip it for ever.
    const whole = saved?.frontier.every((hash) => space.log.has(hash)) ? saved : undefined
    this.cursor = whole?.cursor ?? null
    this.syncedAt = saved?.syncedAt ?? null
    for (const entry of space.entriesAfter(whole?.frontier ?? [])) this.lacking.add(entry)
    this.channel = carry(this)
    space.routes.add(this)
    this.#decide()
  }

  /** Whether the policy has answered for everything that is in the log now. */
  get decided(): boolean {
    return !this.#wake.due && this.#deciding === null
  }

  /** Whether there are entries that may be sent, and that the far end has not refused. */
  get hasOutgoing(): boolean {
    return this.hasOutgoingBut(null)
  }

  /** The same, leaving aside entries that are on their way. */
  hasOutgoingBut(sent: ReadonlySet<Entry> | null): boolean {
    if (this.reach !== 'send') return false
    for (const entry of this.lacking)
      if (!sent?.has(entry) && !this.refused.has(entry) && this.#isWorthSending(entry)) return true
    return false
  }

  /** Whether more is expected to happen on this route without anyone doing anything. */
  get busy(): boolean {
    if (!this.decided) return true
    if (this.reach === 'none' || this.link.phase === 'offline' || this.declined || this.silence) return false
    return !this.caughtUp || (this.hasOutgoing && !this.error)
  }

  /**
   * The next entries to send, access entries ahead and parents first: about `wanted` bytes. A batch grows toward `most` bytes to take
   * refused entries along, which a newer one may carry in, and to end each author's run on a good signature.
   */
  outgoing(wanted: number, most = Infinity, accessFirst = false): ValidEntry[] {
    if (!this.decided || !this.hasOutgoing || this.space.calls.withholds) return []
    // An ending of this device's may have voided a removal that has only just arrived. Both go in one upload.
    if (this.caughtUp) this.space.repeats.repeat()
    if (!this.decided) return []
    const batch: ValidEntry[] = []
    const lasts = new Map<string, ValidEntry>()
    let fresh = 0
    for (const entry of uploadOrder(this, accessFirst)) {
      if (!this.#isWorthSending(entry)) continue
      const size = entry.bytes.length + 4
      if (batch.length > 0 && ((most -= size) < batch[0].bytes.length + 4 || batch.length >= MAX_BATCH)) break
      const isFull = fresh > 0 && (fresh + size > wanted || batch.length >= MAX_BATCH / 2)
      if (isFull && [...lasts.values()].every(isSigned)) break
      batch.push(entry)
      lasts.set(entry.under.audience, entry)
      if (!this.refused.has(entry)) fresh += size
    }
    return batch
  }

  /** Takes entries from the far end. What is malformed or invalid is dropped. */
  receive(arrivals: readonly Uint8Array[]): void {
    const entries: Entry[] = []
    for (const bytes of arrivals) {
      try {
        entries.push(readEntry(bytes))
      } catch (error) {
        if (!(error instanceof KithError) || error.code !== 'newer-format' || this.link.kind !== 'server')
          continue
        this.#sawNewer = true
        this.error = error
      }
    }
    this.take(entries)
  }

  /** The same, for entries that have been parsed. */
  take(entries: readonly Entry[]): void {
    const { log } = this.space
    this.confirm(entries.flatMap(({ hash }) => log.get(hash) ?? []))
    for (const { hash } of entries) if (!log.has(hash)) this.unplaced.add(hash)
    this.space.receive(entries, this)
    if (log.waiting === 0) this.unplaced.clear()
  }

  /** Takes note that the far end holds these entries. */
  confirm(entries: readonly ValidEntry[]): void {
    for (const entry of entries) {
      this.lacking.delete(entry)
      this.refused.delete(entry)
      this.unfit.delete(entry)
    }
    if (this.link.kind !== 'tabs') this.space.routes.confirmed(entries, this.link.kind === 'peer')
  }

  /** Forgets what the far end was thought to hold, because it has lost data or is another one. */
  reset(): void {
    this.cursor = null
    this.lacking.clear()
    this.refused.clear()
    this.unplaced.clear()
    for (const entry of this.space.log.entries) this.lacking.add(entry)
    this.space.routes.recount()
  }

  /** The link calls this after it has changed any of the fields above. */
  changed(): void {
    if (!this.#closed) this.space.routes.changed()
  }

  /** The space calls this with each new entry of its log. */
  added(entries: readonly ValidEntry[]): void {
    for (const entry of entries) {
      if (!this.unplaced.delete(entry.hash)) this.lacking.add(entry)
      // A relay lets void entries be carried in, so after an ending it may take what it has refused.
      else if (isEnding(entry)) this.refused.clear()
    }
    this.reconsider()
  }

  /** Asks the share policy again, and then wakes the link. */
  reconsider(): void {
    this.#wake.ask()
  }

  /** Stores how far the far end and this device have got. It writes nothing if nothing has moved. */
  save(): void {
    const { log, store } = this.space
    if (!this.heard || this.link.kind !== 'server' || this.#sawNewer || this.unplaced.size > 0) return
    const frontier = frontierOf(log, this.lacking)
    const old = store.note<Saved>(this.#note)
    const moved =
      JSON.stringify([old?.cursor ?? null, old?.frontier ?? []]) !== JSON.stringify([this.cursor, frontier])
    if (moved) store.setNote(this.#note, { cursor: this.cursor, frontier, syncedAt: this.syncedAt }, false)
  }

  close(): void {
    if (this.#closed) return
    this.save()
    this.#closed = true
    this.channel.close()
    this.space.routes.delete(this)
  }

  /** Void content travels only once something that stands builds on it, and then it stands itself. */
  #isWorthSending(entry: ValidEntry): boolean {
    const { log } = this.space
    return isAccess(entry) || (!log.roster.fold.deletion && log.stands(entry))
  }

  #decide(): void {
    if (this.#closed) return
    const settle = (reach: Reach): void => {
      if (this.#closed) return
      this.reach = reach
      this.channel.wake()
      this.changed()
    }
    const reach = reachOf(this.space, this.link, this.peer)
    this.#deciding = typeof reach === 'string' ? null : reach
    if (typeof reach === 'string') return settle(reach)
    void reach.then((answer) => {
      if (reach !== this.#deciding) return
      this.#deciding = null
      settle(answer)
    })
  }
}

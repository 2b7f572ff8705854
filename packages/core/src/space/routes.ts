import type { Receipt, ValidEntry } from '@kith/log'
import { editsIn } from '../base/payload.js'
import { Signal } from '../base/signal.js'
import { frame, type Records } from '../storage/records.js'
import { isEdit } from './entries.js'
import { isFinal, type FarEnd } from './far-end.js'
import { entriesAfter, frontierOf } from './frontier.js'
import type { Ground } from './ground.js'
import { isMeantToLeave, isShared } from './policy.js'
import { authored } from './sealed.js'

/** Cursors are stored this long after they move. One that is lost only costs a few repeated entries. */
const SAVE_MS = 1000

interface Needs extends Omit<Ground, 'feed'> {
  /** A record for each space that has entries to upload. Its one byte says whether the space is shared. */
  unsent: Records
}

/** Whether one of a space's notes shows that a server or peer has had some of it. */
export const showsDelivery = (name: string, note: unknown): boolean =>
  name === 'delivered' || (name.startsWith('route-') && !!(note as { frontier?: string[] })?.frontier?.length)

/** A space's routes, and what they add up to: which of this identity's edits nobody has confirmed. */
export class Routes {
  readonly all: Set<FarEnd> = new Set()
  /** Counts the calls of `check`. Each route asks its far end something in the latest round. */
  round = 0
  /** The last round in which a relay is asked for the time too. */
  timedRound = 0
  /** Fires with each acceptance that a server or peer holds. */
  readonly admitted: Signal<ValidEntry> = new Signal()
  /** Fires when a route has gone. */
  readonly parted: Signal = new Signal()
  /** What has more than entries to upload, and so keeps the space marked. */
  readonly others: Set<{ readonly hasUnsent: boolean }> = new Set()
  readonly #needs: Needs
  /** Own standing content that no server or peer holds. */
  readonly #unconfirmed = new Set<ValidEntry>()
  /** The edits in those of them that have been counted, which takes opening each. */
  readonly #counted = new Map<ValidEntry, number>()
  readonly #uncounted = new Set<ValidEntry>()
  #edits = 0
  /** Whether an edit has been confirmed since the routes were last stored. */
  #hasConfirmed = false
  /** The entries that no peer has ever confirmed; `null` without `network`. Peers' routes end with them. */
  #undelivered: Set<ValidEntry> | null = null
  /** What this run has marked the space as in storage; `null` if it has not, or has unmarked it. */
  #mark: 'shared' | 'private' | null = null
  #cancelSave: (() => void) | null = null

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** The routes to servers and peers that the share policy allows. */
  get remote(): FarEnd[] {
    return [...this.all].filter(
      (route) => route.link.kind !== 'tabs' && (route.reach !== 'none' || !route.decided),
    )
  }

  get busy(): boolean {
    return this.remote.some((route) => route.busy)
  }

  /** Whether a connected server or peer has more to give, so that much may seem missing that is only on its way. */
  get isDownloading(): boolean {
    return this.remote.some((route) => route.link.phase === 'connected' && !route.caughtUp)
  }

  /** Whether edits are meant to reach a server or peer. */
  get leaves(): boolean {
    return (
      this.remote.some((route) => route.reach === 'send') || isMeantToLeave(this.#needs.me, this.#needs.log)
    )
  }

  /** Whether this device has all that its servers have or, if it has none, all that some peer has. */
  get caughtUp(): boolean {
    const servers = this.#servers
    const isCurrent = (route: FarEnd): boolean => route.isCurrent
    return servers.length > 0 ? servers.every(isCurrent) : this.remote.some(isCurrent)
  }

  /** Whether it has entries, and no server or peer is known to have any. */
  get isNowhere(): boolean {
    const { log, store } = this.#needs
    return log.entries.length > 0 && !this.isHeld(log.entries[0]) && !store.hasNote(showsDelivery)
  }

  get unconfirmed(): ReadonlySet<ValidEntry> {
    return this.#unconfirmed
  }

  /** How many of the app's edits the unconfirmed entries hold. */
  get pendingEdits(): number {
    for (const entry of this.#uncounted) {
      const { plain } = authored(entry, this.#needs.keyring)
      this.#counted.set(entry, plain ? editsIn(plain) : 1)
      this.#edits += this.#counted.get(entry)!
    }
    this.#uncounted.clear()
    return this.#edits
  }

  /** Own entries that a relay has refused for good, and that nobody else has confirmed. */
  get refused(): ValidEntry[] {
    const { did } = this.#needs.me.identity
    const { remote } = this
    return remote.flatMap((route) =>
      [...route.refused].flatMap(([entry, code]) => {
        const isOwn = (entry.act?.type === 'accept' ? entry.published! : entry.under).audience === did
        return isOwn && isFinal(code) && remote.every(({ lacking }) => lacking.has(entry)) ? entry : []
      }),
    )
  }

  /** Starts a round, and gives its number. A route that has answered it has news from after this call. */
  check(isTimed = false): number {
    for (const route of this.remote) route.reconsider()
    if (isTimed) this.timedRound = this.round + 1
    return ++this.round
  }

  /**
   * The time up to which this device has all the news, once a timed round has been answered by every server or,
   * if there is none, by some peer; until then `null`. A relay says the time. For the rest it is when the round `began`.
   */
  timeOf(round: number, began: number): number | null {
    const servers = this.#servers
    const answered = (servers.length > 0 ? servers : this.remote).filter((route) => route.answered >= round)
    if (answered.length < Math.max(1, servers.length)) return null
    const times = answered.flatMap(({ answeredAt }) => answeredAt ?? [])
    return times.length > 0 ? Math.min(...times) : began
  }

  add(route: FarEnd): void {
    this.all.add(route)
    this.recount()
  }

  delete(route: FarEnd): void {
    this.all.delete(route)
    this.parted.emit()
  }

  /** Takes note of new entries in the log. `edits` is given for an entry that this device has just written. */
  added(entries: readonly ValidEntry[], edits?: number): void {
    for (const entry of entries) this.#undelivered?.add(entry)
    for (const route of this.all) route.added(entries)
    for (const route of this.all)
      if (route.link.kind === 'peer')
        for (const entry of entries) if (!route.lacking.has(entry)) this.#undelivered?.delete(entry)
    let hasUnsent = false
    for (const entry of entries) {
      if (this.isHeld(entry)) continue
      hasUnsent = true
      if (!this.#isOwnContent(entry)) continue
      this.#unconfirmed.add(entry)
      if (edits === undefined) this.#uncounted.add(entry)
      else this.#counted.set(entry, edits)
      this.#edits += edits ?? 0
    }
    if (hasUnsent || this.#isOwedToServer()) this.markUnsent(edits !== undefined && this.leaves)
  }

  confirmed(entries: readonly ValidEntry[], byPeer = false): void {
    for (const entry of entries) {
      if (byPeer) this.#undelivered?.delete(entry)
      if (entry.act?.type === 'accept') this.admitted.emit(entry)
      if (!this.#unconfirmed.delete(entry)) continue
      this.#hasConfirmed = true
      this.#edits -= this.#counted.get(entry) ?? 0
      this.#counted.delete(entry)
      this.#uncounted.delete(entry)
    }
  }

  /** The log's floor has moved. */
  rebased(recovered?: Receipt['recovered']): void {
    const { entries } = this.#needs.log
    for (const route of this.all) route.rebased(entries, recovered)
    if (recovered && this.#undelivered?.has(recovered.floor))
      for (const entry of recovered.entries) this.#undelivered.add(entry)
    this.recount()
  }

  /** Works the unconfirmed entries out afresh, after a route has been added or reset, or entries were voided. */
  recount(): void {
    const { me, log, store } = this.#needs
    if (me.config.network.length > 0)
      this.#undelivered ??= new Set(entriesAfter(log, store.note<string[]>('delivered') ?? []))
    const narrowest = [...this.all].find((route) => route.link.kind !== 'tabs')?.lacking ?? log.entries
    const own = new Set([...narrowest].filter((entry) => this.#isOwnContent(entry) && !this.isHeld(entry)))
    this.confirmed([...this.#unconfirmed].filter((entry) => !own.has(entry)))
    for (const entry of own) if (!this.#unconfirmed.has(entry)) this.#uncounted.add(entry)
    for (const entry of own) this.#unconfirmed.add(entry)
  }

  /** A route calls this when its state has changed. */
  changed(): void {
    const { me, review } = this.#needs
    for (const route of this.remote) {
      if (route.isCurrent && !route.hasOutgoing) route.syncedAt = me.platform.now()
      if (route.heard) this.#cancelSave ??= me.platform.after(SAVE_MS, () => this.save(), true)
    }
    // At once, or after a reload these edits would count as waiting again until a server is reached.
    if (this.#hasConfirmed && this.#unconfirmed.size === 0) {
      this.#hasConfirmed = false
      for (const route of this.all) route.save()
    }
    review()
  }

  /** An earlier run, or another tab, has marked the space. */
  markedBefore(): void {
    this.#mark ??= 'private'
  }

  /** Stores the cursors, and takes the mark away once nothing is left to upload. */
  save(): void {
    const { store, log, unsent } = this.#needs
    this.#cancelSave?.()
    this.#cancelSave = null
    for (const route of this.all) route.save()
    const delivered = this.#undelivered && frontierOf(log, this.#undelivered)
    if (delivered?.length) store.setNote('delivered', delivered, false)
    const isDone = (route: FarEnd): boolean =>
      route.decided &&
      route.reach === 'send' &&
      route.heard &&
      !route.hasOutgoing &&
      [...route.refused.values()].every(isFinal)
    if (!this.#mark || this.#isOwedToServer() || !this.remote.some(isDone)) return
    if ([...this.others].some(({ hasUnsent }) => hasUnsent)) return
    this.#mark = null
    store.saver.put(unsent, log.space, null, false)
  }

  /** Marks the space in storage, so that any tab or later run uploads it unopened; `again`, as another tab may unmark it. */
  markUnsent(again = false): void {
    const { store, log, unsent } = this.#needs
    const mark = this.#mark === 'shared' || isShared(log) ? 'shared' : 'private'
    if (mark === this.#mark && !again) return
    this.#mark = mark
    store.saver.put(unsent, log.space, frame(Uint8Array.of(+(mark === 'shared'))))
  }

  /** Whether some server or peer is known to hold an entry. */
  isHeld(entry: ValidEntry): boolean {
    for (const route of this.all) if (route.link.kind !== 'tabs' && !route.lacking.has(entry)) return true
    return this.#undelivered?.has(entry) === false
  }

  get #servers(): FarEnd[] {
    // One that has purged the space has nothing of it, and never will.
    return this.remote.filter((route) => route.link.kind === 'server' && route.denial !== 'purged')
  }

  #isOwedToServer(): boolean {
    return this.#servers.some((route) => route.hasOutgoing)
  }

  #isOwnContent(entry: ValidEntry): boolean {
    const { me, log } = this.#needs
    return isEdit(entry) && entry.under.audience === me.identity.did && log.stands(entry)
  }
}

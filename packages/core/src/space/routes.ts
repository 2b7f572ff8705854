import { isAccess, type ValidEntry } from '@kith/log'
import { editsIn } from '../content/payload.js'
import { frontierOf, isFinal, type Route } from '../links/route.js'
import { frame } from '../storage/records.js'
import { isMeantToLeave, isShared } from './policy.js'
import type { Space } from './space.js'

/** Cursors are stored this long after they move. One that is lost only costs a few repeated entries. */
const SAVE_MS = 1000

/** A space's routes, and what they add up to: which of this identity's edits nobody has confirmed. */
export class Routes {
  readonly all: Set<Route> = new Set()
  /** Counts the calls of `check`. Each route asks its far end something in the latest round. */
  round = 0
  /** The last round in which a relay is asked for the time too. */
  timedRound = 0
  readonly #space: Space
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

  constructor(space: Space) {
    this.#space = space
  }

  /** The routes to servers and peers that the share policy allows. */
  get remote(): Route[] {
    return [...this.all].filter(
      (route) => route.link.kind !== 'tabs' && (route.reach !== 'none' || !route.decided),
    )
  }

  get busy(): boolean {
    return this.remote.some((route) => route.busy)
  }

  /** Whether edits are meant to reach a server or peer. */
  get leaves(): boolean {
    return this.remote.some((route) => route.reach === 'send') || isMeantToLeave(this.#space)
  }

  /** Whether this device has all that its servers have or, if it has none, all that some peer has. */
  get caughtUp(): boolean {
    const servers = this.remote.filter((route) => route.link.kind === 'server')
    const isCurrent = (route: Route): boolean => route.caughtUp && !route.denial
    return servers.length > 0 ? servers.every(isCurrent) : this.remote.some(isCurrent)
  }

  get unconfirmed(): ReadonlySet<ValidEntry> {
    return this.#unconfirmed
  }

  /** How many of the app's edits the unconfirmed entries hold. */
  get pendingEdits(): number {
    for (const entry of this.#uncounted) {
      const plain = this.#space.open(entry)
      this.#counted.set(entry, plain ? editsIn(plain) : 1)
      this.#edits += this.#counted.get(entry)!
    }
    this.#uncounted.clear()
    return this.#edits
  }

  /** Own entries that a relay has refused for good, and that nobody else has confirmed. */
  get refused(): ValidEntry[] {
    const { did } = this.#space.session.identity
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
    const servers = this.remote.filter((route) => route.link.kind === 'server')
    const answered = (servers.length > 0 ? servers : this.remote).filter((route) => route.answered >= round)
    if (answered.length < Math.max(1, servers.length)) return null
    const times = answered.flatMap(({ answeredAt }) => answeredAt ?? [])
    return times.length > 0 ? Math.min(...times) : began
  }

  /** The newest access entries, leaving out those that a relay had no room for; `null` if there are none such. */
  get headsWithRoom(): string[] | null {
    const { access } = this.#space.log
    const unfit = new Set(this.remote.flatMap(({ unfit }) => [...unfit].map(({ hash }) => hash)))
    if (unfit.size === 0) return null
    // What builds on them has no room either, though it may not have been sent yet.
    for (const { hash, parents } of access.entries.values())
      if (parents.some((parent) => unfit.has(parent))) unfit.add(hash)
    const heads = new Set(access.heads)
    for (const hash of heads)
      if (unfit.has(hash)) for (const parent of access.entries.get(hash)!.parents) heads.add(parent)
    return [...heads].filter((hash) => !unfit.has(hash) && !this.#space.feed.shunned.has(hash))
  }

  add(route: Route): void {
    this.all.add(route)
    this.recount()
  }

  delete(route: Route): void {
    this.all.delete(route)
    route.changed()
    if (!this.#space.closed) this.#space.changed.emit()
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
      if (entry.act?.type === 'accept') this.#space.membership.admitted(entry)
      if (!this.#unconfirmed.delete(entry)) continue
      this.#hasConfirmed = true
      this.#edits -= this.#counted.get(entry) ?? 0
      this.#counted.delete(entry)
      this.#uncounted.delete(entry)
    }
  }

  /** Works the unconfirmed entries out afresh, after a route has been added or reset, or entries were voided. */
  recount(): void {
    const space = this.#space
    if (space.session.config.network.length > 0)
      this.#undelivered ??= new Set(space.entriesAfter(space.store.note<string[]>('delivered') ?? []))
    const narrowest =
      [...this.all].find((route) => route.link.kind !== 'tabs')?.lacking ?? this.#space.log.entries
    const own = new Set([...narrowest].filter((entry) => this.#isOwnContent(entry) && !this.isHeld(entry)))
    this.confirmed([...this.#unconfirmed].filter((entry) => !own.has(entry)))
    for (const entry of own) if (!this.#unconfirmed.has(entry)) this.#uncounted.add(entry)
    for (const entry of own) this.#unconfirmed.add(entry)
  }

  /** A route calls this when its state has changed. */
  changed(): void {
    const space = this.#space
    for (const route of this.remote) {
      if (route.caughtUp && !route.denial && !route.hasOutgoing) route.syncedAt = space.session.platform.now()
      if (route.heard) this.#cancelSave ??= space.session.platform.after(SAVE_MS, () => this.save(), true)
    }
    // At once, or after a reload these edits would count as waiting again until a server is reached.
    if (this.#hasConfirmed && this.#unconfirmed.size === 0) {
      this.#hasConfirmed = false
      for (const route of this.all) route.save()
    }
    space.review()
  }

  /** Marks the space as having entries to upload, so that any tab or later run does it without opening it. */
  markedBefore(): void {
    this.#mark ??= 'private'
  }

  /** Stores the cursors, and takes the mark away once nothing is left to upload. */
  save(): void {
    const { store, session, id } = this.#space
    this.#cancelSave?.()
    this.#cancelSave = null
    for (const route of this.all) route.save()
    const delivered = this.#undelivered && frontierOf(this.#space.log, this.#undelivered)
    if (delivered?.length) store.setNote('delivered', delivered, false)
    const isDone = (route: Route): boolean =>
      route.decided &&
      route.reach === 'send' &&
      route.heard &&
      !route.hasOutgoing &&
      [...route.refused.values()].every(isFinal)
    if (!this.#mark || this.#isOwedToServer() || !this.remote.some(isDone)) return
    if (this.#space.files.hasUnsent) return
    this.#mark = null
    store.saver.put(session.unsent, id, null, false)
  }

  /** Marks the space in storage as having entries or files to upload; `again`, as another tab may unmark it. */
  markUnsent(again = false): void {
    const { store, session, id } = this.#space
    const mark = this.#mark === 'shared' || isShared(this.#space) ? 'shared' : 'private'
    if (mark === this.#mark && !again) return
    this.#mark = mark
    store.saver.put(session.unsent, id, frame(Uint8Array.of(+(mark === 'shared'))))
  }

  /** Whether some server or peer is known to hold an entry. */
  isHeld(entry: ValidEntry): boolean {
    for (const route of this.all) if (route.link.kind !== 'tabs' && !route.lacking.has(entry)) return true
    return this.#undelivered?.has(entry) === false
  }

  #isOwedToServer(): boolean {
    return this.remote.some((route) => route.link.kind === 'server' && route.hasOutgoing)
  }

  #isOwnContent(entry: ValidEntry): boolean {
    const { session, log } = this.#space
    return !isAccess(entry) && entry.under.audience === session.identity.did && log.stands(entry)
  }
}

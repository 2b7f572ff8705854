import { KithError, spaceUrl, type Grant } from '@kith/auth'
import { Feed, fromHex, isAccess, Keyring, Log, type Entry, type Receipt, type ValidEntry } from '@kith/log'
import { nextTask } from '#platform'
import { asKithError } from '../base/errors.js'
import { Signal, Soon } from '../base/signal.js'
import type { Records } from '../storage/records.js'
import { SpaceStore } from '../storage/space-store.js'
import { Author } from './author.js'
import { Calls } from './calls.js'
import { Footing } from './checkpoints/footing.js'
import { Verdicts } from './checkpoints/verdicts.js'
import { Endings } from './endings.js'
import type { FarEnd } from './far-end.js'
import type { Me } from './ground.js'
import { Life } from './life.js'
import { Losses, type KeepCopy } from './losses.js'
import { Membership } from './membership.js'
import { reachOf } from './policy.js'
import type { Port } from './port.js'
import type { Actor } from './removal.js'
import { Repeats } from './repeats.js'
import { Rights } from './rights.js'
import { Routes } from './routes.js'
import { end } from './sharing.js'
import { Strays } from './strays.js'
import { Upkeep } from './upkeep.js'
import { Viewers } from './viewers.js'

/** How a space comes to be open. */
export interface SpaceOptions {
  /** The root grant, where this identity can make it. It is logged with the first write. */
  root?: Grant
  /** Whether the space is derived from a name. */
  isNamed?: boolean
  /** Whether its key was made just now, so that storage cannot hold anything of it. */
  isNew?: boolean
}

/** What a space needs of whoever joins it to the rest. */
export interface Joints {
  keepCopy: KeepCopy
  /** Has the links carry the space, whose log is now in memory. */
  follow(port: Port): void
}

/** One document, collection or workspace on this device: its log, keys and members. It joins this room's parts. */
export class Space {
  readonly id: string
  readonly url: string
  readonly me: Me
  readonly life: Life = new Life()
  readonly log: Log
  readonly keyring: Keyring
  readonly rights: Rights
  readonly feed: Feed
  readonly store: SpaceStore
  readonly viewers: Viewers = new Viewers()
  readonly routes: Routes
  readonly membership: Membership
  readonly endings: Endings
  readonly author: Author
  readonly actor: Actor
  readonly verdicts: Verdicts
  readonly footing: Footing
  readonly losses: Losses
  readonly strays: Strays
  readonly calls: Calls
  readonly port: Port
  /** Fires with new access entries, and whether this device has just written them. */
  readonly accessAdded: Signal<{ added: readonly ValidEntry[]; isOwn: boolean }> = new Signal()
  /** Fires when the app asks to try now. */
  readonly retried: Signal = new Signal()
  /** Fires when a `review` has been done. */
  readonly reviewed: Signal = new Signal()
  /** Fires when anything that an app can see may have changed. */
  readonly changed: Signal = new Signal()
  /** Fires as the space closes, while its routes still work. */
  readonly closing: Signal = new Signal()
  /** What others have sent by `Channel.signal`. Nothing about it has been checked. */
  readonly signals: Signal<Uint8Array> = new Signal()
  /** A fault that has been worked around, to be reported. */
  problem: KithError | null = null
  /** Set when it has closed itself, to be opened anew. It resolves once storage is ready for that. */
  renewal: Promise<void> | null = null
  #awaitsSaving = false
  readonly #repeats: Repeats
  readonly #follow: Joints['follow']
  readonly #upkeep: Upkeep
  readonly #review = new Soon(() => this.#runReview())

  /** `records` is the identity's folder. Nothing is read from it until `load`. */
  constructor(id: string, me: Me, records: Records, { keepCopy, follow }: Joints) {
    const { viewers, changed, life, signals, review } = this
    this.me = me
    this.#follow = follow
    const url = (this.url = spaceUrl(fromHex((this.id = id))))
    const log = (this.log = new Log(id))
    const keyring = (this.keyring = new Keyring(id, log.access))
    const rights = (this.rights = new Rights(log))
    const feed = (this.feed = new Feed(log, me.identity, me.platform.random))
    const store = (this.store = new SpaceStore(records.at('spaces', id), me.platform))
    const unsent = records.at('unsent')
    const routes = (this.routes = new Routes({ me, log, keyring, store, unsent, review }))
    const membership = (this.membership = new Membership({ me, log, feed, store, routes }))
    const endings = (this.endings = new Endings(store))
    const append = (entry: Entry, edits?: number): void => this.append(entry, edits)
    const writing = { me, log, keyring, feed, store, routes, membership, endings, append, review }
    const author = (this.author = new Author(writing))
    const actor = (this.actor = { me, log, membership, author, viewers })
    const repeats = (this.#repeats = new Repeats({ ...actor, keyring, store, routes }))
    const verdicts = (this.verdicts = new Verdicts(store))
    const taking = { receive: this.receive.bind(this), absorb: this.#take, review, report: this.#report }
    const held = { ...actor, life, keyring, rights, store, routes, verdicts }
    const footing = (this.footing = new Footing({ ...held, ...taking }))
    const keeping = { footing, keepCopy, leaveOut: this.#leaveOut, review, report: this.#report }
    const losses = (this.losses = new Losses({ ...actor, keyring, rights, store, routes, ...keeping }))
    this.strays = new Strays({ ...actor, store, routes, losses })
    this.calls = new Calls({ ...actor, routes, endings, repeats, changed })
    this.#upkeep = new Upkeep({ ...actor, keyring, routes, endings, repeats, losses, footing, review })
    this.port = {
      ...{ id, log, life, notes: store, routes, signals, changed },
      isComplete: () => this.complete,
      receive: (entries, from) => this.receive(entries, from),
      startsLate: () => footing.startsLate(),
      startAt: (checkpoint, from) => footing.startAt(checkpoint, from),
      reach: (kind, peer) => reachOf({ url, me, log, store, root: this.root }, kind, peer),
      // An ending of this device's may have voided a removal that has only just arrived. Both go in one upload.
      mayLeave: (hasCaughtUp) => !endings.withholds && (hasCaughtUp && repeats.repeat(), true),
      shutsOut: (entry) => membership.isShutOutBy(entry),
    }
    store.saver.changed.on(() => (this.#awaitsSaving && store.saved && review(), changed.emit()))
    routes.parted.on(() => life.closed || changed.emit())
    endings.released.on(() => (routes.all.forEach((route) => route.reconsider()), review()))
  }

  get root(): Grant | null {
    return this.membership.root
  }

  get isDeleted(): boolean {
    return !!this.log.roster.fold.deletion
  }

  /** Whether this device has had all of the space at least once, so that what it shows is no fragment. */
  get complete(): boolean {
    if (this.life.stage === 'filling') return false
    return this.membership.ownRoot !== null || this.store.note('complete') === true
  }

  /** Whether work is under way that will end without anyone doing anything. */
  get busy(): boolean {
    const { life, calls, losses, routes, footing } = this
    return (
      life.stage === 'loading' ||
      calls.pending ||
      this.#review.due ||
      losses.busy ||
      routes.busy ||
      footing.busy
    )
  }

  get isReviewDue(): boolean {
    return this.#review.due
  }

  /** Whether a review is still to come. Until then, the routes' verdicts may not have been acted on. */
  get inReview(): boolean {
    return this.#review.due || this.life.stage === 'filling' || this.calls.pending
  }

  /** Takes what an opener knows of the space. */
  adopt({ root, isNamed = false }: SpaceOptions): void {
    this.membership.ownRoot ??= root ?? null
    this.author.isNamed ||= isNamed
  }

  /** Reads storage, `alongside` whatever else must be read by then, and opens. A failure ends up in `life`. */
  async load(alongside?: () => Promise<unknown>, renewal?: Promise<void> | null): Promise<void> {
    try {
      await renewal
      await Promise.all([...this.viewers].map((viewer) => viewer.painted))
      const [{ trusted, salvaged, damage }] = await Promise.all([this.store.load(), alongside?.()])
      if (trusted.length > 500) await nextTask()
      if (this.life.stage !== 'loading') return
      const stored = this.strays.fromStorage(trusted)
      this.log.receive(stored, true)
      if (this.store.note('base') || this.log.waiting > 0) await this.footing.load(stored)
      if (this.life.stage !== 'loading') return
      this.#save(this.log.receive(salvaged).added)
      this.problem = damage
      this.open()
      if (damage) this.store.compact().catch(() => {})
    } catch (error) {
      this.life.fail(asKithError(error, 'storage', 'Could not load this space'))
      this.changed.emit()
    }
  }

  /** Starts work on the log as it is. A space whose key was made just now needs no `load`. */
  open(): void {
    this.life.open()
    this.membership.noteRefusals()
    if (this.losses.leftOut.length > 0) this.log.leaveOut(this.losses.leftOut)
    this.#repeats.load()
    this.keyring.unlock(this.membership.openers)
    this.review()
    this.#follow(this.port)
    this.routes.recount()
    for (const [ending, acted] of this.endings.resume()) {
      this.calls
        .make(() => end(this.actor, ending), true, acted)
        .catch((error: unknown) => {
          this.problem = asKithError(error, 'forbidden', 'A removal that was cut off could not be finished')
        })
    }
  }

  /** Checks entries from elsewhere, and stores, passes on and applies those that are valid. */
  receive(entries: readonly Entry[], from?: FarEnd): void {
    if (entries.length === 0 || this.life.closed) return
    this.flushEdits()
    const receipt = this.log.receive(from?.link.kind === 'tabs' ? this.strays.fromTab(entries) : entries)
    this.footing.offer(entries, from)
    this.#take(receipt, from)
  }

  /** Adds an entry that this device has just written. The viewer has applied its `edits` already. */
  append(entry: Entry, edits?: number): void {
    const receipt = this.log.receive([entry], true)
    if (!this.log.has(entry.hash))
      throw receipt.errors[0] ?? new KithError('forbidden', 'The grant is unknown.')
    this.#absorb({ ...receipt, risen: receipt.risen.filter(({ hash }) => hash !== entry.hash) }, true, edits)
  }

  flushEdits(): void {
    this.viewers.flush()
  }

  /** Saves the edits made so far. */
  flush(): Promise<void> {
    this.flushEdits()
    return this.store.flush()
  }

  /** Soon does what the new state of the log or the routes calls for, and then tells the app. */
  readonly review = (): void => this.#review.ask()

  retry(): void {
    this.problem = null
    this.verdicts.dismiss()
    this.footing.retry()
    this.retried.emit()
    this.store.saver.retry()
    for (const route of this.routes.all) {
      route.channel.retry()
      route.reconsider()
    }
    this.changed.emit()
  }

  /** Saves what there is to save, and stops. Rejects if storage fails. */
  async close(): Promise<void> {
    this.calls.now()
    this.closing.emit()
    this.flushEdits()
    this.life.close()
    this.#upkeep.stop()
    for (const viewer of this.viewers) viewer.close()
    this.routes.save()
    for (const route of this.routes.all) route.close()
    await this.store.flush(true).finally(() => this.store.saver.stop())
  }

  readonly #report = (problem: KithError): void => {
    this.problem = problem
    this.changed.emit()
  }

  readonly #leaveOut = (hashes: string[]): void => {
    this.flushEdits()
    this.#absorb({ added: [], errors: [], ...this.log.leaveOut(hashes) }, true)
  }

  readonly #take = (receipt: Receipt, from?: FarEnd): void => {
    if (receipt.added.length === 0 && !receipt.recovered) return
    this.flushEdits()
    this.#absorb(receipt, false, undefined, from)
    // Before the viewers look, so that edits which this identity may still make never vanish.
    if (receipt.fallen.length > 0) this.losses.rescue()
    for (const viewer of this.viewers) viewer.catchUp()
    this.changed.emit()
  }

  #absorb(receipt: Receipt, isOwn: boolean, edits?: number, from?: FarEnd): void {
    const { added, risen, fallen, recovered } = receipt
    const changesAccess = added.some(isAccess)
    this.#save(this.isDeleted ? added.filter(isAccess) : added)
    this.routes.added(added, edits)
    if (recovered && !this.isDeleted) this.#save(recovered.entries)
    if (recovered) this.routes.rebased(recovered)
    this.footing.absorbed()
    if (changesAccess) this.strays.added(added)
    if (changesAccess) this.#repeats.added(added, from)
    if (changesAccess) this.keyring.unlock(this.membership.openers)
    if (fallen.length > 0 || (risen.length > 0 && !added.includes(risen[0]))) this.routes.recount()
    for (const viewer of this.viewers) viewer.expect(receipt)
    this.review()
    if (changesAccess) this.accessAdded.emit({ added, isOwn })
  }

  #save(entries: readonly ValidEntry[]): void {
    if (this.log.entries[0]?.under.kind === 'workspace') this.store.version = 2
    this.store.append(entries)
  }

  #noteComplete(): void {
    const { routes, store, log, keyring, membership } = this
    if (store.note('complete') || !log.roster.fold.root || !membership.role) return
    if (!this.footing.isSettled) return
    const canRead = keyring.size > 0 || log.entries.every(isAccess)
    const isCurrent = [...routes.all].some((route) => route.isCurrent)
    if (this.complete || (isCurrent && canRead)) store.setNote('complete', true)
  }

  /** Closes the space if it has strays, once nothing would be lost by that. */
  #renews(): boolean {
    const strays = this.calls.pending || this.losses.busy || this.life.importing ? [] : this.strays.find()
    if (strays.length === 0) return false
    if (this.store.saved) this.renewal = this.strays.giveUp(strays, () => this.close())
    else this.#awaitsSaving = true
    this.changed.emit()
    return true
  }

  #runReview(): void {
    if (this.life.closed || !this.life.loaded) return
    try {
      this.calls.review()
      this.membership.noteRefusals()
      this.footing.review()
      this.#noteComplete()
      if (this.#renews()) return
      this.#upkeep.run()
    } catch (error) {
      this.problem = asKithError(error, 'invalid-value', 'Could not bring the members and keys up to date')
    }
    for (const viewer of this.viewers) viewer.catchUp()
    this.reviewed.emit()
    this.changed.emit()
  }
}

import { KithError, spaceUrl, type Grant, type SpaceKind } from '@kith/auth'
import { entryKey, Feed, fromHex, isAccess, keyIdOf, Keyring, Log, openContent } from '@kith/log'
import type { Entry, Receipt, ValidEntry } from '@kith/log'
import { nextTask } from '#platform'
import { asKithError } from '../errors.js'
import { SpaceFiles } from '../files/space-files.js'
import type { Session } from '../identity/session.js'
import type { Route } from '../links/route.js'
import { Signal, Soon } from '../signal.js'
import { SpaceStore } from '../storage/space-store.js'
import { Author } from './author.js'
import { Calls } from './calls.js'
import { Losses } from './losses.js'
import { Membership } from './membership.js'
import { Repeats } from './repeats.js'
import { Routes } from './routes.js'
import { Upkeep } from './upkeep.js'

/** What turns a space's content entries into data. A space that only syncs has none. */
export interface Viewer {
  /** Resolves once whatever is cached shows, so that reading the log does not hold that up. */
  readonly painted: Promise<void>
  /** Whether it has applied all that it can. */
  readonly idle: boolean
  /** Takes note of content that has come to stand or has fallen. `catchUp` follows. */
  expect(receipt: Pick<Receipt, 'risen' | 'fallen'>): void
  /** Applies what it has been told of, and what a new key may have opened. */
  catchUp(): void
  /** Writes the edits that it has gathered. */
  flush(): void
  /** Own entries that it cannot show, because of a dishonest writer. */
  stranded(): ValidEntry[]
  /** The standing entries that `maxOperations` holds back. Whatever builds on one of them is among them. */
  unapplied(): ReadonlySet<ValidEntry>
  close(): void
}

/** How a space comes to be open. */
export interface SpaceOptions {
  /** The root grant, where this identity can make it. It is logged with the first write. */
  root?: Grant
  /** Whether the space is derived from a name. */
  isNamed?: boolean
  /** Whether its key was made just now, so that storage cannot hold anything of it. */
  isNew?: boolean
}

/** One document or collection on this device: its log, keys, storage and routes. */
export class Space {
  readonly id: string
  readonly url: string
  readonly session: Session
  readonly log: Log
  readonly keyring: Keyring
  readonly feed: Feed
  readonly store: SpaceStore
  readonly files: SpaceFiles
  readonly routes: Routes = new Routes(this)
  readonly membership: Membership = new Membership(this)
  readonly author: Author = new Author(this)
  readonly losses: Losses = new Losses(this)
  readonly calls: Calls = new Calls(this)
  readonly repeats: Repeats = new Repeats(this)
  readonly viewers: Map<SpaceKind, Viewer> = new Map()
  /** Fires when anything that an app can see may have changed. */
  readonly changed: Signal = new Signal()
  /** Fires as the space closes, while its routes still work. */
  readonly closing: Signal = new Signal()
  /** What others have sent by `Channel.signal`. Nothing about it has been checked. */
  readonly signals: Signal<Uint8Array> = new Signal()
  /** Resolves when storage has been read, or has failed. */
  readonly loading: Promise<void>
  loaded = false
  closed = false
  isNamed = false
  /** How many backups are being imported into it. */
  importing = 0
  /** Whether it has nothing to show until they have been. */
  awaitsImport = false
  /** Whether this run has left or deleted the space. */
  hasEndedHere = false
  /** Why the space cannot be used at all. */
  failure: KithError | null = null
  /** A fault that has been worked around, to be reported. */
  problem: KithError | null = null
  readonly #upkeep = new Upkeep(this)
  readonly #review = new Soon(() => this.#runReview())
  #root: Grant | null = null

  constructor(session: Session, id: string, options: SpaceOptions) {
    this.id = id
    this.url = spaceUrl(fromHex(id))
    this.session = session
    this.log = new Log(id)
    this.keyring = new Keyring(id, this.log.access)
    this.feed = new Feed(this.log, session.identity, session.platform.random)
    this.store = new SpaceStore(session.records.at('spaces', id), session.platform)
    this.store.saver.changed.on(() => this.changed.emit())
    this.files = new SpaceFiles(this)
    this.adopt(options)
    this.loading = options.isNew ? Promise.resolve(this.#start()) : this.#load()
  }

  get root(): Grant | null {
    return this.log.roster.fold.root ?? this.#root
  }

  /** Whether this device has had all of the space at least once, so that what it shows is no fragment. */
  get complete(): boolean {
    if (this.awaitsImport) return false
    return this.#root !== null || this.store.note('complete') === true
  }

  /** Whether work is under way that will end without anyone doing anything. */
  get busy(): boolean {
    if (this.files.busy || this.calls.pending) return true
    return (!this.loaded && !this.failure) || this.#review.due || this.losses.busy || this.routes.busy
  }

  /** Takes what a further opener knows of the space. */
  adopt({ root, isNamed = false }: SpaceOptions): void {
    this.#root ??= root ?? null
    this.isNamed ||= isNamed
  }

  /** Checks entries from elsewhere, and stores, passes on and applies those that are valid. */
  receive(entries: readonly Entry[], from?: Route): void {
    if (entries.length === 0 || this.closed) return
    this.flushEdits()
    const receipt = this.log.receive(entries)
    if (receipt.added.length === 0) return
    this.#absorb(receipt, undefined, from)
    // Before the viewers look, so that edits which this identity may still make never vanish.
    if (receipt.fallen.length > 0) this.losses.rescue()
    for (const viewer of this.viewers.values()) viewer.catchUp()
    this.changed.emit()
  }

  /** Adds an entry that this device has just written. The viewer has applied its `edits` already. */
  append(entry: Entry, edits?: number): void {
    const receipt = this.log.receive([entry], true)
    if (!this.log.has(entry.hash))
      throw receipt.errors[0] ?? new KithError('forbidden', 'The grant is unknown.')
    this.#absorb({ ...receipt, risen: receipt.risen.filter(({ hash }) => hash !== entry.hash) }, edits)
  }

  /** Takes own entries out of what this device shows and uploads. */
  leaveOut(hashes: string[]): void {
    this.flushEdits()
    this.#absorb({ added: [], errors: [], ...this.log.leaveOut(hashes) })
  }

  flushEdits(): void {
    for (const viewer of this.viewers.values()) viewer.flush()
  }

  /** The plain text of a content entry; `null` if its key is missing or does not open it. */
  open(entry: Entry): Uint8Array | null {
    const key = this.keyring.get(keyIdOf(entry) ?? '')
    return key ? openContent(entry, entryKey(entry, key)) : null
  }

  /** Opens whatever key boxes this device can. */
  unlock(): void {
    this.keyring.unlock(this.membership.openers)
    this.review()
  }

  /** The entries of the log that are neither these nor their ancestors, parents first. */
  entriesAfter(heads: Iterable<string>): ValidEntry[] {
    const covered = new Set(heads)
    if (covered.size === 0) return [...this.log.entries]
    const after: ValidEntry[] = []
    for (let i = this.log.entries.length - 1; i >= 0; i--) {
      const entry = this.log.entries[i]
      if (!covered.delete(entry.hash)) after.push(entry)
      else for (const parent of entry.parents) covered.add(parent)
    }
    return after.reverse()
  }

  /** Soon does what the new state of the log or the routes calls for, and then tells the app. */
  review(): void {
    this.#review.ask()
  }

  /** Whether a review is still to come. Until then, the routes' verdicts may not have been acted on. */
  get inReview(): boolean {
    return this.#review.due || this.awaitsImport || this.calls.pending
  }

  retry(): void {
    this.problem = null
    this.store.saver.retry()
    this.files.retry()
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
    this.closed = true
    this.#upkeep.stop()
    for (const viewer of this.viewers.values()) viewer.close()
    this.routes.save()
    for (const route of this.routes.all) route.close()
    await this.store.flush(true).finally(() => this.store.saver.stop())
  }

  async #load(): Promise<void> {
    try {
      await Promise.resolve()
      await Promise.all([...this.viewers.values()].map((viewer) => viewer.painted))
      const [{ trusted, salvaged, damage }] = await Promise.all([this.store.load(), this.files.load()])
      if (trusted.length > 500) await nextTask()
      if (this.closed) return
      this.log.receive(trusted, true)
      this.store.append(this.log.receive(salvaged).added)
      this.problem = damage
      this.#start()
      if (damage) this.store.compact().catch(() => {})
    } catch (error) {
      this.failure = asKithError(error, 'storage', 'Could not load this space')
      this.changed.emit()
    }
  }

  #start(): void {
    this.loaded = true
    this.membership.noteRefusals()
    if (this.losses.leftOut.length > 0) this.log.leaveOut(this.losses.leftOut)
    this.repeats.load()
    this.unlock()
    for (const link of this.session.links) link.follow(this)
    this.routes.recount()
    this.calls.resume()
  }

  #absorb(receipt: Receipt, edits?: number, from?: Route): void {
    const { added, risen, fallen } = receipt
    const changesAccess = added.some(isAccess)
    const { deletion } = this.log.roster.fold
    this.store.append(deletion ? added.filter(isAccess) : added)
    this.routes.added(added, edits)
    if (changesAccess) this.repeats.added(added, from)
    if (changesAccess) this.unlock()
    if (fallen.length > 0 || (risen.length > 0 && !added.includes(risen[0]))) this.routes.recount()
    for (const viewer of this.viewers.values()) viewer.expect(receipt)
    if (changesAccess) this.session.index.observe(this)
    this.review()
  }

  #runReview(): void {
    if (this.closed || !this.loaded) return
    try {
      this.calls.review()
      this.#upkeep.run()
    } catch (error) {
      this.problem = asKithError(error, 'invalid-value', 'Could not bring the members and keys up to date')
    }
    for (const viewer of this.viewers.values()) viewer.catchUp()
    this.files.review()
    this.changed.emit()
  }
}

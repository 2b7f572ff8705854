import type { Grant } from '@kith/auth'
import { KithError } from '@kith/auth'
import { codec, CONTENT, feedId, keyIdOf, type Receipt, type ValidEntry } from '@kith/log'
import { nextTask } from '#platform'
import { asKithError } from '../errors.js'
import { SLICE_MS } from '../platform/platform.js'
import { preload, preloadPatiently } from '../platform/wasm.js'
import { Signal } from '../signal.js'
import type { Space, Viewer } from '../space/space.js'
import { keepCached } from '../storage/cached-copy.js'
import { Gate, HEAVY } from './gate.js'
import { cache, CacheKeeper, type Fitness } from './keeper.js'
import { hashOf } from './outline.js'
import { readPayload, type Batch, type Stamp } from './payload.js'
import type { Admission } from './replica.js'
import type { State } from './state.js'
import type { Tallied } from './tally.js'
import { Writer } from './writer.js'

const feeds = new WeakMap<Grant, Map<string, string>>()

/** Who wrote an entry. */
export function stampOf({ under, nonce, time }: ValidEntry): Stamp {
  let known = feeds.get(under)
  if (!known) feeds.set(under, (known = new Map()))
  let feed = known.get(nonce)
  if (!feed) known.set(nonce, (feed = feedId(under.audience, nonce)))
  return { author: under.audience, feed, time }
}

/** Keeps a state in step with a space's log: from the cache at first, then entry by entry, in short slices. */
export class Content<S extends State> implements Viewer {
  readonly space: Space
  readonly state: S
  readonly writer: Writer
  readonly painted: Promise<void>
  /** Fires when the space closes. */
  readonly closing: Signal = new Signal()
  /** Resolves once the stored log has been taken in hand, or that has failed. */
  readonly starting: Promise<void>
  /** Whether it has been up to date with a complete log at least once. */
  ready = false
  failure: KithError | null = null
  /** Why some content does not show. */
  problem: KithError | null = null
  #started = false
  #inbox: ValidEntry[] = []
  #taken = 0
  #working = false
  #isBehind = false
  readonly #fallen = new Set<ValidEntry>()
  /** Entries whose key has not arrived, by the id of that key. */
  readonly #locked = new Map<string, ValidEntry[]>()
  readonly #hashes = new WeakMap<ValidEntry, string[]>()
  #cachedHeads: string[] | null = null
  readonly #keeper: CacheKeeper
  #gate: Gate
  #cleared = false

  /** With `isBlank`, the space is new and Automerge has loaded, so that the content is ready at once. */
  constructor(space: Space, state: S, isBlank: boolean) {
    this.space = space
    this.state = state
    this.#gate = this.#newGate()
    const saveTally = (): void => space.store.setNote('tally', this.#gate.tally.save(), false)
    this.#keeper = new CacheKeeper(space, state, () => this.#fitness, saveTally)
    this.writer = new Writer(space, state, ({ records }) => {
      this.#gate.tally.addOwnRecords(records.length)
      this.#keeper.saveLater()
    })
    space.viewers.set(state.kind, this)
    this.painted = isBlank ? Promise.resolve() : this.#paint()
    this.starting = isBlank ? Promise.resolve(this.#start()) : this.#load()
  }

  get idle(): boolean {
    return this.#started && !this.#isBehind
  }

  /** Set while the space is past `maxOperations`. It clears when enough of the content has been voided. */
  get overflow(): KithError | null {
    return this.#gate.overflow
  }

  /** How much of what has arrived has been applied, from 0 to 1. */
  get progress(): number {
    return this.#started
      ? 1 - (this.#inbox.length - this.#taken) / Math.max(1, this.space.log.entries.length)
      : 0
  }

  expect({ risen, fallen }: Pick<Receipt, 'risen' | 'fallen'>): void {
    if (!this.#started) return
    for (const entry of fallen) this.#fallen.add(entry)
    for (const entry of risen) if (!this.#fallen.delete(entry)) this.#inbox.push(entry)
    this.#isBehind ||= this.#fallen.size > 0 || this.#taken < this.#inbox.length
  }

  /** With `force`, the state is brought up to date even if no entry has come. */
  catchUp(force = false): void {
    const { space } = this
    if (!this.#started || this.failure || space.closed || space.root?.kind !== this.state.kind) return
    if (space.log.roster.fold.deletion) return this.#clear()
    for (const [id, entries] of this.#locked) {
      if (!space.keyring.get(id)) continue
      this.#locked.delete(id)
      this.expect({ risen: entries, fallen: [] })
    }
    // A rebuild is done in one piece, so that no edit is made on half a state.
    if (this.#fallen.size > 0) this.#startOver()
    else if (!this.#working && (this.#isBehind || force)) this.#work(performance.now() + SLICE_MS)
    this.ready ||= !this.#isBehind && !this.overflow && space.complete
  }

  flush(): void {
    this.writer.flush()
  }

  stranded(): ValidEntry[] {
    if (!this.state.skipped || this.#isBehind || this.overflow) return []
    const stranded = new Set(this.state.stranded())
    if (stranded.size === 0) return []
    const isOwn = (entry: ValidEntry): boolean => entry.under.audience === this.space.session.identity.did
    return this.#standing().filter(
      (entry) => isOwn(entry) && this.#changesIn(entry).some((hash) => stranded.has(hash)),
    )
  }

  unapplied(): ReadonlySet<ValidEntry> {
    if (!this.overflow) return new Set()
    // The inbox is not in the log's order once an entry has waited for its key, or has come to stand late.
    const held = new Set(this.#inbox.slice(this.#taken).map(({ hash }) => hash))
    for (const { hash, parents } of this.space.log.entries)
      if (parents.some((parent) => held.has(parent))) held.add(hash)
    return new Set(this.#standing().filter(({ hash }) => held.has(hash)))
  }

  /** What a change of this client's to `target` must pass. */
  admission(target: string): Admission {
    return this.#gate.admission(target)
  }

  close(): void {
    this.closing.emit()
    this.#keeper.close()
  }

  get #fitness(): Fitness {
    // A cache stands for all the ancestors of its heads, so none may have been left out.
    if (this.#cleared || this.failure || this.problem || this.overflow || this.#locked.size > 0)
      return 'unfit'
    return this.#isBehind ? 'behind' : 'fit'
  }

  async #paint(): Promise<void> {
    const { space, state } = this
    const saved = state.kind === 'index' ? null : await space.store.loadCache(state.kind)
    if (!saved) return
    try {
      if (state.kind === 'doc') await preload()
      const { heads, state: body } = codec.decode(cache, saved, 'cache')
      state.restore(body)
      this.#cachedHeads = heads
    } catch {
      return state.reset()
    }
    space.changed.emit()
    await nextTask()
  }

  async #load(): Promise<void> {
    try {
      await this.painted
      const { loading, session } = this.space
      const onFault = (error: KithError): boolean => {
        this.problem = error
        this.space.changed.emit()
        return !this.space.closed
      }
      await Promise.all([loading, this.state.kind === 'index' || preloadPatiently(session.platform, onFault)])
      this.problem = null
      if (this.space.loaded) this.#start()
    } catch (error) {
      this.failure = asKithError(error, 'invalid-value', 'Could not load the content')
    }
    this.space.changed.emit()
  }

  #start(): void {
    const { log } = this.space
    const isStanding = (hash: string): boolean => log.has(hash) && log.stands(log.get(hash)!)
    const heads = this.#cachedHeads
    this.#started = this.#isBehind = true
    if (heads) keepCached(this.space, this.state, heads)
    if (heads && !heads.every(isStanding)) this.state.reset()
    else if (heads) this.#gate = this.#newGate(this.space.store.note<Tallied>('tally') ?? this.#guessTally())
    this.#inbox = this.#standing(heads?.every(isStanding) ? this.space.entriesAfter(heads) : log.entries)
    this.catchUp()
    if (this.state.skipped) this.space.review()
  }

  #newGate(cached?: Partial<Tallied>): Gate {
    return new Gate(this.space.session.config.maxOperations, cached)
  }

  /** For a cache that has no count: it may hold about as much to delete as the log has bytes. */
  #guessTally(): Partial<Tallied> {
    return { size: this.space.log.entries.reduce((sum, { bytes }) => sum + bytes.length, 0) }
  }

  #standing(entries: readonly ValidEntry[] = this.space.log.entries): ValidEntry[] {
    return entries.filter((entry) => entry.kind === CONTENT && this.space.log.stands(entry))
  }

  /** The hashes of the changes that an entry holds. */
  #changesIn(entry: ValidEntry): string[] {
    try {
      if (!this.#hashes.has(entry)) {
        const { changes } = readPayload(this.space.open(entry)!, stampOf(entry))
        this.#hashes.set(
          entry,
          changes.map(({ bytes }) => hashOf(bytes)),
        )
      }
      return this.#hashes.get(entry)!
    } catch {
      return []
    }
  }

  #startOver(): void {
    this.writer.flush()
    this.#fallen.clear()
    this.#locked.clear()
    this.problem = null
    this.#gate = this.#newGate()
    this.state.reset()
    this.#inbox = this.#standing()
    this.#taken = 0
    this.#keeper.saveLater()
    this.#work(Infinity)
  }

  #clear(): void {
    if (this.#cleared) return
    this.#cleared = true
    this.#isBehind = false
    this.#inbox = []
    this.#gate = this.#newGate()
    this.state.reset()
    this.state.work(Infinity)
  }

  get #hasMore(): boolean {
    return this.#taken < this.#inbox.length && !this.overflow
  }

  #work(deadline: number): void {
    const { state, space } = this
    try {
      if (this.#hasMore) this.#keeper.saveLater()
      // Half the slice is kept for applying what the first half takes.
      const half = (performance.now() + deadline) / 2
      // Taking is quick however much it leaves to apply, so the clock alone would not end the slice.
      const most = deadline === Infinity ? Infinity : this.#gate.passed + HEAVY
      for (
        let first = true;
        this.#hasMore && (first || (performance.now() < half && this.#gate.passed < most));
        first = false
      ) {
        if (this.#take(this.#inbox[this.#taken])) this.#taken++
      }
      this.#isBehind = !state.work(deadline) || this.#hasMore
    } catch (error) {
      this.failure = asKithError(error, 'invalid-value', 'Could not apply the content')
      return
    }
    if (state.skipped)
      this.problem ??= new KithError('invalid-value', "A writer's malformed edit was left out.")
    if (!this.#isBehind) {
      if (this.overflow) return
      this.#inbox = []
      this.#taken = 0
      return
    }
    this.#working = true
    void nextTask().then(() => {
      this.#working = false
      this.catchUp()
      if (this.#isBehind) space.changed.emit()
      else space.review()
    })
  }

  /** False if the entry is held back. */
  #take(entry: ValidEntry): boolean {
    const id = keyIdOf(entry)
    if (id === null) return true
    if (!this.space.keyring.get(id)) {
      if (!this.#locked.get(id)?.push(entry)) this.#locked.set(id, [entry])
      return true
    }
    try {
      const batch = this.#read(entry)
      if (!this.#gate.lets(entry, batch, () => this.#following())) return false
      this.state.take(batch)
    } catch (error) {
      this.problem = asKithError(error, 'invalid-value', "A writer's malformed edit was left out")
    }
    return true
  }

  #read(entry: ValidEntry): Batch {
    const plain = this.space.open(entry)
    if (!plain) throw new Error('its seal is broken')
    return readPayload(plain, stampOf(entry))
  }

  /** The readable entries that come after the one being taken. */
  *#following(): Generator<[ValidEntry, Batch]> {
    for (const entry of this.#inbox.slice(this.#taken + 1)) {
      try {
        yield [entry, this.#read(entry)]
      } catch {
        // It is reported, or set aside for its key, when its turn comes.
      }
    }
  }
}

import type { Grant } from '@kith/auth'
import { KithError } from '@kith/auth'
import { codec, CONTENT, feedId, keyIdOf, sha256, toHex, type Receipt, type ValidEntry } from '@kith/log'
import { nextTask } from '#platform'
import { asKithError } from '../errors.js'
import { SLICE_MS } from '../platform/platform.js'
import { preload, preloadPatiently } from '../platform/wasm.js'
import { Signal } from '../signal.js'
import type { Space, Viewer } from '../space/space.js'
import { keepCached } from '../storage/cached-copy.js'
import { cache, CacheKeeper, type Fitness } from './keeper.js'
import { readPayload, type Stamp } from './payload.js'
import type { State } from './state.js'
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
  #cleared = false

  /** With `isBlank`, the space is new and Automerge has loaded, so that the content is ready at once. */
  constructor(space: Space, state: S, isBlank: boolean) {
    this.space = space
    this.state = state
    this.#keeper = new CacheKeeper(space, state, () => this.#fitness)
    this.writer = new Writer(space, state, () => this.#keeper.saveLater())
    space.viewers.set(state.kind, this)
    this.painted = isBlank ? Promise.resolve() : this.#paint()
    this.starting = isBlank ? Promise.resolve(this.#start()) : this.#load()
  }

  get idle(): boolean {
    return this.#started && !this.#isBehind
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
    this.ready ||= !this.#isBehind && space.complete
  }

  flush(): void {
    this.writer.flush()
  }

  stranded(): ValidEntry[] {
    if (!this.state.skipped || this.#isBehind) return []
    const stranded = new Set(this.state.stranded())
    if (stranded.size === 0) return []
    const isOwn = (entry: ValidEntry): boolean => entry.under.audience === this.space.session.identity.did
    return this.#standing().filter(
      (entry) => isOwn(entry) && this.#changesIn(entry).some((hash) => stranded.has(hash)),
    )
  }

  close(): void {
    this.closing.emit()
    this.#keeper.close()
  }

  get #fitness(): Fitness {
    // A cache stands for all the ancestors of its heads, so none may have been left out.
    if (this.#cleared || this.failure || this.problem || this.#locked.size > 0) return 'unfit'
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
    this.#inbox = this.#standing(heads?.every(isStanding) ? this.space.entriesAfter(heads) : log.entries)
    this.catchUp()
    if (this.state.skipped) this.space.review()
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
          changes.map(({ bytes }) => toHex(sha256(bytes.subarray(8)))),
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
    this.state.reset()
    this.state.work(Infinity)
  }

  #work(deadline: number): void {
    const { state, space } = this
    try {
      if (this.#taken < this.#inbox.length) this.#keeper.saveLater()
      // Half the slice is kept for applying what the first half takes.
      const half = (performance.now() + deadline) / 2
      for (
        let first = true;
        this.#taken < this.#inbox.length && (first || performance.now() < half);
        first = false
      ) {
        this.#take(this.#inbox[this.#taken++])
      }
      this.#isBehind = !state.work(deadline) || this.#taken < this.#inbox.length
    } catch (error) {
      this.failure = asKithError(error, 'invalid-value', 'Could not apply the content')
      return
    }
    if (state.skipped)
      this.problem ??= new KithError('invalid-value', "A writer's malformed edit was left out.")
    if (!this.#isBehind) {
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

  #take(entry: ValidEntry): void {
    const id = keyIdOf(entry)
    if (id === null) return
    if (!this.space.keyring.get(id)) {
      if (!this.#locked.get(id)?.push(entry)) this.#locked.set(id, [entry])
      return
    }
    try {
      const plain = this.space.open(entry)
      if (!plain) throw new Error('its seal is broken')
      this.state.take(readPayload(plain, stampOf(entry)))
    } catch (error) {
      this.problem = asKithError(error, 'invalid-value', "A writer's malformed edit was left out")
    }
  }
}

import { codec } from '@kith/log'
import { SLICE_MS } from '../../base/platform/platform.js'
import { preload } from '../../base/platform/wasm.js'
import type { State } from '../../data/state.js'
import type { Space } from '../../space/space.js'

/** A cache is the state as of `heads`: it stands for them and all their ancestors. */
const cache = codec.struct({ heads: codec.list(codec.id), state: codec.bytes })

/** Whether a state may be cached: now, once it has caught up, or not as it is. */
export type Fitness = 'fit' | 'behind' | 'unfit'

/** Above this size, storing a cache gets a task of its own. */
const LARGE_BYTES = 256 * 1024

/** Reads a state's cache, and writes it some time after it has changed, in pieces short enough not to hold a page up. */
export class CacheKeeper {
  readonly #space: Space
  readonly #state: State
  readonly #fitness: () => Fitness
  readonly #onEncode: () => void
  #cancel: (() => void) | null = null
  /** Whether the state has changed since it was last encoded. */
  #isStale = false

  /** `onEncode` runs when the state has been encoded, to save what goes with it. */
  constructor(space: Space, state: State, fitness: () => Fitness, onEncode: () => void) {
    this.#onEncode = onEncode
    this.#space = space
    this.#state = state
    this.#fitness = fitness
  }

  /** Puts the cache into the state, and gives its heads; `null` if there is none that can be read. */
  async restore(): Promise<string[] | null> {
    const { kind } = this.#state
    const saved = this.#state.restore && (await this.#space.store.loadCache(kind))
    if (!saved) return null
    try {
      if (kind === 'doc') await preload()
      const { heads, state } = codec.decode(cache, saved, 'cache')
      this.#state.restore!(state)
      return heads
    } catch {
      this.#state.reset()
      return null
    }
  }

  /** Waits longer the larger the state is, so that caching stays a small share of the work. */
  saveLater(): void {
    if (!this.#state.save || this.#space.life.closed) return
    this.#isStale = true
    if (!this.#cancel) this.#after(200 + (this.#state.weight ?? 0) / 5, () => this.#save())
  }

  /** Writes at once what was still to be written. */
  close(): void {
    if (!this.#cancel) return
    this.#cancel()
    this.#cancel = null
    if (this.#fitness() === 'fit') this.#store(this.#encode())
  }

  #after(ms: number, run: () => void): void {
    this.#cancel = this.#space.me.platform.after(ms, () => ((this.#cancel = null), run()), true)
  }

  #save(): void {
    const { routes } = this.#space
    const fitness = this.#fitness()
    if (fitness === 'unfit') return
    const isDownloading = routes.remote.some((route) => route.heard && route.busy && !route.caughtUp)
    if (fitness === 'behind' || isDownloading) return this.saveLater()
    if (this.#state.prepareSave?.(performance.now() + SLICE_MS) === false)
      return this.#after(0, () => this.#save())
    const body = this.#encode()
    if (!body || body.length < LARGE_BYTES) return this.#store(body)
    this.#after(0, () => {
      this.#store(body)
      if (this.#isStale) this.saveLater()
    })
  }

  #encode(): Uint8Array | null {
    this.#space.flushEdits()
    this.#cancel?.()
    this.#cancel = null
    this.#isStale = false
    const state = this.#state.save!()
    if (state) this.#onEncode()
    return state && codec.encode(cache, { heads: [...this.#space.log.heads], state })
  }

  #store(body: Uint8Array | null): void {
    const { log, store } = this.#space
    if (body && !log.roster.fold.deletion) store.saveCache(this.#state.kind, body)
  }
}

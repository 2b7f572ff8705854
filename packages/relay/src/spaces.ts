import { setImmediate } from 'node:timers/promises'
import { START } from '@kith/log'
import { LRUCache } from 'lru-cache'
import { toRefusal, type Context } from './context.js'
import { Space } from './space.js'
import type { Watcher } from './store/store.js'

const TICK_MS = 250
const HEADS_AT_ONCE = 1000

/** The spaces in this process's memory: those in use, and for a minute those that a client may come back to. */
export class Spaces implements Watcher {
  readonly #context: Context
  readonly #active = new Map<string, Space>()
  readonly #idle = new LRUCache<string, Space>({
    maxSize: 4 * 1024 * 1024,
    sizeCalculation: ({ access }) => access.weight,
    ttl: 60_000,
  })
  readonly #timers: NodeJS.Timeout[]
  #polling = false
  #pollAgain = false

  constructor(context: Context) {
    this.#context = context
    // Polled, not set for each deadline: that also holds when the clock jumps.
    const tick = (): void => {
      const now = context.settings.now()
      for (const space of this.#active.values()) space.tick(now)
    }
    this.#timers = [
      setInterval(tick, TICK_MS).unref(),
      setInterval(() => this.#idle.purgeStale(), 10_000).unref(),
    ]
  }

  get size(): number {
    return this.#active.size + this.#idle.size
  }

  /** A space to use until `release`. It may be behind the store until it is refreshed. */
  acquire(id: string): Space {
    let space = this.#active.get(id)
    if (!space) {
      space = this.#idle.get(id) ?? new Space(id, this.#context)
      this.#idle.delete(id)
      this.#active.set(id, space)
    }
    space.users++
    return space
  }

  release(space: Space): void {
    if (--space.users > 0) return
    this.#active.delete(space.id)
    if (space.head.seq > 0) this.#idle.set(space.id, space)
  }

  changed(id: string): void {
    this.#active
      .get(id)
      ?.refresh()
      .catch((error) => toRefusal(error, this.#context.logger))
  }

  signal(id: string, data: Uint8Array): void {
    const space = this.#active.get(id)
    space?.inTurn(() => space.followers.forEach((follower) => follower.signal(data)))
  }

  missed(): void {
    this.#pollAgain = true
    if (!this.#polling) void this.#poll()
  }

  close(): void {
    this.#timers.forEach(clearInterval)
    this.#idle.clear()
  }

  async #poll(): Promise<void> {
    this.#polling = true
    try {
      while (this.#pollAgain) {
        this.#pollAgain = false
        const all = [...this.#active.values()]
        for (let from = 0; from < all.length; from += HEADS_AT_ONCE) {
          const some = all.slice(from, from + HEADS_AT_ONCE).filter(({ users }) => users > 0)
          if (some.length === 0) continue
          const heads = await this.#context.store.heads(some.map(({ id }) => id))
          for (const { id, head } of some)
            if ((heads.get(id) ?? START.digest) !== head.digest) this.changed(id)
          await setImmediate()
        }
      }
    } catch (error) {
      toRefusal(error, this.#context.logger)
    }
    this.#polling = false
  }
}

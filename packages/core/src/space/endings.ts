import type { ContentKey } from '@kith/log'
import type { RevokeOptions } from '../api/sharing.js'
import { Signal } from '../base/signal.js'
import type { SpaceStore } from '../storage/space-store.js'

/** A call that takes the right to read away, as plain data. */
export type Ending = ({ did: string } & RevokeOptions) | { invite: string }

/**
 * The removals and closures that have been called for, and have not acted yet. An edit made meanwhile is saved at
 * once, under a key that nobody else has until they have acted.
 */
export class Endings {
  /** Fires when entries that were withheld may leave. */
  readonly released: Signal = new Signal()
  readonly #store: SpaceStore
  readonly #all = new Set<Ending>()
  #ownKey: ContentKey | null = null
  #isResuming = false

  constructor(store: SpaceStore) {
    this.#store = store
  }

  get any(): boolean {
    return this.#all.size > 0
  }

  /** Whether the log has entries that must not leave before the calls have acted. */
  get withholds(): boolean {
    return this.#ownKey !== null || this.#isResuming
  }

  /** Says that an ending has been called for. Gives the function to call when it has acted, or never will. */
  expect(ending: Ending): () => void {
    this.#all.add(ending)
    return () => void (this.#all.delete(ending) && !this.any && this.#release())
  }

  /** The endings that an earlier run was cut off in. They are expected again. */
  resume(): [Ending, () => void][] {
    const endings = this.#store.note<Ending[]>('endings') ?? []
    this.#isResuming = endings.length > 0
    return endings.map((ending) => [ending, this.expect(ending)])
  }

  /** The key for an edit that is made while an ending waits; `null` if none does. */
  keyFor(make: () => ContentKey): ContentKey | null {
    if (!this.any) return null
    // Should this run end here, the next must not pass that key on as if nothing had been asked.
    this.#store.setNote('endings', [...this.#all])
    return (this.#ownKey ??= make())
  }

  #release(): void {
    if (this.#store.note<Ending[]>('endings')?.length) this.#store.setNote('endings', [])
    if (!this.withholds) return
    this.#ownKey = null
    this.#isResuming = false
    this.released.emit()
  }
}

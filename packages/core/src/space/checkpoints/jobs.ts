import type { KithError } from '@kith/auth'
import { asKithError } from '../../base/errors.js'
import type { ChunkStore } from '../far-end.js'
import type { Life } from '../life.js'

interface Needs {
  life: Life
  review(): void
  report(problem: KithError): void
}

/** A space's work on checkpoints, one job at a time. What has been tried is tried again only when that may go otherwise. */
export class Jobs {
  readonly #needs: Needs
  readonly #tried = new Set<string>()
  readonly #met = new WeakSet<ChunkStore>()
  #last: Promise<unknown> = Promise.resolve()
  #count = 0

  constructor(needs: Needs) {
    this.#needs = needs
  }

  get busy(): boolean {
    return this.#count > 0
  }

  /** Runs `work` after those before it. A review follows. */
  run<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#last.then(work).finally(() => (this.#count--, this.#needs.review()))
    this.#count++
    this.#last = done.catch(() => {})
    return done
  }

  /** Starts the job of this name, unless it has been tried. True if it has started. Its failure is reported. */
  attempt(name: string, work: () => Promise<unknown>): boolean {
    const { life, report } = this.#needs
    if (this.#tried.has(name)) return false
    this.#tried.add(name)
    const fail = (error: unknown): void =>
      void (life.closed || report(asKithError(error, 'storage', 'Could not work on a checkpoint')))
    void this.run(() => (life.closed ? Promise.resolve() : work().then(() => {}, fail)))
    return true
  }

  /** A new connection to a relay makes everything worth another try. */
  meet(relays: readonly ChunkStore[]): void {
    if (relays.some((relay) => !this.#met.has(relay))) this.forget()
    for (const relay of relays) this.#met.add(relay)
  }

  forget(name?: string): void {
    if (name) this.#tried.delete(name)
    else this.#tried.clear()
  }
}

import type { Grant } from '@kith/auth'
import type { ContentKey } from '@kith/log'
import { asKithError, noAccess } from '../errors.js'
import type { Route } from '../links/route.js'
import { end, rekey, type Ending } from './sharing.js'
import type { Space } from './space.js'

/** How long a sharing call waits for a server's news before it acts on what this device knows. */
const MOMENT_MS = 1500

interface Wait {
  round: number
  isOver: boolean
  stop(): void
}

interface Call {
  run(): void
  acted(): void
  /** Whether it is likely to need a new key. */
  rotates: boolean
}

/**
 * A space's sharing calls, in the order in which they were made. They catch up first if a server is within reach.
 * An edit made meanwhile is saved at once, under a key that nobody else has until the calls have acted.
 */
export class Calls {
  readonly #space: Space
  #queue: Call[] = []
  /** The removals and closures that have been called for, and have not acted yet. */
  readonly #endings = new Set<Ending>()
  #ownKey: ContentKey | null = null
  #isResuming = false
  #wait: Wait | null = null

  constructor(space: Space) {
    this.#space = space
  }

  /** Whether a call has yet to act. */
  get pending(): boolean {
    return this.#queue.length > 0
  }

  /** Whether the log has entries that must not leave before the calls have acted. */
  get withholds(): boolean {
    return this.#ownKey !== null || this.#isResuming
  }

  /** Says that an ending has been called for. Gives the function that takes that back, if it never gets to `make`. */
  expect(ending: Ending): () => void {
    if (this.#space.loaded) this.#space.flushEdits()
    this.#endings.add(ending)
    return () => void (this.#endings.delete(ending) && this.#release())
  }

  /** The key for an edit that is made while an ending waits; `null` if none does. */
  keyFor(under: Grant): ContentKey | null {
    const { author, session, store } = this.#space
    if (this.#endings.size === 0) return null
    // Should this run end here, the next must not pass that key on as if nothing had been asked.
    store.setNote('endings', [...this.#endings])
    return (this.#ownKey ??= author.rotate(under, [session.identity.did]))
  }

  /** Makes the calls that an earlier run was cut off in. */
  resume(): void {
    const space = this.#space
    const endings = space.store.note<Ending[]>('endings') ?? []
    const forgets = endings.map((ending) => this.expect(ending))
    this.#isResuming = endings.length > 0
    for (const [index, ending] of endings.entries()) {
      this.make(() => end(space, ending), true, forgets[index]).catch((error: unknown) => {
        space.problem = asKithError(error, 'forbidden', 'A removal that was cut off could not be finished')
      })
    }
  }

  /** Runs `act` once this device has caught up, or has given that a moment. `acted` follows once all that waited with it have run. */
  make<R>(act: () => R, rotates: boolean, acted = (): void => {}): Promise<R> {
    return new Promise((resolve, reject) => {
      const run = (): void => {
        try {
          if (this.#space.log.roster.fold.deletion) throw noAccess('deleted')
          resolve(act())
        } catch (error) {
          reject(error)
        }
      }
      this.#queue.push({ run, acted, rotates })
      this.#wait ??= this.#catchUp()
      this.review()
    })
  }

  /** Acts, if the wait is over. */
  review(): void {
    const { routes, author } = this.#space
    const wait = this.#wait
    if (!wait) return
    const isAwaited = (route: Route): boolean =>
      !!route.link.isDialled &&
      route.answered < wait.round &&
      !(route.error ?? route.silence) &&
      !route.declined
    const isPrepared = !this.#queue.some(({ rotates }) => rotates) || author.prepareKey()
    if (isPrepared && (wait.isOver || !routes.remote.some(isAwaited))) this.now()
  }

  /** Acts without waiting any longer. */
  readonly now = (): void => {
    const space = this.#space
    if (!this.#wait) return
    this.#wait.stop()
    this.#wait = null
    const { size } = space.log.access.entries
    try {
      space.flushEdits()
      space.repeats.repeat()
    } finally {
      const calls = this.#queue.splice(0)
      for (const { run } of calls) run()
      // One key after them all: one made in between would go to someone whom a later call removes.
      for (const { acted } of calls) acted()
      if (space.log.access.entries.size > size && this.#endings.size === 0) rekey(space)
      space.changed.emit()
    }
  }

  #catchUp(): Wait {
    const { routes, session } = this.#space
    for (const { link, reach } of routes.remote) if (reach !== 'none') link.retry?.()
    const isAnyDialled = routes.remote.some(({ link }) => link.isDialled)
    const over = (): void => ((wait.isOver = true), this.review())
    const cancel = session.platform.after(MOMENT_MS, over)
    globalThis.addEventListener?.('pagehide', this.now)
    const stop = (): void => (cancel(), globalThis.removeEventListener?.('pagehide', this.now))
    const wait = { round: isAnyDialled ? routes.check() : routes.round, isOver: !isAnyDialled, stop }
    return wait
  }

  #release(): void {
    const { store, routes } = this.#space
    if (this.#endings.size > 0) return
    if (store.note<Ending[]>('endings')?.length) store.setNote('endings', [])
    if (!this.withholds) return
    this.#ownKey = null
    this.#isResuming = false
    for (const route of routes.all) route.reconsider()
    this.#space.review()
  }
}

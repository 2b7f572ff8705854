import { noAccess } from '../base/errors.js'
import type { Signal } from '../base/signal.js'
import type { Endings } from './endings.js'
import type { FarEnd } from './far-end.js'
import type { Actor } from './removal.js'
import type { Repeats } from './repeats.js'
import type { Routes } from './routes.js'
import { rekey } from './sharing.js'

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

interface Needs extends Actor {
  routes: Routes
  endings: Endings
  repeats: Repeats
  changed: Signal
}

/** A space's sharing calls, in the order in which they were made. They catch up first if a server is within reach. */
export class Calls {
  readonly #needs: Needs
  #queue: Call[] = []
  #wait: Wait | null = null

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** Whether a call has yet to act. */
  get pending(): boolean {
    return this.#queue.length > 0
  }

  /** Runs `act` once this device has caught up, or has given that a moment. `acted` follows once all that waited with it have run. */
  make<R>(act: () => R, rotates: boolean, acted = (): void => {}): Promise<R> {
    return new Promise((resolve, reject) => {
      const run = (): void => {
        try {
          if (this.#needs.log.roster.fold.deletion) throw noAccess('deleted')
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
    const { routes, author } = this.#needs
    const wait = this.#wait
    if (!wait) return
    const isAwaited = (route: FarEnd): boolean =>
      !!route.link.isDialled &&
      route.answered < wait.round &&
      !(route.error ?? route.silence) &&
      !route.declined
    const isPrepared = !this.#queue.some(({ rotates }) => rotates) || author.prepareKey()
    if (isPrepared && (wait.isOver || !routes.remote.some(isAwaited))) this.now()
  }

  /** Acts without waiting any longer. */
  readonly now = (): void => {
    const { log, viewers, repeats, endings, changed } = this.#needs
    if (!this.#wait) return
    this.#wait.stop()
    this.#wait = null
    const { size } = log.access.entries
    try {
      viewers.flush()
      repeats.repeat()
    } finally {
      const calls = this.#queue.splice(0)
      for (const { run } of calls) run()
      // One key after them all: one made in between would go to someone whom a later call removes.
      for (const { acted } of calls) acted()
      if (log.access.entries.size > size && !endings.any) rekey(this.#needs)
      changed.emit()
    }
  }

  #catchUp(): Wait {
    const { routes, me } = this.#needs
    for (const { link, reach } of routes.remote) if (reach !== 'none') link.retry?.()
    const isAnyDialled = routes.remote.some(({ link }) => link.isDialled)
    const over = (): void => ((wait.isOver = true), this.review())
    const cancel = me.platform.after(MOMENT_MS, over)
    globalThis.addEventListener?.('pagehide', this.now)
    const stop = (): void => (cancel(), globalThis.removeEventListener?.('pagehide', this.now))
    const wait = { round: isAnyDialled ? routes.check() : routes.round, isOver: !isAnyDialled, stop }
    return wait
  }
}

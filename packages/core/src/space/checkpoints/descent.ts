import { KithError } from '@kith/auth'
import type { Entry } from '@kith/log'
import { nextTask } from '#platform'
import { FLOOR_NOTE } from '../../storage/space-store.js'
import type { ChunkStore, FarEnd } from '../far-end.js'
import type { Ground } from '../ground.js'
import type { Routes } from '../routes.js'
import type { Jobs } from './jobs.js'

interface Needs extends Pick<Ground, 'log' | 'store'> {
  routes: Routes
  jobs: Jobs
  receive(entries: readonly Entry[]): void
}

/** Hands in the archive's entries, for as long as they are wanted. */
export async function readArchive(
  { store, receive }: Pick<Needs, 'store' | 'receive'>,
  isWanted: () => boolean,
): Promise<void> {
  for await (const entries of store.archive.entries()) {
    if (!isWanted()) return
    receive(entries)
    await nextTask()
  }
}

/** Gets back the entries behind a log's floor: from this device's archive, or else from whichever relay has them. */
export class Descent {
  /** Whether they are wanted, and there is nobody left to ask for now. */
  isStuck = false
  readonly #needs: Needs
  /** The connections that have been asked since the log began to collect. */
  #asked = new WeakSet<ChunkStore>()

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** The routes that are to be sent the space, and lack the floor. They need its past too, or a refill. */
  get needy(): FarEnd[] {
    const { log, routes } = this.#needs
    const entry = log.floor?.entry
    if (!entry) return []
    return routes.remote.filter(
      ({ reach, caughtUp, denial, declined, lacking }) =>
        reach === 'send' &&
        caughtUp &&
        !declined &&
        (!denial || denial === 'not-found') &&
        lacking.has(entry),
    )
  }

  /** Whether a relay that this device may upload to has gaps, which those entries might fill. */
  get #mayFillGaps(): boolean {
    return this.#needs.routes.remote.some(
      ({ hasGaps, reach, isCurrent }) => hasGaps && reach === 'send' && isCurrent,
    )
  }

  /** Why a server cannot be given the space, if waiting will not mend that. */
  get obstacle(): KithError | null {
    if (!this.isStuck || this.needy.every((route) => route.knowsCheckpoints)) return null
    return new KithError(
      'newer-format',
      'A server or peer lacks this space, and this device has only a checkpoint of its past. Update the relay, or connect to one that has the space.',
    )
  }

  /** Takes the next step if the entries are needed, or might fill a relay's gaps. Otherwise it gives up. True if it starts a job. */
  review(isNeeded: boolean): boolean {
    const { log, routes, jobs, store } = this.#needs
    const { floor } = log
    this.isStuck = false
    if (!floor) return !!store.note(FLOOR_NOTE) && jobs.attempt(`whole ${log.epoch}`, () => this.#settle())
    if (!isNeeded && !this.#mayFillGaps) return (routes.isDownloading || log.descend(false), false)
    if (!log.isDescending) {
      log.descend()
      this.#asked = new WeakSet()
      jobs.forget('archive')
      return jobs.attempt('archive', () => readArchive(this.#needs, () => log.isDescending))
    }
    for (const { channel, isCurrent, hasGaps, lacking } of routes.remote) {
      const relay = isCurrent && (isNeeded || !hasGaps) && !lacking.has(floor.entry) && channel.chunks
      if (!relay || this.#asked.has(relay)) continue
      this.#asked.add(relay)
      channel.reread?.()
    }
    this.isStuck = routes.remote.every((route) => route.caughtUp || !route.busy)
    return false
  }

  /** The log is whole. Once it is stored so, what has come back from the archive need not stay there. */
  async #settle(): Promise<void> {
    const { store, log } = this.#needs
    await store.flush()
    if (log.epoch > 0) await store.archive.dropEntries(({ hash }) => !!log.get(hash))
    store.setNote(FLOOR_NOTE, undefined)
  }
}

import { saveCopy, snapshotOf } from '../content/snapshot.js'
import type { State } from '../content/state.js'
import { report } from '../signal.js'
import type { Space } from '../space/space.js'

/**
 * Call this before a state that came from the cache is discarded. If damage has cost the log some of the
 * entries behind it, and no server can give them back, the cache is their last trace: it becomes a private copy.
 */
export function keepCached(space: Space, state: State, heads: readonly string[]): void {
  const { session, log, routes, losses } = space
  if (!space.store.wasDamaged || routes.remote.length > 0 || log.roster.fold.deletion) return
  if (heads.every((hash) => log.has(hash))) return
  const secret = session.spaces.secretFor('cached', space.id, ...heads)
  losses.busy = true
  void saveCopy(session, secret, snapshotOf(state as Parameters<typeof snapshotOf>[0]))
    .then((url) => losses.noteCopy(url), report)
    .finally(() => {
      losses.busy = false
      space.review()
      space.changed.emit()
    })
}

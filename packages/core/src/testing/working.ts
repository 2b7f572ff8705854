import type { Runtime } from '../runtime.js'
import type { Space } from '../space/space.js'

function isSpaceWorking(space: Space): boolean {
  if (space.failure || space.closed) return false
  const { log, store, root, viewers, routes } = space
  const viewer = root && !log.roster.fold.deletion && viewers.get(root.kind)
  if (viewer && !viewer.idle && !('failure' in viewer && viewer.failure)) return true
  if (!space.loaded || space.losses.busy || space.author.isPreparing || (!store.saved && !store.saver.error))
    return true
  return routes.remote.some((route) => !route.decided)
}

/** Whether a client has work under way that needs neither the network nor the clock. */
export function isWorking({ closed, config, failure, session }: Runtime): boolean {
  if (closed || failure || config.ssr) return false
  return !session || session.spaces.all.some(isSpaceWorking)
}

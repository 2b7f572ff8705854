import type { Runtime } from '../client/runtime.js'
import { View } from '../client/spaces/view.js'
import type { Space } from '../space/space.js'
import type { Viewer } from '../space/viewers.js'

function isSpaceWorking({
  life,
  store,
  root,
  viewers,
  routes,
  losses,
  author,
  isDeleted,
  footing,
}: Space): boolean {
  if (life.failure || life.closed) return false
  const isBehind = (view: Viewer): boolean =>
    view instanceof View && view.state.kind === root?.kind && !view.idle && !view.failure && !view.awaitsBase
  if (!isDeleted && [...viewers].some(isBehind)) return true
  if (!life.loaded || losses.busy || author.isPreparing || (!store.saved && !store.saver.error)) return true
  if (footing.jobs.busy && footing.chunks.asking === 0) return true
  return routes.remote.some((route) => !route.decided)
}

/** Whether a client has work under way that needs neither the network nor the clock. */
export function isWorking({ closed, config, failure, session, errands }: Runtime): boolean {
  if (closed || failure || config.ssr) return false
  return !session || [session, ...errands].some(({ spaces }) => spaces.all.some(isSpaceWorking))
}

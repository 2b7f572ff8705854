import type { Runtime } from '../client/runtime.js'
import { View } from '../client/spaces/view.js'
import type { Space } from '../space/space.js'
import type { Viewer } from '../space/viewers.js'

function isSpaceWorking({ life, store, root, viewers, routes, losses, author, isDeleted }: Space): boolean {
  if (life.failure || life.closed) return false
  const isBehind = (view: Viewer): boolean =>
    view instanceof View && view.state.kind === root?.kind && !view.idle && !view.failure
  if (!isDeleted && [...viewers].some(isBehind)) return true
  if (!life.loaded || losses.busy || author.isPreparing || (!store.saved && !store.saver.error)) return true
  return routes.remote.some((route) => !route.decided)
}

/** Whether a client has work under way that needs neither the network nor the clock. */
export function isWorking({ closed, config, failure, session }: Runtime): boolean {
  if (closed || failure || config.ssr) return false
  return !session || session.spaces.all.some(isSpaceWorking)
}

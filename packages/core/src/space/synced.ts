import { KithError, type KithErrorCode } from '@kith/auth'
import type { FarEnd } from './far-end.js'
import type { Space } from './space.js'
import { uploadError } from './standing.js'

/** Refusals that the link tries again by itself. */
const PASSING: KithErrorCode[] = ['rate-limited', 'not-found', 'storage']

/**
 * Whether some server or peer has all that may be sent of a space, and this device all that is on its way.
 * Only answers to questions of `round` or later count. Throws if waiting will not bring that about.
 */
export function isSynced(space: Space, round: number, hasLinks: boolean): boolean {
  const { remote, leaves, unconfirmed, busy } = space.routes
  if (space.inReview || space.footing.busy || !remote.every((route) => route.decided)) return false
  if (remote.length === 0 && !leaves) return true
  if (!hasLinks) {
    throw new KithError(
      'not-found',
      'There is no server to sync with. Pass `sync` to init() or createClient().',
    )
  }
  if (space.footing.obstacle) throw space.footing.obstacle
  const sending = remote.filter((route) => route.reach === 'send')
  const isFresh = (route: FarEnd): boolean => route.answered >= round
  const isLevel = (route: FarEnd): boolean => route.caughtUp && !route.hasOutgoing && isFresh(route)
  const isAwaited = (route: FarEnd): boolean =>
    route.busy || !(isFresh(route) || route.error || route.declined || route.silence)
  const isMoving = remote.some((route) => route.link.phase === 'connected' && isAwaited(route))
  const isConfirmed = space.author.hasEnded || !leaves || unconfirmed.size === 0
  if (isConfirmed && !isMoving && (sending.length > 0 ? sending : remote).some(isLevel)) return true
  const error = uploadError(space)
  if (error && !PASSING.includes(error.code) && !busy) throw error
  return false
}

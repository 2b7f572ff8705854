import { KithError, type KithErrorCode } from '@kith/auth'
import type { State } from '../api/status.js'
import { noAccess } from '../base/errors.js'
import { isFinal, type FarEnd } from './far-end.js'
import type { Space } from './space.js'

/** Where a space stands for this identity, and the code that says why if it is out of reach. */
export interface Standing {
  state: State
  code: KithErrorCode | null
}

const READY: Standing = { state: 'ready', code: null }
const LOADING: Standing = { state: 'loading', code: null }

/** Whether a route may yet change the verdict: it has not answered, is downloading, or is uploading a claim. */
const isPending = (route: FarEnd): boolean =>
  route.busy && (!route.heard || !route.caughtUp ? !route.heard || !route.denial : route.hasOutgoing)

/** The reason that all the servers which have answered give for not serving a space, if none serves it. */
function verdictOf(routes: FarEnd[]): KithErrorCode | null {
  const answered = routes.filter((route) => route.heard)
  if (answered.length === 0 || answered.some((route) => !route.denial)) return null
  return answered.find((route) => route.denial !== 'not-found')?.denial ?? 'not-found'
}

/** Works a space's state out from its log and from what its routes have said. */
export function standingOf(space: Space): Standing {
  const { membership, losses } = space
  if (space.life.failure) return { state: 'failed', code: null }
  if (!space.life.loaded) return LOADING
  if (space.isDeleted) return { state: 'deleted', code: 'deleted' }
  const routes = space.routes.remote
  const verdict = verdictOf(routes)
  if (verdict === 'deleted') return { state: 'deleted', code: 'deleted' }
  const pending = routes.some(isPending)
  if (verdict === 'purged' && !space.complete && !pending) return { state: 'denied', code: verdict }
  if (membership.role) {
    if (isFinal(verdict) && !pending) return { state: 'denied', code: verdict }
    if (space.complete) return READY
  } else if (
    !pending ||
    (space.complete &&
      routes.some((route) => route.heard && isFinal(route.denial)) &&
      isFinal(membership.fault))
  ) {
    const { fault, latest } = membership
    // Where the log says nothing of this identity, the relay's word is all there is.
    const code = fault === 'not-found' && !latest ? (verdict ?? fault) : fault
    if (code !== 'not-found') return { state: 'denied', code }
  }
  if (pending || space.inReview || losses.busy || space.footing.busy) return LOADING
  return { state: 'unavailable', code: routes.some((route) => route.heard) ? 'not-found' : null }
}

/** What stands between this identity's edits and a server, if anything does. */
export function uploadError(space: Space): KithError | null {
  const { did } = space.me.identity
  for (const route of space.routes.remote) {
    if (route.error ?? route.link.error) return route.error ?? route.link.error
    for (const [entry, code] of route.refused) {
      const matters =
        entry.under.audience === did &&
        space.log.stands(entry) &&
        entry.grant === space.membership.grants[0]?.id
      if (matters) return noAccess(code)
    }
  }
  return space.routes.remote.find((route) => route.silence)?.silence ?? null
}

/** Throws the error for an act by someone who is shut out of a space. */
export function checkNotShutOut({ state, code }: Standing): void {
  if (state === 'deleted') throw noAccess('deleted')
  if (state === 'denied') throw new KithError('forbidden', noAccess(code!).message)
}

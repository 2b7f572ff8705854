import { isAccess, type ValidEntry } from '@kith/log'
import { noAccess } from '../base/errors.js'
import type { SpaceOpening } from '../client/openings/space-opening.js'
import type { OpenSpace } from '../client/spaces/open-space.js'
import type { FarEnd } from '../space/far-end.js'
import type { Space } from '../space/space.js'
import type { Link } from '../sync/link.js'
import type { Route } from '../sync/route.js'
import { ServerLink } from '../sync/server.js'
import type { LinkFacts, RouteFacts, SyncFacts } from './facts.js'
import { StillLink } from './still.js'
import { addressOf, brief, faultOf } from './secrets.js'

/** A link as a fact. */
export function linkFacts(link: Link): LinkFacts {
  const { kind, phase, peers, clockOffset } = link
  const server = link instanceof ServerLink ? link : null
  const protocol = server && phase === 'connected' ? (server.relay ? 'relay' : 'stock') : null
  const address = server && addressOf(server.url)
  return { kind, address, phase, protocol, peers, clockOffset, error: faultOf(link.error) }
}

/** Void content is never sent, so nothing waits for it. */
const isOwed = ({ log }: Space, entry: ValidEntry): boolean =>
  isAccess(entry) || (!log.roster.fold.deletion && log.stands(entry))

function routeFacts(space: Space, route: FarEnd): RouteFacts {
  const { link, peer, heard, caughtUp, progress, declined, denial, syncedAt } = route as Route
  let lacking = 0
  for (const entry of route.lacking) if (isOwed(space, entry)) lacking++
  return {
    link: linkFacts(link instanceof StillLink ? link.real : link),
    peer: link.kind === 'peer' ? brief(peer) : null,
    reach: route.decided ? route.reach : null,
    ...{ heard, caughtUp, progress, declined, lacking, syncedAt },
    refused: route.refused.size,
    denial: faultOf(denial && noAccess(denial)),
    error: faultOf(route.error ?? route.silence),
  }
}

/** Whether a space has something that is meant to leave this device, and has not. */
export function isWaiting({ space: { routes, life }, files }: OpenSpace): boolean {
  if (!life.loaded || !routes.leaves) return false
  return routes.unconfirmed.size > 0 || files.pending > 0 || routes.remote.some((route) => route.hasOutgoing)
}

/** The entries that some server or peer is to get and is not known to hold, in the log's order. */
export function waitingIn(space: Space): ValidEntry[] {
  const { routes, log } = space
  if (!routes.leaves) return []
  const sending = routes.remote.filter(({ reach }) => reach === 'send')
  const isLacked = (entry: ValidEntry): boolean =>
    sending.length > 0 ? sending.some(({ lacking }) => lacking.has(entry)) : !routes.isHeld(entry)
  return log.entries.filter((entry) => isLacked(entry) && isOwed(space, entry))
}

/** How far a space has synced. `openings` are the app's. */
export function syncFacts({ space, files }: OpenSpace, openings: readonly SpaceOpening[]): SyncFacts {
  const { routes, store, log, losses, endings } = space
  const { leaves } = routes
  return {
    isSaved: store.saved,
    leaves,
    routes: [...routes.all].flatMap((route) => (route.link.kind === 'tabs' ? [] : routeFacts(space, route))),
    edits: leaves && !space.isDeleted ? routes.pendingEdits : 0,
    files: leaves ? files.pending : 0,
    queued: openings.reduce((sum, { queued }) => sum + queued, 0),
    unplaced: log.waiting,
    isWithheld: endings.any && endings.withholds,
    privateCopy: losses.privateCopy,
  }
}

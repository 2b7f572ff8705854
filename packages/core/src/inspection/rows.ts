import { parseUrl } from '@kith/auth'
import { toHex } from '@kith/log'
import { noAccess } from '../base/errors.js'
import type { SpaceOpening } from '../client/openings/space-opening.js'
import type { Runtime } from '../client/runtime.js'
import type { EditableView } from '../client/spaces/editable-view.js'
import type { OpenSpace } from '../client/spaces/open-space.js'
import { Workbench } from '../client/spaces/workbench.js'
import { WorkspaceView } from '../client/spaces/workspace-view.js'
import { statusOf } from '../client/status.js'
import { dataIn } from '../data/snapshot.js'
import type { Space } from '../space/space.js'
import { standingOf, uploadError } from '../space/standing.js'
import type { Fault, SpaceRow } from './facts.js'
import { isWaiting } from './routes.js'
import { brief, faultOf } from './secrets.js'
import { hintOf } from './values.js'

/** The id in a space's URL. */
export const idOf = (url: string): string => toHex(parseUrl(url).id)

/** The app's openings by space, those of the right kind first. */
export function openingsOf({ openings }: Runtime): Map<Space | null, SpaceOpening[]> {
  const found = new Map<Space | null, SpaceOpening[]>()
  for (const opening of openings as Set<SpaceOpening>) {
    const others = found.get(opening.space) ?? []
    const isRight = opening.kind === opening.space?.root?.kind
    found.set(opening.space, isRight ? [opening, ...others] : [...others, opening])
  }
  return found
}

/** A few words from what a view shows. */
export function labelOf(view: EditableView | null | undefined): string | null {
  if (view instanceof Workbench) return view.ready ? hintOf(dataIn(view.state)) : null
  const parts = view instanceof WorkspaceView ? view.listed.slice(0, 20) : []
  return brief(parts.map(({ name }) => name).join(', '), 40) || null
}

function errorOf(space: Space, opening: SpaceOpening | undefined): Fault | null {
  if (opening) {
    const { errorCode, error } = statusOf(opening, () => null)
    return faultOf(errorCode && { code: errorCode, message: error! })
  }
  const { code } = standingOf(space)
  const { life, store, problem } = space
  return faultOf(
    life.failure ?? store.saver.error ?? (code && noAccess(code)) ?? uploadError(space) ?? problem,
  )
}

/** The row of a space that is open. Its state and error are those that the app sees. */
export function openRow(open: OpenSpace, opening: SpaceOpening | undefined): SpaceRow {
  const { space } = open
  return {
    url: space.url,
    kind: space.root?.kind ?? opening?.kind ?? null,
    role: space.life.loaded ? space.membership.role : null,
    label: labelOf(opening?.bench),
    holder: opening ? 'app' : 'kith',
    state: (opening?.standing ?? standingOf(space)).state,
    isWaiting: isWaiting(open) || !!opening?.queued,
    isLocalOnly: space.life.loaded && space.routes.isNowhere,
    error: errorOf(space, opening),
  }
}

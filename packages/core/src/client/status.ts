import type { KithError } from '@kith/auth'
import type { CollectionStatus, Status } from '../api/status.js'
import { noAccess } from '../base/errors.js'
import type { CollectionState } from '../data/collection/collection-state.js'
import type { FarEnd } from '../space/far-end.js'
import { uploadError, type Standing } from '../space/standing.js'
import type { Opening } from './openings/opening.js'
import { PartOpening } from './openings/part-opening.js'
import type { PlainOpening } from './openings/plain-opening.js'
import { SpaceOpening } from './openings/space-opening.js'
import type { Stage } from './spaces/bench.js'
import { partDeleted } from './spaces/part-bench.js'

/** What a status is made from. */
interface Facts extends Pick<Status, 'syncing' | 'pendingChanges'> {
  /** Whether storage has all that it has been handed. */
  isSaved: boolean
  /** The worst thing that is wrong. */
  fault: KithError | null
  syncedAt: number | null
  /** From 0 to 1. */
  progress: number
}

function factsOfSpace({ runtime, bench, files, problem }: SpaceOpening, { state, code }: Standing): Facts {
  const space = bench?.space
  const routes = space?.routes.remote ?? []
  const unwritten = bench?.content.writer.edits ?? 0
  const isMoving = ({ link, reach, busy, caughtUp }: FarEnd): boolean =>
    link.phase === 'connected' && (reach === 'send' ? busy || unwritten > 0 : reach === 'ask' && !caughtUp)
  const arrived = space?.complete ? 1 : Math.max(0, ...routes.map((route) => route.progress))
  const isLeaving = space?.life.loaded && state !== 'deleted' && space.routes.leaves
  return {
    syncing: routes.some(isMoving) || !!files?.moving || !!space?.footing.chunks.asking,
    pendingChanges: isLeaving ? space.routes.pendingEdits + unwritten + files!.pending : 0,
    isSaved: !bench?.content.writer.due && (space?.store.saved ?? true),
    fault:
      runtime.site.error ??
      space?.store.saver.error ??
      (code && state !== 'unavailable' ? noAccess(code) : null) ??
      problem ??
      (space && (uploadError(space) ?? files!.error ?? space.footing.obstacle)) ??
      (code ? noAccess(code) : null) ??
      space?.problem ??
      space?.strays.problem ??
      space?.verdicts.problem ??
      bench?.automergeFault ??
      bench?.content.problem ??
      null,
    syncedAt: Math.max(0, ...routes.map((route) => route.syncedAt ?? 0)),
    progress: arrived * (bench?.progress ?? 0),
  }
}

function factsOfPart({ home, bench }: PartOpening, { state }: Standing): Facts {
  const facts = factsOfSpace(home, home.standing)
  const fault = facts.fault ?? (state === 'deleted' ? partDeleted() : (bench?.content.problem ?? null))
  return { ...facts, fault, progress: (facts.progress + (bench?.progress ?? 0)) / 2 }
}

function factsOf(opening: Opening<Stage>, standing: Standing): Facts {
  if (opening instanceof PartOpening) return factsOfPart(opening, standing)
  return opening instanceof SpaceOpening
    ? factsOfSpace(opening, standing)
    : factsOfPlain(opening as PlainOpening)
}

function factsOfPlain(opening: PlainOpening): Facts {
  const saver = opening.runtime.config.ssr ? null : opening.runtime.documents.store.saver
  return {
    syncing: opening.isSyncing,
    pendingChanges: opening.unconfirmed,
    isSaved: opening.isStored && (saver?.saved ?? true),
    fault: saver?.error ?? opening.problem ?? opening.obstacle,
    syncedAt: opening.syncedAt,
    progress: 0,
  }
}

/** Where an opening stands. `misfit` is reported if nothing worse is. Every status is derived here. */
export function statusOf(opening: Opening<Stage>, misfit: () => KithError | null): Status {
  const { runtime, standing } = opening
  const { syncing, pendingChanges, isSaved, fault, syncedAt, progress } = factsOf(opening, standing)
  const ready = standing.state === 'ready'
  const error = opening.failure ?? fault ?? (ready ? misfit() : null)
  const servers = runtime.links.filter((link) => link.kind === 'server')
  const peers = runtime.links.reduce((sum, link) => sum + link.peers, 0)
  const hasNetwork = !runtime.config.ssr && globalThis.navigator?.onLine === true
  return {
    state: standing.state,
    ready,
    syncing,
    online: servers.length > 0 ? servers.some((link) => link.phase === 'connected') : peers > 0 || hasNetwork,
    peers,
    saved: opening.isWritten && isSaved,
    pendingChanges,
    lastSyncedAt: syncedAt ? new Date(syncedAt) : null,
    loadProgress: ready ? 100 : Math.min(99, Math.floor(100 * progress)),
    error: error?.message ?? null,
    errorCode: error?.code ?? null,
  }
}

/** A collection's status, which also counts its items. */
export const withCounts = (status: Status, state: CollectionState | null): CollectionStatus => ({
  ...status,
  totalCount: state?.totalCount ?? 0,
  loadedCount: state?.rows.size ?? 0,
})

/** `next`, frozen, unless `old` says the same. */
export function keptStatus<S extends Status>(old: S | null, next: S): S {
  if (old?.lastSyncedAt && +old.lastSyncedAt === +next.lastSyncedAt!)
    next = { ...next, lastSyncedAt: old.lastSyncedAt }
  for (const key in next) if (old?.[key] !== next[key]) return Object.freeze(next)
  return old!
}

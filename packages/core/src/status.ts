import type { KithError } from '@kith/auth'
import type { Status } from './api/status.js'
import type { States } from './content/editor.js'
import { noAccess } from './errors.js'
import type { Link } from './links/link.js'
import type { Opening } from './opening.js'
import { uploadError } from './space/standing.js'

/** The part of a status that is the same for all of a client's spaces. */
export function connectionOf(links: readonly Link[], ssr: boolean): Pick<Status, 'online' | 'peers'> {
  const servers = links.filter((link) => link.kind === 'server')
  const peers = links.reduce((sum, link) => sum + link.peers, 0)
  const hasNetwork = !ssr && globalThis.navigator?.onLine === true
  return {
    online: servers.length > 0 ? servers.some((link) => link.phase === 'connected') : peers > 0 || hasNetwork,
    peers,
  }
}

/** Measures where an opening stands. `misfit` is reported if nothing worse is. */
export function statusOf(opening: Opening<keyof States>, misfit: () => KithError | null): Status {
  const { runtime, space, editor, queued } = opening
  const { state, code } = opening.standing
  const content = editor?.content
  const routes = space?.routes.remote ?? []
  const error =
    opening.failure ??
    runtime.site.error ??
    space?.store.saver.error ??
    (code && state !== 'unavailable' ? noAccess(code) : null) ??
    opening.problem ??
    (space && (uploadError(space) ?? space.files.error)) ??
    (code ? noAccess(code) : null) ??
    space?.problem ??
    content?.problem ??
    (state === 'ready' ? misfit() : null)
  const syncedAt = Math.max(0, ...routes.map((route) => route.syncedAt ?? 0))
  const unwritten = content?.writer.edits ?? 0
  const arrived = space?.complete ? 1 : Math.max(0, ...routes.map((route) => route.progress))
  const isMoving = routes.some(
    (route) =>
      route.link.phase === 'connected' &&
      (route.reach === 'send' ? route.busy || unwritten > 0 : route.reach === 'ask' && !route.caughtUp),
  )
  return {
    state,
    ready: state === 'ready',
    syncing: isMoving || !!space?.files.moving,
    ...connectionOf(runtime.links, runtime.config.ssr),
    saved:
      queued === 0 &&
      !space?.importing &&
      !space?.calls.pending &&
      !content?.writer.due &&
      (space?.store.saved ?? true),
    pendingChanges:
      space?.loaded && state !== 'deleted' && space.routes.leaves
        ? space.routes.pendingEdits + unwritten + space.files.pending
        : 0,
    lastSyncedAt: syncedAt > 0 ? new Date(syncedAt) : null,
    loadProgress:
      state === 'ready' ? 100 : Math.min(99, Math.floor(100 * arrived * (content?.progress ?? 0))),
    error: error?.message ?? null,
    errorCode: error?.code ?? null,
  }
}

/** `next`, frozen, unless `old` says the same. */
export function keptStatus<S extends Status>(old: S | null, next: S): S {
  if (old?.lastSyncedAt && +old.lastSyncedAt === +next.lastSyncedAt!)
    next = { ...next, lastSyncedAt: old.lastSyncedAt }
  for (const key in next) if (old?.[key] !== next[key]) return Object.freeze(next)
  return old!
}

import type { Grant } from '@kith/auth'
import type { Log } from '@kith/log'
import { report } from '../base/signal.js'
import type { SpaceStore } from '../storage/space-store.js'
import type { Reach, Way } from './far-end.js'
import type { Me } from './ground.js'

/** What the share policy goes by. */
interface Facts {
  url: string
  me: Me
  log: Log
  store: SpaceStore
  root: Grant | null
}

/** Whether a space has a grant or an invite, issued or received. */
export function isShared(log: Log): boolean {
  for (const grant of log.access.grants.values()) if (grant.parent) return true
  return false
}

/** Whether storage has lost entries that a server was known to hold, which may be the very grants. */
const hasLost = ({ store, log }: Facts): boolean =>
  store
    .notes<{ frontier?: string[] }>('route-')
    .some(({ frontier }) => frontier?.some((hash) => !log.has(hash)))

/** What the share policy lets out of a space, to one server or peer. A function that throws approves nothing. */
export function reachOf(space: Facts, kind: Way['kind'], peer: string): Reach | Promise<Reach> {
  if (kind === 'tabs') return 'send'
  const { sharePolicy, backup } = space.me.config
  const { identity, restored } = space.me
  const shared = isShared(space.log)
  // Asking gives away the id, so a space is asked for only if someone else may have written to it.
  const isOwn = space.root?.audience === identity.did
  const isRestored = restored || !!space.store.note('forgotten')
  const mayBeElsewhere = !isOwn || (isRestored && !space.store.note('origin')) || (!shared && hasLost(space))
  const least = mayBeElsewhere ? 'ask' : 'none'
  if (typeof sharePolicy !== 'function') return shared || backup ? 'send' : least
  // A shared space of this kind is what a passkey opens.
  if (kind === 'server' && (shared ? space.root?.kind === 'index' : backup)) return 'send'
  return (async () => {
    try {
      return (await sharePolicy(peer, space.url.slice('automerge:'.length))) ? 'send' : least
    } catch (error) {
      report(error)
      return least
    }
  })()
}

/** Whether the share policy would send a space to a server, were one set. */
export function isMeantToLeave({ config }: Me, log: Log): boolean {
  return config.backup || (typeof config.sharePolicy !== 'function' && isShared(log))
}

/** Whether the share policy may send a space that is not shared. */
export const sendsPrivate = ({ config }: Me): boolean => config.backup || config.sharePolicy !== 'explicit'

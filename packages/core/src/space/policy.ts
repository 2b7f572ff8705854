import type { Link } from '../links/link.js'
import { report } from '../signal.js'
import type { Space } from './space.js'

/** How much of a space a server or peer gets: nothing, a request that names it, or its sealed entries too. */
export type Reach = 'none' | 'ask' | 'send'

/** Whether a space has a grant or an invite, issued or received. */
export function isShared({ log }: Space): boolean {
  for (const grant of log.access.grants.values()) if (grant.parent) return true
  return false
}

/** Whether storage has lost entries that a server was known to hold, which may be the very grants. */
const hasLost = ({ store, log }: Space): boolean =>
  store
    .notes<{ frontier?: string[] }>('route-')
    .some(({ frontier }) => frontier?.some((hash) => !log.has(hash)))

/** What the share policy lets out of a space, to one server or peer. A function that throws approves nothing. */
export function reachOf(space: Space, link: Link, peer: string): Reach | Promise<Reach> {
  if (link.kind === 'tabs') return 'send'
  const { sharePolicy, backup } = space.session.config
  const { identity, restored } = space.session
  const shared = isShared(space)
  // Asking gives away the id, so a space is asked for only if someone else may have written to it.
  const isOwn = space.root?.audience === identity.did
  const mayBeElsewhere = !isOwn || (restored && !space.store.note('origin')) || (!shared && hasLost(space))
  const least = mayBeElsewhere ? 'ask' : 'none'
  if (typeof sharePolicy !== 'function') return shared || backup ? 'send' : least
  if (backup && !shared && link.kind === 'server') return 'send'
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
export function isMeantToLeave(space: Space): boolean {
  const { sharePolicy, backup } = space.session.config
  return backup || (typeof sharePolicy !== 'function' && isShared(space))
}

import { atLeast } from '@kith/auth'
import { isAccess, isEnding, type ValidEntry } from '@kith/log'
import type { Route } from './route.js'

/**
 * What the far end lacks, parents first. Access entries go ahead, so that a removal waits behind no edits, and nobody
 * applies content that is void already. Unless `always`, one stays in its place if a relay would then refuse
 * content that was written before it.
 */
export function* uploadOrder({ space, link, lacking, unfit }: Route, always: boolean): Iterable<ValidEntry> {
  const { log, membership, session } = space
  const access =
    lacking.size < log.access.entries.size
      ? [...lacking].filter(isAccess)
      : [...log.access.entries.values()].filter((entry) => lacking.has(entry))
  const shutsOut = ({ act }: ValidEntry): boolean => {
    if (always || link.clockOffset === null || !act || !('grants' in act)) return false
    // A writer vouches for others' late work, and nobody for their own.
    const endsOwn = log.roster.knownTo(session.identity.did).some((own) => {
      for (let grant: typeof own | null = own; grant; grant = grant.parent)
        if (act.grants.includes(grant.id)) return true
      return false
    })
    return endsOwn || !atLeast(membership.grants[0]?.role ?? null, 'writer')
  }
  const stop = access.findIndex(shutsOut)
  const hoisted = stop < 0 ? access : access.slice(0, stop)
  const ahead = new Set<ValidEntry>()
  // In a full space an ending always fits, if it builds on nothing that does not.
  for (const entry of unfit.size > 0 ? hoisted.filter(isEnding) : []) {
    const parents = entry.parents.map((hash) => log.get(hash)!)
    if (parents.every((parent) => !lacking.has(parent) || ahead.has(parent))) ahead.add(entry)
  }
  for (const entry of hoisted) ahead.add(entry)
  yield* ahead
  for (const entry of lacking) if (!ahead.has(entry)) yield entry
}

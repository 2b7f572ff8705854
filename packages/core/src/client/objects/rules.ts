import { atLeast } from '@kith/auth'
import { allows, ownerOf, scopeFor } from '../../data/workspace/part.js'
import type { Opening } from '../openings/opening.js'
import { PartOpening } from '../openings/part-opening.js'
import type { Stage } from '../spaces/bench.js'

/** The id of the item that an app means. Under the rule `'author'`, one without a scope is this identity's. */
export function idIn(opening: Opening<Stage>, id: string): string {
  if (
    !(opening instanceof PartOpening) ||
    opening.part.write !== 'author' ||
    typeof id !== 'string' ||
    ownerOf(id)
  )
    return id
  const did = opening.runtime.current?.identity.did
  return did ? scopeFor(did) + id : id
}

/** Whether this identity may write to a document or collection now, or to one item of it. */
export function mayWrite(opening: Opening<Stage>, id = ''): boolean {
  const { role, space } = opening
  if (!atLeast(role, 'writer')) return false
  if (!(opening instanceof PartOpening)) return true
  const { part, standing } = opening
  if (standing.state !== 'ready' && standing.state !== 'loading') return false
  return (
    (part.write === 'author' && id === '') ||
    allows(part.write, space!.me.identity.did, role === 'admin', idIn(opening, id))
  )
}

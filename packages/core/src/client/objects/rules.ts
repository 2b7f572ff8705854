import { atLeast, KithError } from '@kith/auth'
import type { CollectionState } from '../../data/collection/collection-state.js'
import { isMadeId } from '../../data/collection/ids.js'
import { allows, ownerOf, scopeFor } from '../../data/workspace/part.js'
import type { Opening } from '../openings/opening.js'
import { PartOpening } from '../openings/part-opening.js'
import type { Stage } from '../spaces/bench.js'
import type { PartBench } from '../spaces/part-bench.js'

/** Goes before an id that `add` has had to give while the identity was loading. Any device can find its item. */
export const EARLY = 'early-'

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
  const own = did ? scopeFor(did) + id : id
  const state = opening.bench?.state as CollectionState | undefined
  const isOthers = state && !state.stampOf(own) && id.startsWith(EARLY) && isMadeId(id.slice(EARLY.length))
  const found = isOthers ? state.ids().filter((other) => other.endsWith(`.${id}`)) : []
  // Anyone can add one under the same short id, and must not take its place.
  return found.length === 1 ? found[0] : own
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

/** Throws if a `put` under the rule `'author'` would make an item in someone else's name, as an admin could by mistake. */
export function checkPuttable({ state, space }: PartBench, id: string): void {
  if (ownerOf(id) === space.me.identity.did || (state as CollectionState).stampOf(id)) return
  throw new KithError(
    'forbidden',
    "This id starts with someone else's key, so the item would be theirs. For one of your own that refers to it, put a word first: put(`on:${id}`, …).",
  )
}

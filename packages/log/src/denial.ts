import type { KithErrorCode } from '@kith/auth'
import type { AccessGraph } from './access.js'
import type { ValidEntry } from './authority.js'
import { ledgerOf } from './fold.js'
import type { Holdings } from './intake.js'
import { publicInviteKey } from './roster.js'

/** Why a relay does not serve a space to a DID. */
export interface Denial {
  code: KithErrorCode
  /** The access entries that prove it to a former member, and none written since. */
  entries: ValidEntry[]
}

/** A denial with only the entries that ended the DID's access, which takes no walk through the log. */
export function groundsOf({ space, access }: Omit<Holdings, 'has'>, did: string, now: number): Denial | null {
  const { roster } = access
  const { fold } = roster
  const ledger = ledgerOf(fold)
  if (!fold.deletion) {
    if (roster.isRecipient(did, now)) return null
    if (ledger.liveInvites.size > 0 && roster.inviteOf(publicInviteKey(space).did, now)) return null
  }
  const entries = roster.knownTo(did).flatMap((grant) => {
    const ending = grant.invite ? null : ledger.undoersOf(grant)
    return ending?.length === 0 ? (fold.left.get(grant.id) ?? fold.deletion ?? []) : (ending ?? [])
  })
  return { code: fold.deletion ? 'deleted' : roster.faultFor(did, now), entries }
}

/** These entries with their past, parents first. */
export function withPast(access: AccessGraph, entries: readonly ValidEntry[]): ValidEntry[] {
  const seen = new Set(entries.map(({ hash }) => hash))
  for (const hash of seen) for (const parent of access.entries.get(hash)?.parents ?? []) seen.add(parent)
  return seen.size > 0 ? [...access.entries.values()].filter(({ hash }) => seen.has(hash)) : []
}

/** Why a relay may not serve a space to a DID at `now`, or `null` if it may. */
export function denialOf(held: Omit<Holdings, 'has'>, did: string, now: number): Denial | null {
  const grounds = groundsOf(held, did, now)
  return grounds && { code: grounds.code, entries: withPast(held.access, grounds.entries) }
}

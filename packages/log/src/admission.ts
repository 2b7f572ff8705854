import { atLeast, type Grant, type KithErrorCode } from '@kith/auth'
import type { AccessGraph } from './access.js'
import { covers, type ValidEntry } from './authority.js'
import { isAccess, type Entry } from './entry.js'
import type { Fold } from './fold.js'
import { sortArrivals, type Holdings } from './intake.js'
import { publicInviteKey, type Roster } from './roster.js'

/** A relay's verdict on a batch. Entries that it already held are in neither list. */
export interface Admission {
  /** To be stored, in this order. */
  admitted: ValidEntry[]
  refused: { hash: string; code: KithErrorCode }[]
  /** The access graph once `admitted` is stored. The one passed in is never changed. */
  access: AccessGraph
}

/** Why a relay does not serve a space to a DID. */
export interface Denial {
  code: KithErrorCode
  /** The access entries that prove it to a former member, and none written since. */
  entries: ValidEntry[]
}

/** The person that an entry speaks for: its author, or the one who accepts. */
const subjectOf = (entry: ValidEntry): string =>
  (entry.act?.type === 'accept' ? entry.published! : entry.under).audience

/** The entries that ended a grant, or that kept it from ever being issued. */
function undoersOf(grant: Grant, fold: Fold): ValidEntry[] {
  const enders = fold.endersOf(grant)
  return fold.issued.has(grant.id) || !grant.parent ? enders : [...enders, ...undoersOf(grant.parent, fold)]
}

/** Why an entry cannot come in by its own right at `now`. */
function faultOf(entry: ValidEntry, roster: Roster, now: number): KithErrorCode | null {
  const { fold } = roster
  if (fold.deletion) return 'deleted'
  if (entry.act?.type === 'root') return !fold.root || fold.root.id === entry.grant ? null : 'forbidden'
  if (!isAccess(entry) && fold.cuts.has(entry.hash)) return null
  // A second device may accept a link again without knowing. That gains nothing, so it needs no open invite.
  const accepted = entry.act?.type === 'accept' ? entry.published! : null
  if (accepted && roster.grantsOf(accepted.audience, now).some((held) => covers(held, accepted))) return null
  return roster.faultOf(entry.under, now)
}

/**
 * Decides which entries of a batch a relay stores. `held.has` must answer for the batch's hashes and their
 * parents. An entry comes in by its own right, or as history: a writer other than its author uploads it,
 * or an entry that comes in builds on it.
 */
export function admit(held: Holdings, batch: readonly Entry[], uploader: string, now: number): Admission {
  const changesAccess = batch.some(isAccess)
  const copy = (): AccessGraph => (changesAccess ? held.access.clone() : held.access)
  const sorted = sortArrivals({ space: held.space, access: copy(), has: (hash) => held.has(hash) }, batch)
  const access = copy()
  const admitted: ValidEntry[] = []
  const deferred = new Map(sorted.valid.map((entry) => [entry.hash, entry]))
  const roleOf = (did: string) => access.roster.grantsOf(did, now)[0]?.role ?? null
  let uploaderRole = roleOf(uploader)
  let fromMember = uploaderRole !== null

  function mayCarry(entry: ValidEntry, ancestor: ValidEntry): boolean {
    if (entry.act?.type === 'accept' || entry.act?.type === 'root') return false
    if (ancestor.act?.type === 'root') return !faultOf(ancestor, access.roster, now)
    // The fold voids such an entry whoever stores it, so it is harmless.
    if (isAccess(ancestor) && undoersOf(ancestor.under, access.roster.fold).length > 0) return true
    if (!atLeast(entry.under.role, 'writer')) return false
    return !isAccess(ancestor) || subjectOf(ancestor) !== subjectOf(entry)
  }

  function tryToAdmit(entry: ValidEntry): void {
    const fault = faultOf(entry, access.roster, now)
    const isLimit = fault === 'expired' || fault === 'used-up' || fault === 'revoked'
    const vouched = isLimit && atLeast(uploaderRole, 'writer') && subjectOf(entry) !== uploader
    if (fault && !vouched) return
    const needed = new Set([entry])
    for (const { parents } of needed) {
      for (const hash of parents) {
        const ancestor = deferred.get(hash)
        if (!ancestor) continue
        if (fault || !mayCarry(entry, ancestor)) return
        needed.add(ancestor)
      }
    }
    for (const next of needed.size > 1 ? sorted.valid.filter((e) => needed.has(e)) : needed) {
      deferred.delete(next.hash)
      admitted.push(next)
      if (!isAccess(next)) continue
      access.add(next)
      uploaderRole = roleOf(uploader)
      fromMember ||= uploaderRole !== null
    }
  }

  // Leaving comes last, so that it does not shut out the edits that were made before it.
  for (const mayLeave of [false, true]) {
    for (let before = -1; before !== admitted.length && deferred.size > 0;) {
      before = admitted.length
      for (const entry of deferred.values()) if (mayLeave || entry.act?.type !== 'leave') tryToAdmit(entry)
    }
  }

  const refused: Admission['refused'] = [
    ...sorted.invalid.map(({ entry, error }) => ({ hash: entry.hash, code: error.code })),
    ...sorted.unproven.map(({ hash }) => ({ hash, code: 'forbidden' as const })),
    ...sorted.waiting.map(({ hash }) => ({ hash, code: 'not-found' as const })),
  ]
  const codes = new Map<string, KithErrorCode>()
  for (const entry of deferred.values()) {
    const inherited = entry.parents.map((hash) => codes.get(hash)).find(Boolean)
    codes.set(entry.hash, inherited ?? faultOf(entry, access.roster, now) ?? 'forbidden')
  }
  for (const [hash, code] of codes) refused.push({ hash, code })
  if (fromMember) return { admitted, refused, access }
  const code = held.access.roster.faultFor(uploader, now)
  for (const { hash } of admitted) refused.push({ hash, code })
  return { admitted: [], refused, access: held.access }
}

/** Why a relay may not serve a space to a DID at `now`, or `null` if it may. */
export function denialOf(held: Omit<Holdings, 'has'>, did: string, now: number): Denial | null {
  const { access } = held
  const { roster } = access
  const { fold } = roster
  if (!fold.deletion) {
    if (roster.isRecipient(did, now)) return null
    if (roster.invites(now).length > 0 && roster.inviteOf(publicInviteKey(held.space).did, now)) return null
  }
  const own = [...fold.known.values()].filter((grant) => grant.audience === did && !grant.invite)
  const enders = own.flatMap((grant) => {
    const ending = undoersOf(grant, fold)
    return ending.length > 0 ? ending : (fold.left.get(grant.id) ?? fold.deletion ?? [])
  })
  const seen = (entry: ValidEntry): boolean =>
    enders.some((ender) => ender === entry || access.pastOf(ender).has(entry.hash))
  return {
    code: fold.deletion ? 'deleted' : roster.faultFor(did, now),
    entries: enders.length > 0 ? [...access.entries.values()].filter(seen) : [],
  }
}

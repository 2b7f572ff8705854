import { atLeast, type Grant, type KithErrorCode, type Role } from '@kith/auth'
import type { AccessGraph } from './access.js'
import { isEnding } from './acts.js'
import { creditOf, fitsAllowance, isWellShaped, largestAct, MAX_ACCESS_BYTES } from './allowance.js'
import { covers, subjectOf, type ValidEntry } from './authority.js'
import { weightOf } from './catalog.js'
import { isAccess, type Entry } from './entry.js'
import { ledgerOf } from './fold.js'
import { sorting, type Holdings, type Shelves } from './intake.js'
import type { Roster } from './roster.js'
import { finish, type Steps } from './steps.js'

/** A relay's verdict on a batch. Entries that it already held are in neither list. */
export interface Admission {
  /** To be stored, in this order. */
  admitted: ValidEntry[]
  refused: { hash: string; code: KithErrorCode }[]
  /** The access graph once `admitted` is stored. The one passed in is never changed. */
  access: AccessGraph
}

/** What `admitting` comes to. */
export interface Judged extends Omit<Admission, 'access'> {
  /** Those of `admitted` that end someone's access, and so always fit. */
  owed: ReadonlySet<ValidEntry>
}

/** One entry can let in an earlier one, which lets in another. An honest batch needs at most a pass for each link of a chain. */
const MOST_PASSES = 16

/** The acts that any member may write, and that change nobody's access. */
const READERS_ACTS = ['seal', 'ask', 'dispute', 'profile']

/** Why an entry cannot come in by its own right at `now`. */
function faultOf(entry: ValidEntry, roster: Roster, now: number): KithErrorCode | null {
  const { fold } = roster
  if (fold.deletion) return 'deleted'
  if (entry.act?.type === 'root') return !fold.root || fold.root.id === entry.grant ? null : 'forbidden'
  if (!isAccess(entry) && fold.cuts.has(entry.hash)) return null
  if (entry.act?.type !== 'accept') return roster.faultOf(entry.under, now)
  // A second device may accept a link again without knowing. That gains nothing, so it needs no open invite.
  const accepted = entry.published!
  if (roster.grantsOf(accepted.audience, now).some((held) => covers(held, accepted))) return null
  return roster.faultOf(entry.under, now) ?? (ledgerOf(fold).barsOf(accepted).length > 0 ? 'revoked' : null)
}

/** Holdings on which arrivals can be sorted without changing the graph. */
function besides(held: Holdings): Shelves {
  const [entries, grants] = [new Set<string>(), new Map<string, Grant>()]
  return {
    space: held.space,
    has: (hash) => held.has(hash),
    access: {
      entries: { has: (hash) => entries.has(hash) || held.access.entries.has(hash) },
      grants: { get: (id) => held.access.grants.get(id) ?? grants.get(id) },
      add({ hash, published }) {
        entries.add(hash)
        if (published) grants.set(published.id, published)
      },
    },
  }
}

/**
 * Decides which entries of a batch a relay stores. `held.has` must answer for the batch's hashes and their
 * parents. An entry comes in by its own right, or as history: a writer other than its author uploads it,
 * or an entry that comes in builds on it.
 */
export function admit(held: Holdings, batch: readonly Entry[], uploader: string, now: number): Admission {
  const access = batch.some(isAccess) ? held.access.clone() : held.access
  const copy = { space: held.space, access, has: (hash: string) => held.has(hash) }
  const { admitted, refused } = finish(admitting(copy, batch, uploader, now))
  if (access !== held.access) access.keep()
  return { admitted, refused, access: admitted.length > 0 ? access : held.access }
}

/**
 * `admit`, step by step and in time that does not grow with the log: it adds to the graph itself, as a trial that
 * the caller ends. `most` is the bytes that the space's access entries may take, of which each member has a share.
 */
export function* admitting(
  held: Holdings,
  batch: readonly Entry[],
  uploader: string,
  now: number,
  most: number = MAX_ACCESS_BYTES,
): Steps<Judged> {
  const { access } = held
  const isHuge = (entry: Entry): boolean =>
    isAccess(entry) && entry.bytes.length > largestAct(most) && !access.entries.has(entry.hash)
  const readable = batch.filter((entry) => !isHuge(entry))
  const sorted = yield* sorting(besides(held), readable)
  const takeBack = readable.some(isAccess) ? access.mark() : null
  const admitted: ValidEntry[] = []
  const owed = new Set<ValidEntry>()
  const deferred = new Map(sorted.valid.map((entry, at) => [entry.hash, { entry, at }]))
  /** Entries that had the right to come in, but say more than an honest member has to. */
  const unfit = new Set<ValidEntry>()
  /** In this pass: entries that could not carry their ancestors in. */
  const stuck = new Set<ValidEntry>()
  const roleOf = (did: string) => access.roster.grantsOf(did, now)[0]?.role ?? null
  let uploaderRole = roleOf(uploader)
  let fromMember = uploaderRole !== null
  let credit = 0
  // What goes with a removal, such as grants for those who stay and the next key, may overdraw an admin's share.
  const enders = new Set(
    sorted.valid.flatMap((entry) =>
      entry.under.role === 'admin' && creditOf(access, entry) > 0 ? entry.under.audience : [],
    ),
  )

  /** The role that it takes to bring in another's late entry. An admin who has left may never be revoked, so theirs takes an admin. */
  function voucherOf({ act, under }: ValidEntry): Role {
    const { roster } = access
    const rules = !!act && !['key', 'leave', ...READERS_ACTS].includes(act.type)
    return rules && roster.isLive(under) && roster.fold.left.has(under.id) ? 'admin' : 'writer'
  }

  function mayCarry(entry: ValidEntry, ancestor: ValidEntry): boolean {
    if (entry.act?.type === 'accept' || entry.act?.type === 'root') return false
    if (ancestor.act?.type === 'root') return !faultOf(ancestor, access.roster, now)
    // The fold voids such an entry whoever stores it, so it is harmless.
    if (isAccess(ancestor) && ledgerOf(access.roster.fold).undoersOf(ancestor.under).length > 0) return true
    if (!isAccess(ancestor)) return atLeast(entry.under.role, 'writer')
    if (subjectOf(ancestor) !== subjectOf(entry)) return atLeast(entry.under.role, voucherOf(ancestor))
    // Someone with a new grant may bring in what they did under an old one, if they could do it again now.
    const type = ancestor.act?.type
    if (type === 'accept' || type === 'leave') return type === 'leave'
    return atLeast(
      entry.under.role,
      type === 'key' ? 'writer' : READERS_ACTS.includes(type ?? '') ? 'reader' : 'admin',
    )
  }

  /** The entry with the ancestors that it must carry in, parents first; `null` if it may not come in. */
  function withCarried(entry: ValidEntry): ValidEntry[] | null {
    const isAwaited = !isAccess(entry) && !access.roster.fold.deletion && held.awaits?.(entry.hash)
    const fault = isAwaited ? null : faultOf(entry, access.roster, now)
    const isLimit = fault === 'expired' || fault === 'used-up' || fault === 'revoked'
    if (fault && !(isLimit && atLeast(uploaderRole, voucherOf(entry)) && subjectOf(entry) !== uploader))
      return null
    const needed = new Set([entry])
    for (const { parents } of needed) {
      for (const hash of parents) {
        const ancestor = deferred.get(hash)?.entry
        if (!ancestor) continue
        if (fault) return null
        const isHopeless = unfit.has(ancestor) || (stuck.has(ancestor) && ancestor.grant === entry.grant)
        if (isHopeless || !mayCarry(entry, ancestor)) return (stuck.add(entry), null)
        needed.add(ancestor)
      }
    }
    return [...needed].sort((a, b) => deferred.get(a.hash)!.at - deferred.get(b.hash)!.at)
  }

  function fits(entry: ValidEntry): boolean {
    const earned = credit + creditOf(access, entry)
    if (isEnding(entry) && weightOf(entry) <= earned) {
      credit = earned - weightOf(entry)
      return !!owed.add(entry)
    }
    // Honest entries may build on what another server let through, so an admin can bring it in as history.
    if (uploaderRole === 'admin' && subjectOf(entry) !== uploader) return true
    const extra = entry.under.role === 'admin' && enders.has(entry.under.audience) ? most / 4 : 0
    if (!fitsAllowance(access, entry, most, extra) || !isWellShaped(access, entry)) unfit.add(entry)
    return !unfit.has(entry)
  }

  function* take(entries: ValidEntry[]): Steps<void> {
    const [count, before] = [admitted.length, credit]
    const untake = entries.length > 1 && takeBack ? access.mark() : null
    for (const entry of entries) {
      if (isAccess(entry) && !fits(entry)) {
        untake?.()
        for (const taken of admitted.splice(count)) owed.delete(taken)
        return void (credit = before)
      }
      admitted.push(entry)
      if (!isAccess(entry)) continue
      access.add(entry)
      yield
    }
    for (const { hash } of entries) deferred.delete(hash)
    if (entries.some(isAccess)) uploaderRole = roleOf(uploader)
    fromMember ||= uploaderRole !== null
  }

  // Leaving comes last, so that it does not shut out the edits that were made before it.
  for (const mayLeave of [false, true]) {
    for (let pass = 0, before = -1; pass < MOST_PASSES && before !== admitted.length; pass++) {
      before = admitted.length
      if (deferred.size === 0) break
      stuck.clear()
      unfit.clear()
      for (const { entry } of deferred.values()) {
        const entries = mayLeave || entry.act?.type !== 'leave' ? withCarried(entry) : null
        if (entries) yield* take(entries)
        if (deferred.has(entry.hash)) yield
      }
    }
  }

  const codes = new Map<string, KithErrorCode>()
  for (const entry of batch) if (isHuge(entry)) codes.set(entry.hash, 'too-large')
  for (const { entry, error } of sorted.invalid) codes.set(entry.hash, error.code)
  for (const { hash } of sorted.unproven) codes.set(hash, 'forbidden')
  for (const { hash } of sorted.waiting) codes.set(hash, 'not-found')
  for (const { entry } of deferred.values()) {
    const inherited = entry.parents.map((hash) => codes.get(hash)).find(Boolean)
    const own = unfit.has(entry) ? 'too-large' : faultOf(entry, access.roster, now)
    codes.set(entry.hash, inherited ?? own ?? 'forbidden')
  }
  if (!fromMember) {
    takeBack?.()
    const code = access.roster.faultFor(uploader, now)
    for (const { hash } of admitted.splice(0)) codes.set(hash, code)
  }
  return { admitted, owed, refused: [...codes].map(([hash, code]) => ({ hash, code })) }
}

import type { Grant } from '@kith/auth'
import type { AccessGraph } from './access.js'
import { mayEnd, type ValidEntry } from './authority.js'
import { accountOf, weightOf } from './catalog.js'
import { ledgerOf } from './fold.js'

const KiB = 1024

/** The bytes of access entries that a relay keeps of one space, unless it is told otherwise. */
export const MAX_ACCESS_BYTES: number = 16 * KiB * KiB

/** What the end of one grant or invite pays for. Each grant took room itself, so the sum is bounded. */
const CREDIT = 4 * KiB

/** About what a box takes. */
const BOX = 160

/** What one person's profiles may take of a space. */
const PROFILES_BYTES = 192 * KiB

/** Room for the largest profile, with its stamp, padding and tag. */
const SEALED_PROFILE_BYTES = 2 * KiB + 128

/** A larger access entry is refused unread, where a space's may take `most` bytes in all. */
export const largestAct = (most: number): number => Math.max(KiB * KiB, most / 8)

/**
 * How much of a space's access entries may be by the person whom this entry speaks for, at `most` bytes in all.
 * It grows with what honest upkeep has to answer: more people, more endings, and more keys.
 */
function allowanceOf(access: AccessGraph, { under, act }: ValidEntry, most: number): number {
  const { catalog } = ledgerOf(access.roster.fold)
  const people = catalog.grantsTo.size
  if (act?.type === 'profile') return PROFILES_BYTES
  if (!under.parent) return Infinity
  const least = 64 * KiB + 256 * people
  if (under.role === 'admin') return Math.max(least, most / 2)
  if (under.role === 'reader') return least + 256 * catalog.keys.size
  return Math.max(least, Math.min(most / 4, (64 + 2 * (people + catalog.endings)) * (KiB + BOX * people)))
}

/** Whether an entry fits what is left of its allowance. */
export function fitsAllowance(access: AccessGraph, entry: ValidEntry, most: number, extra = 0): boolean {
  const { spent } = ledgerOf(access.roster.fold).catalog
  const used = spent.get(accountOf(entry)) ?? 0
  return used + weightOf(entry) <= allowanceOf(access, entry, most) + extra
}

/**
 * Whether a person may write another profile. A third of the allowance is left for their other devices, since all
 * that built on a refused entry would be refused too.
 */
export const hasRoomForProfile = (access: AccessGraph, did: string): boolean =>
  (ledgerOf(access.roster.fold).catalog.spent.get(`profile ${did}`) ?? 0) < (PROFILES_BYTES * 2) / 3

/** The room that an entry earns by ending grants and invites that are still live. */
export function creditOf(access: AccessGraph, { act, under }: ValidEntry): number {
  const ids = act?.type === 'close' ? act.invites : act && 'grants' in act ? act.grants : []
  if (ids.length === 0) return 0
  const { live, left, barred, catalog } = ledgerOf(access.roster.fold)
  const ended = new Set<Grant>()
  for (const id of ids) {
    const grant = live.get(id) ?? barred.get(id)
    if (!grant?.parent || ended.has(grant)) continue
    const isOwn = grant.audience === under.audience && !left.has(id)
    if (act?.type === 'leave' ? !isOwn : !mayEnd(under, grant) || (act?.type === 'close' && !grant.invite))
      continue
    ended.add(grant)
    if (act?.type === 'revoke') for (const one of catalog.below(grant)) if (live.has(one.id)) ended.add(one)
  }
  return CREDIT * ended.size
}

/**
 * Whether an act is one that an honest device could write: a leaver gives up the grant that they act under, each key was brought in by a `key`
 * entry, each recipient was given a grant, nothing is said twice, and a reader seals only to themselves.
 */
export function isWellShaped(access: AccessGraph, { act, under }: ValidEntry): boolean {
  const { keys, grantsTo } = ledgerOf(access.roster.fold).catalog
  const areKnown = (ids: string[]): boolean =>
    ids.every((id) => keys.has(id)) && new Set(ids).size === ids.length
  if (act?.type === 'leave') return act.grants.includes(under.id)
  if (act?.type === 'ask') return areKnown(act.keys)
  if (act?.type === 'profile') return keys.has(act.key) && act.sealed.length <= SEALED_PROFILE_BYTES
  if (act?.type !== 'key' && act?.type !== 'seal') return true
  const { boxes } = act
  return (
    (act.type === 'key' || boxes.length > 0) &&
    boxes.every(({ key }) => (act.type === 'key' ? key === act.key : keys.has(key))) &&
    boxes.every(({ to }) => (under.role === 'reader' ? to === under.audience : grantsTo.has(to))) &&
    new Set(boxes.map(({ key, to }) => key + to)).size === boxes.length &&
    (act.type === 'seal' || areKnown(act.wraps.map(({ key }) => key)))
  )
}

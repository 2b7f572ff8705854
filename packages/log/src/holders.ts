import type { AccessGraph } from './access.js'
import type { ValidEntry } from './authority.js'
import { append } from './fold.js'
import type { Roster } from './roster.js'

/** Whether every holder of a key still has access. */
export const isHeld = (holders: readonly string[], roster: Roster, now: number): boolean =>
  holders.every((did) => roster.isRecipient(did, now))

/**
 * The standing keys whose authors knew of every revocation, closure and leaving, lowest id first, each with
 * its holders: its author, its recipients, and the holders of any key that wraps it.
 */
export function safeKeys(access: AccessGraph): { id: string; holders: string[] }[] {
  const standing = [...access.roster.fold.standing.values()]
  const enders = standing.filter(({ act }) => act && ['revoke', 'close', 'leave'].includes(act.type))
  const named = new Map<string, string[]>()
  const outer = new Map<string, string[]>()
  const fresh = new Map<string, boolean>()
  for (const entry of standing) {
    const { act, under } = entry
    if (act && 'boxes' in act) for (const box of act.boxes) append(named, box.key, box.to)
    if (act?.type !== 'key') continue
    append(named, act.key, under.audience)
    for (const { key } of act.wraps) append(outer, key, act.key)
    const knewAll = enders.every(({ hash }) => access.pastOf(entry).has(hash))
    fresh.set(act.key, knewAll && fresh.get(act.key) !== false)
  }
  return [...fresh.keys()]
    .filter((id) => fresh.get(id))
    .sort()
    .map((id) => {
      const opens = new Set([id])
      for (const key of opens) for (const wrapper of outer.get(key) ?? []) opens.add(wrapper)
      return { id, holders: [...new Set([...opens].flatMap((key) => named.get(key) ?? []))] }
    })
}

/**
 * The keys that each member is still waiting for. Anyone's answer will do for a first request. After a
 * second, `me` answers too, because the first answer may have been a false box.
 */
export function unansweredAsks(access: AccessGraph, me: string): Map<string, string[]> {
  const standing = [...access.roster.fold.standing.values()]
  const asks = new Map<string, ValidEntry[]>()
  for (const entry of standing) {
    if (entry.act?.type !== 'ask') continue
    for (const key of entry.act.keys) append(asks, `${entry.under.audience} ${key}`, entry)
  }
  const open = new Map<string, string[]>()
  for (const [request, entries] of asks) {
    const [did, key] = request.split(' ')
    const answers = standing.filter(
      ({ act, under }) =>
        act?.type === 'seal' &&
        (entries.length === 1 || under.audience === me) &&
        act.boxes.some((box) => box.to === did && box.key === key),
    )
    const answered = answers.some((answer) => entries.some(({ hash }) => access.pastOf(answer).has(hash)))
    if (!answered && did !== me) append(open, did, key)
  }
  return open
}

import type { Roster } from '@kith/log'

/** The summary is rewritten with every entry, so a larger space goes without. */
const MAX_MEMBERS = 32

/**
 * A space's members and when each one's access ends, stored with its head. Only the clock can make it wrong
 * before the next access entry replaces it. It can say that a DID is served, never why one is not.
 */
export function summarise(roster: Roster, now: number): string | null {
  if (roster.size > 8 * MAX_MEMBERS) return null
  const members = roster.fold.deletion ? [] : roster.members(now)
  if (members.length > MAX_MEMBERS) return null
  return JSON.stringify(members.map(({ audience, expiresAt }) => [audience, expiresAt]))
}

/** From each DID in a summary to the end of its access. */
export function readSummary(summary: string | null): Map<string, number> {
  const members: [string, number | null][] = JSON.parse(summary ?? '[]')
  return new Map(members.map(([did, expiresAt]) => [did, expiresAt ?? Infinity]))
}

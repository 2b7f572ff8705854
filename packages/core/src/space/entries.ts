import { isAccess, type Log, type ValidEntry } from '@kith/log'
import { entriesAfter } from './frontier.js'

/** The hashes of some entries. */
export const hashesOf = (entries: readonly ValidEntry[]): string[] => entries.map(({ hash }) => hash)

const isNewer = (a: ValidEntry, b: ValidEntry): boolean =>
  a.time === b.time ? a.hash > b.hash : a.time > b.time

/** The hash of the entry that was written last, as every device would pick it. */
export const newestOf = (entries: readonly ValidEntry[]): string | null =>
  entries.length > 0 ? entries.reduce((a, b) => (isNewer(a, b) ? a : b)).hash : null

/** These entries and all that builds on them, parents first. */
export function withDescendants(log: Log, entries: readonly ValidEntry[]): ValidEntry[] {
  const found = new Set(hashesOf(entries))
  for (const { hash, parents } of log.entries)
    if (parents.some((parent) => found.has(parent))) found.add(hash)
  return log.entries.filter(({ hash }) => found.has(hash))
}

/** One person's content that stands only because someone else's builds on it. */
export function standingByOthers(log: Log, did: string): ValidEntry[] {
  const { roster } = log
  const isOwn = (entry: ValidEntry): boolean => entry.under.audience === did && !isAccess(entry)
  const isSure = (entry: ValidEntry): boolean =>
    roster.fold.cuts.has(entry.hash) || (isOwn(entry) && roster.isLive(entry.under))
  return entriesAfter(log, hashesOf(log.entries.filter(isSure))).filter(
    (entry) => isOwn(entry) && log.stands(entry),
  )
}

import type { Log, ValidEntry } from '@kith/log'

/** Entries that, with their ancestors, are all of a log. */
export const tipsOf = (log: Log): string[] => [
  ...log.heads,
  ...log.access.heads,
  ...[...log.void].map(({ hash }) => hash),
]

/** The newest entries of a log that are not among `lacking`, which holds all that builds on what it holds. */
export function frontierOf(log: Log, lacking: ReadonlySet<ValidEntry>): string[] {
  const candidates = new Set(tipsOf(log))
  for (const entry of lacking) for (const parent of entry.parents) candidates.add(parent)
  return [...candidates].filter((hash) => !lacking.has(log.get(hash)!)).sort()
}

/** The entries of a log that are neither these nor their ancestors, parents first. */
export function entriesAfter({ entries }: Log, heads: Iterable<string>): ValidEntry[] {
  const covered = new Set(heads)
  if (covered.size === 0) return [...entries]
  const after: ValidEntry[] = []
  for (let i = entries.length - 1; i >= 0; i--) {
    if (!covered.delete(entries[i].hash)) after.push(entries[i])
    else for (const parent of entries[i].parents) covered.add(parent)
  }
  return after.reverse()
}

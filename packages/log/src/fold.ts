import type { Grant } from '@kith/auth'
import type { AccessGraph } from './access.js'
import { mayEnd, type ValidEntry } from './authority.js'

/** What a set of access entries comes to. It depends on no clock, and not on their order of arrival. */
export interface Fold {
  readonly root: Grant | null
  /** The owner's entry that deleted the space. */
  readonly deletion: ValidEntry | null
  /** The access entries that stand, by hash. */
  readonly standing: ReadonlyMap<string, ValidEntry>
  /** Every grant and invite that a valid entry publishes. */
  readonly known: ReadonlyMap<string, Grant>
  /** Those that a standing entry publishes, whether or not they have ended since. */
  readonly issued: ReadonlyMap<string, Grant>
  /** Grant id to the standing entry by which its holder left. */
  readonly left: ReadonlyMap<string, ValidEntry>
  /** Content that standing revocations name as seen. */
  readonly cuts: ReadonlySet<string>
  /** The standing revocations and closures that end a grant or invite. */
  endersOf(grant: Grant): ValidEntry[]
}

/** Adds `value` to the list under `key`. */
export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const values = lists.get(key)
  if (values) values.push(value)
  else lists.set(key, [value])
}

// Whatever decides if an entry stands was done under an admin grant nearer the root, or, for the other
// roles, by any admin or by the invite just above. In this order one pass settles all, and nobody duels.
const rank = ({ under, act }: ValidEntry): number =>
  act?.type === 'root' ? -1 : under.depth + (under.role === 'admin' ? 0 : 1000)

/** Decides which access entries stand. */
export function fold(graph: AccessGraph): Fold {
  const standing = new Map<string, ValidEntry>()
  const issued = new Map<string, Grant>()
  const left = new Map<string, ValidEntry>()
  const cuts = new Set<string>()
  const revocations = new Map<string, ValidEntry[]>()
  const closures = new Map<string, ValidEntry[]>()
  let deletion: ValidEntry | null = null

  // Only the creator could sign a second root. The lowest id counts, so that devices still agree.
  let root: Grant | null = null
  for (const grant of graph.grants.values()) if (!grant.parent && (!root || grant.id < root.id)) root = grant
  if (root) issued.set(root.id, root)

  function endersOf(grant: Grant): ValidEntry[] {
    const enders: ValidEntry[] = []
    const collect = (target: Grant, from: Map<string, ValidEntry[]>): void => {
      for (const ender of from.get(target.id) ?? []) if (mayEnd(ender.under, target)) enders.push(ender)
    }
    if (grant.invite) collect(grant, closures)
    for (let link: Grant | null = grant; link; link = link.parent) collect(link, revocations)
    return enders
  }

  for (const entry of [...graph.entries.values()].sort((a, b) => rank(a) - rank(b))) {
    const { under, act, published } = entry
    if (!issued.has(under.id)) continue
    if (!endersOf(under).every((ender) => graph.pastOf(ender).has(entry.hash))) continue
    standing.set(entry.hash, entry)
    if (published) issued.set(published.id, published)
    if (act?.type === 'delete') deletion = entry
    if (act?.type === 'close') for (const id of act.invites) append(closures, id, entry)
    if (act?.type === 'revoke') {
      for (const id of act.grants) append(revocations, id, entry)
      for (const hash of act.cut) cuts.add(hash)
    }
    if (act?.type === 'leave') {
      for (const id of act.grants) {
        const grant = graph.grants.get(id)
        if (grant?.parent && !grant.invite && grant.audience === under.audience) left.set(id, entry)
      }
    }
  }
  return { root, deletion, standing, known: new Map(graph.grants), issued, left, cuts, endersOf }
}

import type { Grant } from '@kith/auth'
import type { ActOf } from './acts.js'
import { Ancestry } from './ancestry.js'
import { subjectOf, type ValidEntry } from './authority.js'
import { Journal } from './journal.js'

/** An admin's `remove` entry. */
export interface Removal {
  readonly entry: ValidEntry
  readonly act: ActOf<'remove'>
  /** The entry that it repeats, or else its own. */
  readonly origin: ValidEntry
}

/** What holding an entry costs beyond its bytes. */
const ENTRY_WEIGHT = 512

/** What an entry takes of an allowance. */
export const weightOf = ({ bytes }: { bytes: Uint8Array }): number => bytes.length + ENTRY_WEIGHT

/** Whose allowance an entry takes from. A person has one for each role that they have held, and one for profiles. */
export const accountOf = (entry: ValidEntry): string =>
  `${entry.act?.type === 'profile' ? 'profile' : entry.under.role} ${subjectOf(entry)}`

const NONE: readonly never[] = []

/** The list under a key, or an empty one. */
export const listAt = <V>(lists: ReadonlyMap<string, readonly V[]>, key: string): readonly V[] =>
  lists.get(key) ?? NONE

/** Valid access entries, indexed by what they say, whether or not they stand. It only grows. */
export class Catalog {
  readonly journal: Journal = new Journal()
  readonly ancestry: Ancestry = new Ancestry(this.journal)
  /** In the order of arrival, which has parents first. */
  readonly order: ValidEntry[] = []
  readonly entries: Map<string, ValidEntry> = new Map()
  readonly grants: Map<string, Grant> = new Map()
  /** By the id of a grant or invite: the entries that publish it, and the grants just below it. */
  readonly publications: Map<string, ValidEntry[]> = new Map()
  readonly children: Map<string, Grant[]> = new Map()
  /** By DID. */
  readonly grantsTo: Map<string, Grant[]> = new Map()
  readonly leavings: Map<string, ValidEntry[]> = new Map()
  readonly removalsOf: Map<string, Removal[]> = new Map()
  readonly readmissions: Map<string, ValidEntry[]> = new Map()
  readonly profiles: Map<string, ValidEntry[]> = new Map()
  /** By account, the weight of its entries. */
  readonly spent: Map<string, number> = new Map()
  /** By the id of a grant that they name. */
  readonly revocations: Map<string, ValidEntry[]> = new Map()
  /** By hash. */
  readonly removals: Map<string, Removal> = new Map()
  /** By the hash of the removal that they repeat. */
  readonly repeats: Map<string, ValidEntry[]> = new Map()
  /** The hashes of the closures and revocations that a removal speaks for. */
  readonly named: Set<string> = new Set()
  /** By key id, the `key` entries that bring it in. */
  readonly keys: Map<string, ValidEntry[]> = new Map()
  bytes = 0
  /** How many closures and revocations there are. */
  endings = 0

  add(entry: ValidEntry): void {
    const { journal, bytes, endings } = this
    const { hash, act, published, under } = entry
    journal.push(this.order, entry)
    journal.put(this.entries, hash, entry)
    this.ancestry.add(entry)
    const account = accountOf(entry)
    journal.put(this.spent, account, (this.spent.get(account) ?? 0) + weightOf(entry))
    journal.note(() => Object.assign(this, { bytes, endings }))
    this.bytes += entry.bytes.length
    if (act?.type === 'close' || act?.type === 'revoke') this.endings++

    if (published) this.#publish(published, entry)
    if (act?.type === 'key') journal.append(this.keys, act.key, entry)
    if (act?.type === 'leave') journal.append(this.leavings, under.audience, entry)
    if (act?.type === 'profile') journal.append(this.profiles, under.audience, entry)
    if (act?.type === 'revoke')
      for (const id of new Set(act.grants)) journal.append(this.revocations, id, entry)
    if (under.role !== 'admin') return
    if (act?.type === 'readmit') journal.append(this.readmissions, act.person, entry)
    if (act?.type === 'remove') this.#remove(act, entry)
  }

  /** Whether the author of `entry` had seen this grant or invite. */
  hasSeen(entry: ValidEntry, grant: Grant): boolean {
    return listAt(this.publications, grant.id).some((one) => this.ancestry.isBefore(one, entry))
  }

  /** Whether whoever published this grant or invite had seen `entry`. */
  follows(grant: Grant, entry: ValidEntry): boolean {
    return listAt(this.publications, grant.id).some((one) => this.ancestry.isBefore(entry, one))
  }

  /**
   * Whether a grant is a way back in that a removal allows: it, or its link, was made by someone who had seen
   * the removal, or it is a later acceptance of a link that was left open.
   */
  isWayBack(grant: Grant, origin: ValidEntry, isLeftOpen: (invite: Grant) => boolean): boolean {
    const invite = grant.parent?.invite ? grant.parent : null
    if (!invite) return this.follows(grant, origin)
    return !this.hasSeen(origin, grant) && (this.follows(invite, origin) || isLeftOpen(invite))
  }

  /** A grant and all that are known below it. */
  below(top: Grant): Grant[] {
    const grants = [top]
    for (const { id } of grants) for (const child of listAt(this.children, id)) grants.push(child)
    return grants
  }

  #publish(grant: Grant, entry: ValidEntry): void {
    const { journal } = this
    journal.append(this.publications, grant.id, entry)
    if (this.grants.has(grant.id)) return
    journal.put(this.grants, grant.id, grant)
    journal.append(this.grantsTo, grant.audience, grant)
    if (grant.parent) journal.append(this.children, grant.parent.id, grant)
  }

  #remove(act: ActOf<'remove'>, entry: ValidEntry): void {
    const { journal } = this
    const original = this.removals.get(act.repeats[0])
    const named = new Set(original?.act.people)
    const isRepeat =
      !!original && this.ancestry.isBefore(original.entry, entry) && act.people.every((did) => named.has(did))
    const origin = isRepeat ? original.entry : entry
    if (isRepeat) journal.append(this.repeats, origin.hash, entry)
    const removal = { entry, act, origin }
    journal.put(this.removals, entry.hash, removal)
    for (const did of new Set(act.people)) journal.append(this.removalsOf, did, removal)
    for (const hash of act.acts) journal.include(this.named, hash)
  }
}

import type { Grant } from '@kith/auth'
import { isAccess, type Log, type Roster, type ValidEntry } from '@kith/log'
import { hashesOf, withDescendants } from './entries.js'
import { entriesAfter } from './frontier.js'

const NONE: ReadonlySet<ValidEntry> = new Set()

/**
 * Which content under an admin's grant lacks an admin's rights. An ended grant gives them only behind the cut of each of
 * its revocations. Standing is not enough: a demoted admin could sign under the old grant, and build on that as a writer.
 * They come back once their author, as an admin, has built on them.
 */
export class Rights {
  readonly #log: Log
  /** The admin grants that have content, by id. */
  readonly #used = new Map<string, Grant>()
  #lacking = NONE
  #lackers = new Set<string>()
  #count = 0
  #roster: Roster | null = null
  /** Says which of the used grants have ended, and how. */
  #endings = ''

  constructor(log: Log) {
    this.#log = log
  }

  /** It keeps its identity until something may have changed. Only a workspace has any. */
  get lacking(): ReadonlySet<ValidEntry> {
    const { entries, roster } = this.#log
    if (roster.fold.root?.kind !== 'workspace' || (entries.length === this.#count && roster === this.#roster))
      return this.#lacking
    let isStale = false
    const known = this.#used.size
    for (; this.#count < entries.length; this.#count++) {
      const entry = entries[this.#count]
      const { under, hash } = entry
      if (isAccess(entry)) continue
      isStale ||= roster.fold.cuts.has(hash)
      if (under.role !== 'admin') continue
      this.#used.set(under.id, under)
      isStale ||= !roster.isLive(under) || this.#lackers.has(under.audience)
    }
    if (!isStale && roster === this.#roster && known === this.#used.size) return this.#lacking
    const ended = [...this.#used.values()].filter((grant) => !roster.isLive(grant))
    const endings = ended.map((grant) => `${grant.id} ${hashesOf(this.#revocationsOf(grant))}`).join()
    this.#roster = roster
    if (isStale || endings !== this.#endings) this.#lacking = ended.length > 0 ? this.#find(ended) : NONE
    this.#endings = endings
    this.#lackers = new Set([...this.#lacking].map(({ under }) => under.audience))
    return this.#lacking
  }

  /** Whether an entry has an admin's rights. */
  has(entry: ValidEntry): boolean {
    return entry.under.role === 'admin' && !this.lacking.has(entry)
  }

  /** The hashes of the entries that build on one which lacks rights, and whose authors did not know that yet. */
  unaware(): Set<string> {
    const log = this.#log
    const lacking = [...this.lacking]
    const grants = new Map(lacking.map(({ under }) => [under.id, under]))
    const unaware = [...grants.values()].flatMap((grant) => {
      const { fold } = log.roster
      const knowing = fold.endersOf(grant).map((ending) => new Set(withDescendants(log, [ending])))
      const later = withDescendants(
        log,
        lacking.filter((entry) => entry.grant === grant.id),
      )
      return later.filter((entry) => knowing.length === 0 || knowing.some((known) => !known.has(entry)))
    })
    return new Set(hashesOf(unaware))
  }

  /** None for a grant that was never issued, which gives no rights at all. */
  #revocationsOf(grant: Grant): ValidEntry[] {
    const { fold } = this.#log.roster
    return fold.issued.has(grant.id) ? fold.endersOf(grant) : []
  }

  #find(ended: Grant[]): Set<ValidEntry> {
    const log = this.#log
    const revocations = new Map(ended.map((grant) => [grant.id, this.#revocationsOf(grant)]))
    const lacking = new Set(
      log.entries.filter((entry) => !isAccess(entry) && revocations.get(entry.grant)?.length === 0),
    )
    for (const revocation of new Set([...revocations.values()].flat())) {
      const { act } = revocation
      for (const entry of entriesAfter(log, act?.type === 'revoke' ? act.cut : []))
        if (!isAccess(entry) && revocations.get(entry.grant)?.includes(revocation)) lacking.add(entry)
    }
    for (const did of new Set([...lacking].map(({ under }) => under.audience))) {
      const isOwn = (entry: ValidEntry): boolean =>
        entry.under.audience === did && entry.under.role === 'admin'
      const entitled = log.entries.filter((entry) => isOwn(entry) && !isAccess(entry) && !lacking.has(entry))
      const later = new Set(entriesAfter(log, hashesOf(entitled)))
      for (const entry of lacking) if (isOwn(entry) && !later.has(entry)) lacking.delete(entry)
    }
    return lacking
  }
}

import type { Grant } from '@kith/auth'
import { isAccess, type Log, type Roster, type ValidEntry } from '@kith/log'
import type { Entitlement } from '../base/payload.js'
import { Descendants, hashesOf } from './entries.js'
import { entriesAfter } from './frontier.js'

const NONE: ReadonlySet<ValidEntry> = new Set()

/** An ending of an admin's grant that has taken rights from some content. */
interface Demotion {
  /** That content, and all that builds on it. */
  readonly resting: Descendants
  readonly knowing: Descendants
}

/**
 * Which content under an admin's grant lacks an admin's rights. An ended grant gives them only behind the cut of each of
 * its endings. Standing is not enough: a demoted admin could sign under the old grant, and build on that as a writer. It
 * does keep them if an admin has built on it before hearing of the ending, or if its author has, as an admin again.
 */
export class Rights {
  /** Grows when `of` may give other answers for content whose rights have not changed. */
  epoch = 0
  readonly #log: Log
  /** The admin grants that have content, by id. */
  readonly #used = new Map<string, Grant>()
  #lacking = NONE
  #lackers = new Set<string>()
  #doubted = new Set<string>()
  #logEpoch = 0
  #demotions: Demotion[] = []
  #count = 0
  #roster: Roster | null = null
  /** Says which of the used grants have ended, and how. */
  #endings = ''

  constructor(log: Log) {
    this.#log = log
  }

  /** It keeps its identity until something may have changed. Only a workspace has any. */
  get lacking(): ReadonlySet<ValidEntry> {
    const { entries, roster, epoch } = this.#log
    if (this.#logEpoch !== (this.#logEpoch = epoch))
      [this.#count, this.#roster, this.#endings] = [0, null, '?']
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
      isStale ||= !roster.isLive(under) || this.#lackers.has(under.audience) || this.#isUnaware(entry)
    }
    if (!isStale && roster === this.#roster && known === this.#used.size) return this.#lacking
    const ended = [...this.#used.values()].filter((grant) => !roster.isLive(grant))
    const endings = ended.map((grant) => `${grant.id} ${hashesOf(roster.fold.undoersOf(grant))}`).join()
    this.#roster = roster
    if (endings !== this.#endings && this.#lacking.size > 0) this.epoch++
    if (isStale || endings !== this.#endings) this.#find(ended)
    this.#endings = endings
    return this.#lacking
  }

  /** Those who have content under an admin's grant that its ending had not seen, whether or not it has kept its rights. */
  get doubted(): ReadonlySet<string> {
    return (void this.lacking, this.#doubted)
  }

  /** Whether an entry has an admin's rights. */
  has(entry: ValidEntry): boolean {
    return entry.under.role === 'admin' && !this.lacking.has(entry)
  }

  /** Whether an entry lacks rights or builds on one that does, and its author did not know that yet. */
  isUnaware(entry: ValidEntry): boolean {
    return this.lacking.size > 0 && this.#isUnaware(entry)
  }

  /** All that the write rules ask of an entry. */
  of(entry: ValidEntry): Entitlement {
    const isAdmin = this.has(entry)
    return this.isUnaware(entry) ? { isAdmin, buildsOn: (ids) => this.#buildsOn(entry, ids) } : { isAdmin }
  }

  #isUnaware(entry: ValidEntry): boolean {
    return this.#demotions.some(({ resting, knowing }) => resting.has(entry) && !knowing.has(entry))
  }

  #buildsOn({ parents }: ValidEntry, ids: ReadonlySet<string>): boolean {
    const past = new Set(parents)
    for (const hash of past) {
      const entry = this.#log.get(hash)
      if (ids.has(hash)) return true
      if (entry && this.#demotions.some(({ resting }) => resting.has(entry)))
        for (const parent of entry.parents) past.add(parent)
    }
    return false
  }

  #find(ended: Grant[]): void {
    const log = this.#log
    const endings = new Map(ended.map((grant) => [grant.id, log.roster.fold.undoersOf(grant)]))
    const admins = log.entries.filter((entry) => !isAccess(entry) && entry.under.role === 'admin')
    const missed = [...new Set([...endings.values()].flat())].map((ending) => {
      const unseen = new Set(entriesAfter(log, ending.act?.type === 'revoke' ? ending.act.cut : []))
      const isMissed = (entry: ValidEntry): boolean =>
        !!endings.get(entry.grant)?.includes(ending) &&
        (unseen.has(entry) || !log.roster.fold.issued.has(entry.grant))
      return { knowing: new Descendants(log, [ending]), entries: admins.filter(isMissed) }
    })
    const unexplained = admins.filter((entry) => endings.get(entry.grant)?.length === 0)
    const doubtful = new Set([...unexplained, ...missed.flatMap(({ entries }) => entries)])
    this.#doubted = new Set([...doubtful].map(({ under }) => under.audience))
    const inOffice = admins.filter((entry) => !doubtful.has(entry))
    /** Those of some entries that no entry of an admin in office, which passes a test, has in its past. */
    const unvouched = (entries: ValidEntry[], vouches: (entry: ValidEntry) => boolean): ValidEntry[] => {
      const later = new Set(entries.length > 0 ? entriesAfter(log, hashesOf(inOffice.filter(vouches))) : [])
      return entries.filter((entry) => later.has(entry))
    }
    for (const one of missed) one.entries = unvouched(one.entries, (entry) => !one.knowing.has(entry))
    const left = [...new Set([...unexplained, ...missed.flatMap(({ entries }) => entries)])]
    const lacking = new Set(
      [...new Set(left.map(({ under }) => under.audience))].flatMap((did) => {
        const isOwn = ({ under }: ValidEntry): boolean => under.audience === did
        return unvouched(left.filter(isOwn), isOwn)
      }),
    )
    this.#lacking = lacking.size > 0 ? lacking : NONE
    this.#lackers = new Set([...lacking].map(({ under }) => under.audience))
    this.#demotions = missed.flatMap(({ knowing, entries }) => {
      const taken = entries.filter((entry) => lacking.has(entry))
      return taken.length > 0 ? { knowing, resting: new Descendants(log, taken) } : []
    })
  }
}

import type { Grant } from '@kith/auth'
import { mayEnd, type ValidEntry } from './authority.js'
import { listAt, type Catalog, type Removal } from './catalog.js'

// Whatever decides if an entry stands was done under an admin grant nearer the root, or, for the other
// roles, by any admin or by the invite just above. In this order one pass settles all, and nobody duels.
const rank = ({ under, act }: ValidEntry): number =>
  act?.type === 'root' ? -1 : under.depth + (under.role === 'admin' ? 0 : 1000)

/**
 * The fold at work: which access entries stand, kept true as each arrives. An entry costs only what it changes,
 * unless it voids an admin's ending, or changes the root. Then the ledger is `spoilt`, and another is made.
 */
export class Ledger {
  readonly catalog: Catalog
  root: Grant | null = null
  deletion: ValidEntry | null = null
  spoilt = false
  /** Count the times that content may have come to stand, and to fall. */
  gains = 0
  losses = 0
  readonly standing: Map<string, ValidEntry> = new Map()
  /** The standing closures, revocations, removals and leavings. */
  readonly endings: Set<ValidEntry> = new Set()
  readonly voidRemovals: Set<Removal> = new Set()
  readonly cuts: Set<string> = new Set()
  /** By grant id. */
  readonly left: Map<string, ValidEntry> = new Map()
  readonly issued: Map<string, Grant> = new Map()
  readonly live: Map<string, Grant> = new Map()
  readonly liveInvites: Map<string, Grant> = new Map()
  /** Grants that only a removal keeps from being issued, and that nothing has revoked. Release 1 takes them for live. */
  readonly barred: Map<string, Grant> = new Map()
  /** By invite id: its standing acceptances in their order of arrival, and how many each DID has. */
  readonly acceptances: Map<string, { grants: Map<string, Grant>; users: Map<string, number> }> = new Map()
  /** The DIDs whose standing may have changed, as often as it may have. */
  readonly touched: string[] = []
  /** The entries that have been taken, by the grant that they act under. */
  readonly #under = new Map<string, ValidEntry[]>()
  readonly #revocations = new Map<string, ValidEntry[]>()
  readonly #closures = new Map<string, ValidEntry[]>()

  /** Folds all that a catalog holds. */
  constructor(catalog: Catalog) {
    this.catalog = catalog
    // Only the creator could sign a second root. The lowest id counts, so that devices still agree.
    for (const grant of catalog.grants.values())
      if (!grant.parent && (!this.root || grant.id < this.root.id)) this.root = grant
    if (this.root) this.#review(this.root)
    for (const entry of [...catalog.order].sort((a, b) => rank(a) - rank(b))) this.take(entry)
  }

  /** Takes one more of the catalog's entries. */
  take(entry: ValidEntry): void {
    const { catalog, deletion, spoilt, root } = this
    const { journal } = catalog
    const { act, under, published, hash } = entry
    journal.note(() => Object.assign(this, { deletion, spoilt }))
    if (act?.type === 'root' && (!root || under.id < root.id)) return void (this.spoilt = true)
    journal.append(this.#under, under.id, entry)
    const removal = catalog.removals.get(hash)
    if (removal) journal.include(this.voidRemovals, removal)
    this.#judge(entry)
    this.#touch(entry)
    if (!published) return
    this.#review(published)
    // An invite that is published again may now follow a removal.
    if (published.invite && listAt(catalog.publications, published.id).length > 1)
      for (const acceptance of listAt(catalog.children, published.id)) this.#review(acceptance)
  }

  /** The standing revocations and closures that end a grant or invite. */
  endersOf(grant: Grant): ValidEntry[] {
    const enders: ValidEntry[] = []
    const collect = (target: Grant, from: Map<string, ValidEntry[]>): void => {
      for (const ender of listAt(from, target.id)) if (mayEnd(ender.under, target)) enders.push(ender)
    }
    if (grant.invite) collect(grant, this.#closures)
    for (let link: Grant | null = grant; link; link = link.parent) collect(link, this.#revocations)
    return enders
  }

  /** The standing removals that keep a grant from being issued. */
  barsOf(grant: Grant): ValidEntry[] {
    const removals = grant.invite ? [] : listAt(this.catalog.removalsOf, grant.audience)
    return removals.flatMap((removal) => (this.#bars(removal, grant) ? removal.entry : []))
  }

  /** The entries that ended a grant, or that kept it from ever being issued. */
  undoersOf(grant: Grant): ValidEntry[] {
    const enders = this.endersOf(grant)
    if (this.issued.has(grant.id) || !grant.parent) return enders
    return [...enders, ...this.barsOf(grant), ...this.undoersOf(grant.parent)]
  }

  /**
   * A removal bars a grant that it had not seen, and that is no way back in. A repeat bars no admin, or its author
   * would lend their rank to whoever wrote the original.
   */
  #bars({ entry, act, origin }: Removal, grant: Grant): boolean {
    return (
      this.standing.has(entry.hash) &&
      (origin === entry ? mayEnd(entry.under, grant) : grant.role !== 'admin') &&
      !this.catalog.hasSeen(entry, grant) &&
      !this.catalog.isWayBack(grant, origin, ({ id }) => act.open.includes(id))
    )
  }

  #judge(entry: ValidEntry): void {
    const { catalog } = this
    const { journal, ancestry } = catalog
    const { hash, act, under, published } = entry
    const stands = this.issued.has(under.id) && this.endersOf(under).every((e) => ancestry.isBefore(entry, e))
    if (this.spoilt || stands === this.standing.has(hash)) return
    const removal = catalog.removals.get(hash)
    const endsOthers = !!removal || act?.type === 'revoke' || act?.type === 'close'
    if (endsOthers && !stands) return void (this.spoilt = true)
    journal.put(this.standing, hash, stands ? entry : undefined)
    if (endsOthers || (act?.type === 'leave' && act.grants.includes(under.id)))
      journal.include(this.endings, entry, stands)
    this.#touch(entry)

    if (published) this.#review(published)
    else if (act?.type === 'delete') this.deletion = entry
    else if (act?.type === 'close') this.#end(entry, act.invites, this.#closures)
    else if (act?.type === 'revoke') {
      this.#end(entry, act.grants, this.#revocations)
      for (const cut of act.cut) journal.include(this.cuts, cut)
      this.gains++
    } else if (act?.type === 'leave') {
      const named = new Set(act.grants)
      for (const grant of listAt(catalog.grantsTo, under.audience))
        if (named.has(grant.id)) this.#review(grant)
    } else if (removal) {
      journal.include(this.voidRemovals, removal, false)
      for (const did of new Set(removal.act.people))
        for (const grant of listAt(catalog.grantsTo, did))
          if (this.issued.has(grant.id) && this.#bars(removal, grant)) this.#review(grant)
    }
  }

  #end(ender: ValidEntry, ids: string[], lists: Map<string, ValidEntry[]>): void {
    const { catalog } = this
    const ended = new Set<Grant>()
    for (const id of new Set(ids)) {
      catalog.journal.append(lists, id, ender)
      const target = catalog.grants.get(id)
      if (!target || ended.has(target) || !mayEnd(ender.under, target)) continue
      for (const grant of lists === this.#closures ? [target] : catalog.below(target)) ended.add(grant)
    }
    for (const grant of ended) {
      if (this.live.has(grant.id) || this.barred.has(grant.id)) this.#review(grant)
      for (const entry of listAt(this.#under, grant.id))
        if (this.standing.has(entry.hash) && !catalog.ancestry.isBefore(entry, ender)) this.#judge(entry)
    }
  }

  /** Works out afresh all that is said of a grant, and judges its entries again if that may change them. */
  #review(grant: Grant): void {
    const { catalog } = this
    const { journal } = catalog
    const { id, parent, invite, audience } = grant
    const isPublished = listAt(catalog.publications, id).some(({ hash }) => this.standing.has(hash))
    const isIssued = parent ? isPublished && this.barsOf(grant).length === 0 : id === this.root?.id
    const isUnended = (isIssued || isPublished) && this.endersOf(grant).length === 0
    const [wasIssued, wasLive, isLive] = [this.issued.has(id), this.live.has(id), isIssued && isUnended]
    journal.put(this.issued, id, isIssued ? grant : undefined)
    journal.put(this.live, id, isLive ? grant : undefined)
    journal.put(this.barred, id, !isIssued && isUnended ? grant : undefined)
    if (invite) journal.put(this.liveInvites, id, isLive ? grant : undefined)
    else if (parent) {
      const names = ({ hash, act }: ValidEntry): boolean =>
        this.standing.has(hash) && act?.type === 'leave' && act.grants.includes(id)
      journal.put(this.left, id, listAt(catalog.leavings, audience).findLast(names))
    }
    if (parent?.invite) this.#count(grant, parent, isPublished)
    if (isLive !== wasLive) this[isLive ? 'gains' : 'losses']++
    journal.push(this.touched, audience)
    if (isIssued !== wasIssued) for (const entry of listAt(this.#under, id)) this.#judge(entry)
  }

  /** A barred acceptance is a use too, as it is for release 1. */
  #count(acceptance: Grant, invite: Grant, stands: boolean): void {
    const { journal } = this.catalog
    if (!this.acceptances.has(invite.id))
      journal.put(this.acceptances, invite.id, { grants: new Map(), users: new Map() })
    const { grants, users } = this.acceptances.get(invite.id)!
    if (stands === grants.has(acceptance.id)) return
    journal.put(grants, acceptance.id, stands ? acceptance : undefined)
    journal.put(
      users,
      acceptance.audience,
      (users.get(acceptance.audience) ?? 0) + (stands ? 1 : -1) || undefined,
    )
  }

  /** Takes note of the people whom an entry is about. Even a void one changes what admins are told of them. */
  #touch({ act, under, hash }: ValidEntry): void {
    const { catalog } = this
    const touch = (did: string): void => catalog.journal.push(this.touched, did)
    if (act?.type === 'leave') touch(under.audience)
    if (act?.type === 'readmit') touch(act.person)
    if (act?.type === 'remove' && catalog.removals.has(hash)) act.people.forEach(touch)
    if (act?.type !== 'revoke') return
    const reached = new Set<Grant>()
    for (const id of act.grants) {
      const target = catalog.grants.get(id)
      if (target && !reached.has(target)) for (const grant of catalog.below(target)) reached.add(grant)
    }
    for (const { audience } of reached) touch(audience)
  }
}

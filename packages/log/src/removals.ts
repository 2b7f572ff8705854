import { atLeast, type Grant, type Role } from '@kith/auth'
import { isAbove, mayEnd, type ValidEntry } from './authority.js'
import { listAt, type Catalog, type Removal } from './catalog.js'
import { ledgerOf } from './fold.js'
import type { Ledger } from './ledger.js'
import type { Roster } from './roster.js'

/** What caught someone unseen: the end of their link, a race for it, the end of their inviter's access, or their own removal. */
export type Catch = 'link-closed' | 'link-used-up' | 'inviter-lost-access' | 'removed'

/** What is left to do, so that a voided removal holds again. */
export interface Repeat {
  readonly origin: ValidEntry
  readonly people: string[]
  readonly open: string[]
  readonly grants: Grant[]
  /** Whether the original's cut names this content. */
  isInCut(hash: string): boolean
  /** The invites that the original closed. */
  readonly invites: Grant[]
}

/** A removal as it is judged here. Release 1 wrote no `remove`, so one of its revocations can be one too. */
interface Intent {
  readonly entry: ValidEntry
  readonly origin: ValidEntry
  isLeftOpen(invite: Grant): boolean
}

/**
 * Honest admins write few removals of one person that are not overtaken by the next, and few acts for one removal.
 * Looking at no more than this many keeps a flood of them cheap.
 */
const RECENT = 16

/** The first and the last few. */
const ends = <T>(all: readonly T[]): readonly T[] =>
  all.length > 2 * RECENT ? [...all.slice(0, RECENT), ...all.slice(-RECENT)] : all

const lists = new WeakMap<ValidEntry, Set<string>>()

/** The invites that an entry closes, or the cut of a revocation. */
function namedBy(entry: ValidEntry): Set<string> {
  const { act } = entry
  if (!lists.has(entry))
    lists.set(entry, new Set(act?.type === 'close' ? act.invites : act?.type === 'revoke' ? act.cut : []))
  return lists.get(entry)!
}

const intentOf = ({ entry, origin, act }: Removal): Intent => ({
  entry,
  origin,
  isLeftOpen: ({ id }) => act.open.includes(id),
})

/** Sets what admins meant beside what the fold has come to. None of this decides what stands. */
export class Removals {
  readonly #roster: Roster
  readonly #ledger: Ledger
  readonly #catalog: Catalog

  /** It is good until an entry is added to the roster's graph. */
  constructor(roster: Roster) {
    this.#roster = roster
    this.#ledger = ledgerOf(roster.fold)
    this.#catalog = this.#ledger.catalog
  }

  /** The DIDs about whom the answers here may have changed, oldest first. It is the same list while it only grows. */
  get touched(): readonly string[] {
    return this.#ledger.touched
  }

  /** The admins' `remove` entries that do not stand. */
  get voided(): ValidEntry[] {
    return [...this.#ledger.voidRemovals].map(({ entry }) => entry)
  }

  /** Grants that a removal bars and that release 1 takes for live, each with that removal. */
  get barred(): { grant: Grant; by: ValidEntry }[] {
    return [...this.#ledger.barred.values()].flatMap((grant) =>
      this.#ledger
        .barsOf(grant)
        .slice(0, 1)
        .map((by) => ({ grant, by })),
    )
  }

  /** The entries that keep an access entry from standing. */
  voidersOf(entry: ValidEntry): ValidEntry[] {
    return this.#ledger.undoersOf(entry.under).filter((undoer) => !this.#isBefore(entry, undoer))
  }

  /** Whether a person has been removed, and no admin has said since that they are wanted in. */
  isUnsettled(did: string): boolean {
    return this.#intents(did).length > 0
  }

  /** Who removed a member that has access all the same; `null` if nobody did. With `by`, only that person counts. */
  undoneBy(did: string, now: number, by?: string): string | null {
    const held = this.#roster.grantsOf(did, now).filter(({ parent }) => parent)
    if (held.length === 0 || did === this.#roster.owner) return null
    const undone = this.#intents(did).findLast(
      (intent) =>
        (!by || intent.origin.under.audience === by) && held.some((grant) => !this.#isMeant(grant, intent)),
    )
    return undone?.origin.under.audience ?? null
  }

  /** A grant that a person does not have, though nobody who had seen it meant to take it away. */
  caught(did: string, now: number): { grant: Grant; by: Catch } | null {
    const ledger = this.#ledger
    const role = this.#roster.grantsOf(did, now)[0]?.role ?? null
    const grants = this.#grantsTo(did)
    for (const grant of grants.toReversed()) {
      const isIssued = ledger.issued.has(grant.id)
      if (ledger.live.has(grant.id) || (grant.expiresAt ?? Infinity) <= now) continue
      if (isIssued ? role !== null : atLeast(role, grant.role)) continue
      const undoers = ledger.undoersOf(grant)
      if (undoers.length === 0 || this.#isAccountedFor(grant, grants)) continue
      const isBarred = ledger.barsOf(grant).length > 0
      const isNamed = undoers.some(({ act }) => act?.type === 'revoke' && act.grants.includes(grant.id))
      if (isNamed && !isBarred && this.#roster.isOfOverused(grant)) return { grant, by: 'link-used-up' }
      if (isBarred || isNamed) return { grant, by: 'removed' }
      const isClosed = undoers.some(
        ({ act }) => act?.type === 'close' && act.invites.includes(grant.parent!.id),
      )
      return { grant, by: isClosed && !isIssued ? 'link-closed' : 'inviter-lost-access' }
    }
    return null
  }

  /** Whether someone ended a grant who knew that its holder could then no longer write. */
  wasStopped(grant: Grant): boolean {
    return this.#ledger
      .endersOf(grant)
      .slice(0, RECENT)
      .some((ender) => this.#sawEnd(ender, grant.audience, 'writer', ender.time))
  }

  /**
   * What repeating a voided removal takes; `null` if it has been repeated, or overtaken by what admins have said
   * since. It touches no admin's grant or link: those that the original could end fell with its author.
   */
  repeatOf({ hash }: ValidEntry): Repeat | null {
    const { standing, liveInvites } = this.#ledger
    const catalog = this.#catalog
    const removal = catalog.removals.get(hash)
    if (!removal || standing.has(hash)) return null
    const { act, origin } = removal
    const intent = intentOf(removal)
    const isRepeated = listAt(catalog.repeats, origin.hash).some((repeat) => standing.has(repeat.hash))
    if (isRepeated) return null
    const people = [...new Set(act.people)].filter(
      (did) => catalog.grantsTo.has(did) && this.#isOpen(did, intent),
    )
    const acts = act.acts.slice(0, RECENT).flatMap((named) => catalog.entries.get(named) ?? [])
    const isNamed = (id: string): boolean => acts.some((one) => namedBy(one).has(id))
    const invites = [...liveInvites.values()].filter(({ id, role }) => role !== 'admin' && isNamed(id))
    if (people.length + invites.length === 0) return null
    const grants = people
      .flatMap((did) => this.#grantsTo(did))
      .filter((grant) => grant.role !== 'admin' && !catalog.isWayBack(grant, origin, intent.isLeftOpen))
    const open = [...new Set(act.open)].filter((id) => catalog.grants.has(id))
    return { origin, people, open, grants, invites, isInCut: isNamed }
  }

  #grantsTo(did: string): Grant[] {
    return listAt(this.#catalog.grantsTo, did).filter(({ invite, parent }) => parent && !invite)
  }

  #isBefore(earlier: ValidEntry, later: ValidEntry): boolean {
    return this.#catalog.ancestry.isBefore(earlier, later)
  }

  #stands({ hash }: ValidEntry): boolean {
    return this.#ledger.standing.has(hash)
  }

  /** Whether no admin has settled a removal of a person: by letting them in or, for a void one, by removing them anew. */
  #isOpen(did: string, { entry, origin }: Intent): boolean {
    const catalog = this.#catalog
    const isLater = (other: ValidEntry): boolean => this.#stands(other) && this.#isBefore(origin, other)
    const readmissions = listAt(catalog.readmissions, did).slice(-RECENT)
    if (readmissions.some((one) => one.under.audience !== did && isLater(one))) return false
    const others = this.#stands(entry) ? [] : listAt(catalog.removalsOf, did).slice(-RECENT)
    return !others.some((other) => other.entry === other.origin && isLater(other.entry))
  }

  /** The removals of a person that no admin has settled. */
  #intents(did: string): Intent[] {
    const catalog = this.#catalog
    const named = listAt(catalog.removalsOf, did).slice(-RECENT)
    const plain = this.#plainRevocations(did).filter(
      (entry) => !this.#bindsLimit(entry) && this.#sawEnd(entry, did, 'reader', entry.time),
    )
    const plainIntent = (entry: ValidEntry): Intent => ({
      entry,
      origin: entry,
      isLeftOpen: (invite) =>
        catalog.hasSeen(entry, invite) && mayEnd(entry.under, invite) && !this.#wasClosed(invite, entry),
    })
    return [...plain.map(plainIntent), ...named.map(intentOf)].filter((intent) => this.#isOpen(did, intent))
  }

  /** Whether the author of a revocation closed this invite just before it, as release 1 does in a removal. */
  #wasClosed(invite: Grant, revocation: ValidEntry): boolean {
    const before = new Set([revocation])
    for (const { parents, act } of before) {
      if (act?.type === 'close' && act.invites.includes(invite.id)) return true
      const parent = parents.length === 1 ? this.#catalog.entries.get(parents[0])! : null
      if (parent?.nonce === revocation.nonce && parent.act?.type !== 'key') before.add(parent)
    }
    return false
  }

  /** The revocations of a person's grants, or of any above them, that no `remove` speaks for. */
  #plainRevocations(did: string): ValidEntry[] {
    const found = new Set(this.#grantsTo(did).flatMap((grant) => this.#revocationsOf(grant)))
    return [...found].filter(({ hash }) => !this.#catalog.named.has(hash)).slice(-RECENT)
  }

  /** Standing or not. */
  #revocationsOf(grant: Grant): ValidEntry[] {
    const found: ValidEntry[] = []
    for (let link: Grant | null = grant; link; link = link.parent)
      for (const entry of ends(listAt(this.#catalog.revocations, link.id)))
        if (mayEnd(entry.under, link)) found.push(entry)
    return found
  }

  /** Whether a revocation only makes a limit binding. Two admins who saw a race for a link can settle it differently. */
  #bindsLimit(entry: ValidEntry): boolean {
    const named =
      entry.act?.type === 'revoke' ? entry.act.grants.flatMap((id) => this.#catalog.grants.get(id) ?? []) : []
    return named.every((grant) => this.#wasOver(grant, entry, entry.time) || this.#roster.isOfOverused(grant))
  }

  /** Whether a grant had expired by `time`, or the author of `entry` knew that it had been left. */
  #wasOver(grant: Grant, entry: ValidEntry, time: number): boolean {
    const isLeaving = (leaving: ValidEntry): boolean =>
      leaving.act?.type === 'leave' && leaving.act.grants.includes(grant.id) && this.#isBefore(leaving, entry)
    return (
      (grant.expiresAt ?? Infinity) <= time || listAt(this.#catalog.leavings, grant.audience).some(isLeaving)
    )
  }

  /** Whether a grant still gave something, as far as the author of `entry` knew once they had written it. */
  #seemedGood(grant: Grant, entry: ValidEntry, time: number): boolean {
    const counts = (other: ValidEntry): boolean => this.#stands(other) || other.grant === entry.grant
    return (
      listAt(this.#catalog.publications, grant.id).some((one) => counts(one) && this.#isBefore(one, entry)) &&
      !this.#wasOver(grant, entry, time) &&
      !this.#revocationsOf(grant).some(
        (ender) => ender === entry || (counts(ender) && this.#isBefore(ender, entry)),
      )
    )
  }

  /** Whether the author of a revocation knew that it took a grant from a person, and left them without this role. */
  #sawEnd(entry: ValidEntry, did: string, role: Role, time: number): boolean {
    const grants = this.#grantsTo(did).filter((grant) => atLeast(grant.role, role))
    const took = (grant: Grant): boolean => {
      const enders = this.#revocationsOf(grant)
      if (!enders.includes(entry) || !this.#catalog.hasSeen(entry, grant)) return false
      if (entry.act?.type === 'revoke' && entry.act.grants.includes(grant.id)) return true
      // What lies below a revoked grant, and gave nothing before, was not on its author's mind.
      return (
        this.#ledger.issued.has(grant.id) &&
        !enders.some((one) => this.#stands(one) && this.#isBefore(one, entry))
      )
    }
    return grants.some(took) && !grants.some((grant) => this.#seemedGood(grant, entry, time))
  }

  /**
   * Whether a grant is a way back that someone chose. One made while the person seemed to be in anyway, as in a
   * change of role, only carries that access over.
   */
  #isMeant(grant: Grant, intent: Intent): boolean {
    const catalog = this.#catalog
    const isWayBack = (one: Grant): boolean => catalog.isWayBack(one, intent.origin, intent.isLeftOpen)
    if (!isWayBack(grant)) return false
    const others = this.#grantsTo(grant.audience)
    const carried = new Set<Grant>()
    const [entry] = listAt(catalog.publications, grant.id)
    for (const other of others) {
      if (isAbove(other, grant) || this.#seemedGood(other, entry, entry.time)) carried.add(other)
    }
    for (const other of carried) {
      if (!isWayBack(other)) return false
      const [earlier] = listAt(catalog.publications, other.id)
      for (const one of others)
        if (!carried.has(one) && this.#seemedGood(one, earlier, earlier.time)) carried.add(one)
    }
    return true
  }

  /** Whether anyone who had seen a grant has since put its holder out or let them in, or the holder has left. */
  #isAccountedFor(grant: Grant, grants: Grant[]): boolean {
    const catalog = this.#catalog
    const { audience: did } = grant
    const [published] = listAt(catalog.publications, grant.id)
    const invite = grant.parent?.invite ? grant.parent : null
    // Whoever is removed and tries a link that the remover knew of is not caught by accident.
    const wasRemoved = (removal: Removal): boolean =>
      this.#stands(removal.entry) &&
      (catalog.hasSeen(removal.origin, grant) ||
        (!!invite &&
          catalog.hasSeen(removal.origin, invite) &&
          !catalog.isWayBack(grant, removal.origin, intentOf(removal).isLeftOpen)))
    const wasRevoked = (entry: ValidEntry): boolean =>
      this.#stands(entry) &&
      catalog.hasSeen(entry, grant) &&
      !this.#bindsLimit(entry) &&
      this.#sawEnd(entry, did, 'reader', entry.time)
    // A lesser role that they had already may only have been carried over, when whoever gave it lost their access.
    const isCarried = (later: Grant): boolean =>
      !atLeast(later.role, grant.role) &&
      grants.some(
        (one) => one.role === later.role && catalog.follows(later, listAt(catalog.publications, one.id)[0]),
      )
    const isReadmitted = listAt(catalog.readmissions, did)
      .slice(-RECENT)
      .some((one) => this.#stands(one) && one.under.audience !== did && catalog.hasSeen(one, grant))
    const isAnswer = (later: Grant): boolean =>
      this.#ledger.issued.has(later.id) &&
      catalog.follows(later, published) &&
      (isReadmitted || !isCarried(later))
    return (
      listAt(catalog.removalsOf, did).some(wasRemoved) ||
      listAt(catalog.leavings, did).some((leaving) => catalog.hasSeen(leaving, grant)) ||
      grants.some(isAnswer) ||
      this.#plainRevocations(did).some(wasRevoked)
    )
  }
}

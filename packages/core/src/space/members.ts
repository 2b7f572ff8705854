import type { Grant as Chain, Invite as Link } from '@kith/auth'
import type { Roster } from '@kith/log'
import type { Grant, Invite, InviteInfo } from '../api/sharing.js'

/** A time limit as apps see it. */
export const dateOf = (time: number | null): Date | null => (time === null ? null : new Date(time))

/** The person behind a grant: an invite's key only passes on what its maker gave. */
const granterOf = (grant: Chain): string => (grant.parent?.invite ? grant.parent : grant).issuer

/** A member's grant as apps see it. */
export const showGrant = (grant: Chain): Grant => ({
  recipientDid: grant.audience,
  role: grant.role,
  grantedBy: granterOf(grant),
  expiresAt: dateOf(grant.expiresAt),
  token: grant.token,
})

/** What a grant or invite gives, as apps see it. */
export const showOffer = (grant: Chain): InviteInfo => ({
  docUrl: grant.url,
  kind: grant.kind === 'index' ? 'doc' : grant.kind,
  role: grant.role,
  fromDid: granterOf(grant),
  expiresAt: dateOf(grant.expiresAt),
})

/** The same for a link, with what a short one says besides. */
export function showLink({ grant, label }: Link): InviteInfo {
  const { title, fromName } = label ?? {}
  return { ...showOffer(grant), ...(title && { title }), ...(fromName && { fromName }) }
}

/** The members and open invites, in lists that keep their identity until they change. */
export class MemberLists {
  grants: readonly Grant[] = []
  invites: readonly Invite[] = []
  #members: Chain[] = []
  #roster: Roster | null = null
  /** The lists hold from `#from` until `#until`, between two time limits. */
  #from = 0
  #until = 0

  /** Brings the lists up to date. */
  at(roster: Roster | null, now: number): this {
    if (roster === this.#roster && now >= this.#from && now < this.#until) return this
    const live = roster && !roster.fold.deletion ? roster : null
    const { from, until } = live?.limitsAround(now) ?? { from: -Infinity, until: Infinity }
    this.#roster = roster
    this.#from = from
    this.#until = until

    // Sorted by what all devices agree on, and that stays put when a role changes.
    const members = (live?.members(now) ?? []).filter((grant) => grant.parent)
    members.sort((a, b) => (a.audience < b.audience ? -1 : 1))
    const old = this.#members
    if (members.length !== old.length || members.some(({ id }, index) => id !== old[index].id))
      this.grants = Object.freeze(members.map(showGrant))
    this.#members = members
    const invites = (live?.invites(now) ?? []).map((grant) => ({
      id: grant.id,
      role: grant.role,
      uses: live!.usersOf(grant).length,
      maxUses: grant.invite!.maxUses,
      acceptBy: dateOf(grant.invite!.acceptBy),
      expiresAt: dateOf(grant.expiresAt),
    }))
    invites.sort((a, b) => +(a.acceptBy ?? 0) - +(b.acceptBy ?? 0) || (a.id < b.id ? -1 : 1))
    this.invites = kept(this.invites, invites)
    return this
  }
}

/** `next`, frozen, unless `old` says the same. */
export const kept = <T>(old: readonly T[], next: T[]): readonly T[] =>
  JSON.stringify(old) === JSON.stringify(next) ? old : Object.freeze(next)

import { keyPair, ROLES, type Grant, type KeyPair, type KithErrorCode } from '@kith/auth'
import { fromHex } from './bytes.js'
import { append, type Fold } from './fold.js'
import { digest } from './seal.js'

/** The key of the invite that makes a space public. Anyone who has the URL can derive it. */
export const publicInviteKey = (space: string): KeyPair => keyPair(digest('public-invite', fromHex(space)))

const descending = (a: number, b: number): number => (a === b ? 0 : a > b ? -1 : 1)

const bestFirst = (a: Grant, b: Grant): number =>
  descending(ROLES.indexOf(a.role), ROLES.indexOf(b.role)) ||
  descending(a.expiresAt ?? Infinity, b.expiresAt ?? Infinity) ||
  a.depth - b.depth ||
  (a.id < b.id ? -1 : 1)

/**
 * Members and invites. `isLive` is the fold's own verdict, which all devices share. Methods that take
 * `now` add the limits that need an arbiter: expiry, lapse, use counts and leaving.
 */
export class Roster {
  readonly fold: Fold
  /** Grants and invites that are issued and not ended, best first. */
  readonly live: readonly Grant[]
  readonly #liveIds: Set<string>
  readonly #byAudience = new Map<string, Grant[]>()
  readonly #acceptances = new Map<string, Grant[]>()

  constructor(fold: Fold) {
    this.fold = fold
    const issued = [...fold.issued.values()]
    this.live = issued.filter((grant) => fold.endersOf(grant).length === 0).sort(bestFirst)
    this.#liveIds = new Set(this.live.map((grant) => grant.id))
    for (const grant of this.live) append(this.#byAudience, grant.audience, grant)
    for (const grant of issued) if (grant.parent?.invite) append(this.#acceptances, grant.parent.id, grant)
  }

  get owner(): string | null {
    return this.fold.root?.audience ?? null
  }

  isLive(grant: Grant): boolean {
    return this.#liveIds.has(grant.id)
  }

  /** The standing acceptances of an invite, in the order in which they reached this device. */
  acceptancesOf(invite: Grant): readonly Grant[] {
    return this.#acceptances.get(invite.id) ?? []
  }

  /** The distinct DIDs that have accepted an invite. */
  usersOf(invite: Grant): string[] {
    return [...new Set(this.acceptancesOf(invite).map((grant) => grant.audience))]
  }

  /** Why a grant or invite gives nothing at `now`, or `null` if it is good. */
  faultOf(grant: Grant, now: number): KithErrorCode | null {
    if (grant.expiresAt !== null && grant.expiresAt <= now) return 'expired'
    if (grant.invite) {
      const { maxUses, acceptBy } = grant.invite
      if (maxUses !== null && this.usersOf(grant).length >= maxUses) return 'used-up'
      if (acceptBy !== null && acceptBy <= now) return 'expired'
    }
    if (this.isLive(grant)) return this.fold.left.has(grant.id) ? 'revoked' : null
    const invite = grant.parent?.invite ? grant.parent : null
    if (this.fold.issued.has(grant.id)) {
      const surplus = invite && this.usersOf(invite).length > (invite.invite!.maxUses ?? Infinity)
      return surplus ? 'used-up' : 'revoked'
    }
    if (invite) return this.faultOf(invite, now) ?? 'not-found'
    return this.fold.endersOf(grant).length > 0 ? 'revoked' : 'not-found'
  }

  /** The member grants that a DID can act under at `now`, best first. */
  grantsOf(did: string, now: number): Grant[] {
    return (this.#byAudience.get(did) ?? []).filter((grant) => !grant.invite && !this.faultOf(grant, now))
  }

  /** Each member's best grant, the owner's included. */
  members(now: number): Grant[] {
    return [...this.#byAudience.keys()].flatMap((did) => this.grantsOf(did, now).slice(0, 1))
  }

  /** The invites that can be accepted at `now`. */
  invites(now: number): Grant[] {
    return this.live.filter((grant) => grant.invite && !this.faultOf(grant, now))
  }

  /** The open invite whose key has this DID. */
  inviteOf(did: string, now: number): Grant | undefined {
    return this.#byAudience.get(did)?.find((grant) => grant.invite && !this.faultOf(grant, now))
  }

  /** Whether a DID is a member, or the key of an open invite. */
  isRecipient(did: string, now: number): boolean {
    return (this.#byAudience.get(did) ?? []).some((grant) => !this.faultOf(grant, now))
  }

  /** Why a DID that is no recipient has no access: the fault of the last grant that it was given. */
  faultFor(did: string, now: number): KithErrorCode {
    const last = [...this.fold.known.values()].findLast((grant) => grant.audience === did)
    return (last && this.faultOf(last, now)) ?? (this.fold.root ? 'forbidden' : 'not-found')
  }
}

import type { Duration, Role } from '@kith/auth'

/** Limits on a grant. */
export interface GrantOptions {
  /**
   * When access ends: seconds, a `Date`, or text such as `'7d'`. Never, by default. No grant outlasts its giver's
   * own.
   */
  expires?: Duration | null
}

/** Limits on an invite. */
export interface InviteOptions extends GrantOptions {
  /** How long the link can be accepted: 7 days by default, `null` for no limit. */
  acceptWithin?: Duration | null
  /** How many people may accept it. No limit by default. */
  maxUses?: number | null
  /** Names the space in the link, which is then a short one. At most 96 bytes of UTF-8. */
  title?: string
  /**
   * Gives a short link, which also has the name in this identity's profile. Kith 0.1 cannot read one. An owner's has
   * at most 600 characters with an `inviteBase` of up to 40. Each admin between the owner and the sender adds 150 to
   * 320. The name is cut to fit. An altered name or title makes the link invalid.
   */
  short?: boolean
}

/** What a removal spares. */
export interface RevokeOptions {
  /** Keeps the people whom the removed admin let in. */
  keepInvited?: boolean
  /** Keeps open links, other than the one that the removed person came by. */
  keepLinks?: boolean
}

/** A member other than the owner. */
export interface Grant {
  readonly recipientDid: string
  readonly role: Role
  /** The admin who granted it, or who made the link. */
  readonly grantedBy: string
  readonly expiresAt: Date | null
  /** The UCAN. It holds no secret, and is of no use to anyone but its recipient. */
  readonly token: string
}

/** Someone who joined, or was granted access, unseen by a closure or removal, and does not have that access. */
export interface SetAside {
  readonly did: string
  /** The role that they would have had. */
  readonly role: Role
  /**
   * Their link was closed, or others had used it up; whoever let them in lost the right to; or they were removed
   * while another admin granted them access.
   */
  readonly reason: 'link-closed' | 'link-used-up' | 'inviter-lost-access' | 'removed'
}

/** Someone who has access although they were removed. */
export interface UndoneRemoval {
  readonly did: string
  /** The DID of whoever removed them. */
  readonly by: string
}

/** An invite that can still be accepted. */
export interface Invite {
  readonly id: string
  readonly role: Role
  /** How many people have accepted it. */
  readonly uses: number
  readonly maxUses: number | null
  readonly acceptBy: Date | null
  readonly expiresAt: Date | null
}

/** What an invite offers. */
export interface InviteInfo {
  readonly docUrl: string
  readonly kind: 'doc' | 'collection' | 'workspace'
  readonly role: Role
  readonly fromDid: string
  readonly expiresAt: Date | null
  /** What a short link calls the space. Like `fromName`, it is the word of `fromDid`, and absent if they gave none. */
  readonly title?: string
  readonly fromName?: string
}

import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex } from '@noble/hashes/utils.js'
import { didToPublicKey, isDid } from './did.js'
import { END_OF_TIME } from './duration.js'
import { KithError } from './error.js'
import { ROLES, type Role } from './role.js'
import { SPACE_KINDS, spaceUrl, type SpaceKind } from './space.js'

/** The limits on accepting an invite. `null` means no limit. */
export interface InviteTerms {
  /** In ms since the epoch. */
  readonly acceptBy: number | null
  readonly maxUses: number | null
}

/** One link of a chain: a role in a space, given by one key to another. */
export interface Grant {
  /** The SHA-256 of the token's signed part, in hex. */
  readonly id: string
  /** The UCAN, with the whole chain inside it. */
  readonly token: string
  readonly url: string
  readonly kind: SpaceKind
  readonly issuer: string
  readonly audience: string
  readonly role: Role
  /** In ms since the epoch; `null` for never. */
  readonly expiresAt: number | null
  /** Set when the audience is an invite's key, which may only grant its role to whoever accepts. */
  readonly invite: InviteTerms | null
  /** The grant that the issuer acts under; `null` for the root. */
  readonly parent: Grant | null
  /** The number of grants above this one. */
  readonly depth: number
}

/** All that one link says, however it is encoded. */
export interface Claims extends Pick<
  Grant,
  'url' | 'kind' | 'issuer' | 'audience' | 'role' | 'expiresAt' | 'invite'
> {
  readonly nonce: string | null
  /** The parent's token. */
  readonly proof: string | null
}

/** The most links in a chain, the root included. */
export const MAX_LINKS = 12

/** The most characters in a grant's token. */
export const MAX_TOKEN_LENGTH = 65_536

/** The error for a chain past either limit. */
export function tooLarge(): KithError {
  return new KithError(
    'too-large',
    `A chain of grants may have at most ${MAX_LINKS} links and 64 kB. Ask the owner, or an admin nearer to them, to grant the access.`,
  )
}

const isTime = (time: number | null): boolean =>
  time === null || (Number.isInteger(time) && time >= 0 && time < END_OF_TIME)

/** Why the claims are ill-formed, or `null`. They may come from a token, so their types prove nothing. */
export function malformed({ kind, role, issuer, audience, expiresAt, invite, nonce }: Claims): string | null {
  if (!SPACE_KINDS.includes(kind)) return `the kind must be one of ${SPACE_KINDS.join(', ')}`
  if (!ROLES.includes(role)) return `the role must be one of ${ROLES.join(', ')}`
  if (!isDid(issuer) || !isDid(audience)) return 'the issuer and the audience must be Ed25519 DIDs'
  if (!isTime(expiresAt)) return 'expiresAt must be a whole number of ms since the epoch'
  if (invite && !isTime(invite.acceptBy)) return 'acceptBy must be a whole number of ms since the epoch'
  if (invite && invite.maxUses !== null && !(Number.isSafeInteger(invite.maxUses) && invite.maxUses > 0)) {
    return 'maxUses must be a whole number above 0'
  }
  if (nonce !== null && !(typeof nonce === 'string' && /^[ -~]{1,256}$/.test(nonce))) {
    return 'the nonce must be 1 to 256 printable ASCII characters'
  }
  return null
}

/** The chain rule that well-formed claims break below `parent`, or `null`. Issuing and verifying both ask here. */
export function brokenRule(claims: Claims, parent: Grant | null): string | null {
  if (!parent) {
    if (claims.url !== spaceUrl(didToPublicKey(claims.issuer)))
      return "the chain must start at the space's own key"
    const plain =
      claims.role === 'admin' && claims.expiresAt === null && !claims.invite && claims.nonce === null
    return plain ? null : 'the root grant must make the owner an admin, with no terms and no nonce'
  }
  if (claims.url !== parent.url || claims.kind !== parent.kind)
    return 'a grant must be for the same space as its parent'
  if (claims.issuer !== parent.audience) return 'only the holder of a grant may issue under it'
  if (claims.nonce === null) return 'every grant but the root must have a nonce'
  if ((claims.expiresAt ?? Infinity) > (parent.expiresAt ?? Infinity))
    return 'a grant may not outlive its parent'
  // No role is above admin, and an invite passes on its own role, so no link can gain rank.
  if (!parent.invite) return parent.role === 'admin' ? null : 'only an admin may grant access or invite'
  if (claims.invite) return 'an invite may not issue another invite'
  if (claims.audience === claims.issuer) return 'an invite may not be accepted by its own key'
  return claims.role === parent.role ? null : 'an invite grants exactly its own role'
}

/** The grant for claims that have passed the rules. It is frozen, because caches share it. */
export function toGrant(claims: Claims, token: string, signed: Uint8Array, parent: Grant | null): Grant {
  const { url, kind, issuer, audience, role, expiresAt, invite } = claims
  return Object.freeze({
    id: bytesToHex(sha256(signed)),
    token,
    url,
    kind,
    issuer,
    audience,
    role,
    expiresAt,
    invite: invite && Object.freeze(invite),
    parent,
    depth: parent ? parent.depth + 1 : 0,
  })
}

import { randomBytes } from '@noble/hashes/utils.js'
import { base64urlnopad } from '@scure/base'
import { didToPublicKey, publicKeyToDid } from './did.js'
import { KithError } from './error.js'
import {
  brokenRule,
  malformed,
  MAX_LINKS,
  MAX_TOKEN_LENGTH,
  toGrant,
  tooLarge,
  type Claims,
  type Grant,
  type InviteTerms,
} from './grant.js'
import type { KeyPair } from './keys.js'
import type { Role } from './role.js'
import { spaceUrl, type SpaceKind } from './space.js'
import { writeLink } from './ucan.js'

/** What to grant, and to whom. */
export interface GrantOptions {
  /** The DID of a person, or of an invite's fresh key. */
  audience: string
  role: Role
  /** In ms since the epoch. The parent's expiry is the default, and the latest possible. */
  expiresAt?: number | null
  /** Makes the grant an invite. */
  invite?: Partial<InviteTerms> | null
  /** Up to 256 printable ASCII characters; random by default. The same nonce and terms give the same token. */
  nonce?: string
}

/** More than any link adds to a token, apart from its proof. */
const LINK_LENGTH = 1536

/** The grant by which a space's key makes its owner an admin. The same arguments give the same token. */
export function rootGrant(spaceKey: KeyPair, ownerDid: string, kind: SpaceKind): Grant {
  return sign(spaceKey, null, {
    url: spaceUrl(spaceKey.publicKey),
    kind,
    issuer: spaceKey.did,
    audience: cleanDid(ownerDid),
    role: 'admin',
    expiresAt: null,
    invite: null,
    nonce: null,
    proof: null,
  })
}

/** A grant below `parent`, which `issuer` must hold as an admin or as an invite's key. */
export function issueGrant(issuer: KeyPair, parent: Grant, options: GrantOptions): Grant {
  const { audience, role, invite, nonce = base64urlnopad.encode(randomBytes(12)) } = options
  const wanted = options.expiresAt ?? parent.expiresAt
  const grant = sign(issuer, parent, {
    url: parent.url,
    kind: parent.kind,
    issuer: issuer.did,
    audience: cleanDid(audience),
    role,
    expiresAt:
      wanted !== null && parent.expiresAt !== null && wanted > parent.expiresAt ? parent.expiresAt : wanted,
    invite: invite ? { acceptBy: invite.acceptBy ?? null, maxUses: invite.maxUses ?? null } : null,
    nonce,
    proof: parent.token,
  })
  // An invite must leave room for its acceptance, or it would fail only in the guest's hands.
  const links = grant.depth + (invite ? 2 : 1)
  const length = invite ? (grant.token.length * 4) / 3 + LINK_LENGTH : grant.token.length
  if (links > MAX_LINKS || length > MAX_TOKEN_LENGTH) throw tooLarge()
  return grant
}

function sign(issuer: KeyPair, parent: Grant | null, claims: Claims): Grant {
  const fault = malformed(claims)
  if (fault) throw new KithError('invalid-value', `Cannot issue this grant: ${fault}.`)
  const rule = brokenRule(claims, parent)
  if (rule) throw new KithError('forbidden', `Cannot issue this grant: ${rule}.`)
  const { token, signed } = writeLink(claims, issuer)
  return toGrant(claims, token, signed, parent)
}

function cleanDid(did: string): string {
  return publicKeyToDid(didToPublicKey(did))
}

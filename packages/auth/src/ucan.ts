// The only module that knows how a grant is encoded. Errors from the UCAN library quote the whole token, so
// none is passed on, not even as a cause.
import { utf8ToBytes } from '@noble/hashes/utils.js'
import { base64urlnopad } from '@scure/base'
import type { Ability, DelegationSemantics, UcanParts } from '@ucans/ucans'
// In browsers this is only the module that @ucans/ucans re-exports these from, without its second crypto stack.
import { encodeHeader, encodePayload, parse } from '#ucans'
import { END_OF_TIME } from './duration.js'
import { KithError } from './error.js'
import { malformed, type Claims } from './grant.js'
import type { KeyPair } from './keys.js'
import { atLeast, ROLES, type Role } from './role.js'

const NEWEST_VERSION = 2

/** Only a workspace's grants have version 2, so that release 1 refuses them as newer and reads all others. */
const versionOf = (kind: unknown): number => (kind === 'workspace' ? 2 : 1)

const ACTIONS: Record<Role, string> = { reader: 'read', writer: 'write', admin: 'admin' }

/** How every token starts: `{"alg"` in base64url. */
export const TOKEN_START = 'eyJhbGci'

/** One link, read from its token. Its signature is yet to be checked. */
export interface Link {
  claims: Claims
  token: string
  signed: Uint8Array
  signature: Uint8Array
}

/** Pass this as `semantics` to `ucans.verify`, so that admin implies write and write implies read. */
export const delegationSemantics: DelegationSemantics = {
  canDelegateResource: (parent, child) =>
    parent.scheme === child.scheme && parent.hierPart === child.hierPart,
  canDelegateAbility(parent, child) {
    const needed = roleOf(child)
    return needed !== null && atLeast(roleOf(parent), needed)
  },
}

/** Encodes and signs the claims. */
export function writeLink(claims: Claims, issuer: KeyPair): Link {
  const text = signedPart(claims)
  const signed = utf8ToBytes(text)
  const signature = issuer.sign(signed)
  return { claims, token: `${text}.${base64urlnopad.encode(signature)}`, signed, signature }
}

/** The token for claims that have been signed before. */
export const tokenOf = (claims: Claims, signature: Uint8Array): string =>
  `${signedPart(claims)}.${base64urlnopad.encode(signature)}`

/** Reads the outermost link of a token, which must be byte for byte what `writeLink` gives for its claims. */
export function readLink(token: string): Link {
  const end = token.lastIndexOf('.')
  let parts: UcanParts
  let signature: Uint8Array
  try {
    parts = parse(token)
    signature = base64urlnopad.decode(token.slice(end + 1))
  } catch {
    throw invalidToken('it is cut off, altered or no UCAN')
  }
  const claims = claimsOf(parts)
  const fault = malformed(claims)
  if (fault) throw invalidToken(fault)
  const text = token.slice(0, end)
  if (text !== signedPart(claims)) throw invalidToken('it is altered, or not in its canonical form')
  if (signature.length !== 64) throw invalidToken('its signature is cut off or altered')
  return { claims, token, signed: utf8ToBytes(text), signature }
}

/** The error for a token that cannot be trusted. */
export function invalidToken(cause: string): KithError {
  return new KithError('invalid-token', `This token is not valid: ${cause}. Ask for a new one.`)
}

function signedPart({ url, kind, issuer, audience, role, expiresAt, invite, nonce, proof }: Claims): string {
  const header = encodeHeader({ alg: 'EdDSA', typ: 'JWT', ucv: { major: 0, minor: 8, patch: 1 } })
  const [scheme = '', hierPart = ''] = url.split(':')
  // The order of keys is part of the format. Those that are undefined are left out.
  const payload = encodePayload({
    aud: audience,
    att: [{ with: { scheme, hierPart }, can: { namespace: 'doc', segments: [ACTIONS[role]] } }],
    exp: Math.floor((expiresAt ?? END_OF_TIME) / 1000),
    fct: [{ kith: versionOf(kind), kind, expiresAt: expiresAt ?? undefined, invite: invite ?? undefined }],
    iss: issuer,
    nnc: nonce ?? undefined,
    prf: proof === null ? [] : [proof],
  })
  return `${header}.${payload}`
}

/** Picks out the claims. `malformed` checks their types, and encoding them again shows anything left over. */
function claimsOf({ payload }: UcanParts): Claims {
  const facts = (payload.fct?.[0] ?? {}) as Partial<Claims> & { kith?: unknown }
  if (Number.isInteger(facts.kith) && Number(facts.kith) > NEWEST_VERSION) {
    throw new KithError(
      'newer-format',
      'This token was made by a newer version of Kith. Update the app to use it.',
    )
  }
  const capability = payload.att[0]
  const role = capability && roleOf(capability.can)
  if (facts.kith !== versionOf(facts.kind) || !facts.kind || !role)
    throw invalidToken('it is altered, or no Kith grant')
  return {
    url: `${capability.with.scheme}:${capability.with.hierPart}`,
    kind: facts.kind,
    issuer: payload.iss,
    audience: payload.aud,
    role,
    expiresAt: facts.expiresAt ?? null,
    invite: facts.invite ? { acceptBy: facts.invite.acceptBy, maxUses: facts.invite.maxUses } : null,
    nonce: payload.nnc ?? null,
    proof: payload.prf[0] ?? null,
  }
}

/** UCAN compares abilities without regard to case. */
function roleOf(ability: Ability): Role | null {
  if (typeof ability === 'string') return null
  const name = [ability.namespace, ...ability.segments].join('/').toLowerCase()
  return ROLES.find((role) => name === `doc/${ACTIONS[role]}`) ?? null
}

// A short token carries the fields and signatures of an invite's chain, from which the same UCANs are built again.
import { bytesToHex, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { base58 } from '@scure/base'
import { publicKeyToDid, didToPublicKey } from './did.js'
import { KithError } from './error.js'
import { MAX_LINKS, tooLarge, type Claims, type Grant } from './grant.js'
import { keyPair, type KeyPair } from './keys.js'
import { inviteLabel, inviteNonce, writeLabel, type InviteLabel } from './label.js'
import { ROLES } from './role.js'
import { parseUrl, SPACE_KINDS, spaceUrl } from './space.js'
import { invalidToken, readLink, tokenOf } from './ucan.js'

/** What a short token holds. Its signatures are yet to be checked. */
export interface Unpacked {
  token: string
  key: KeyPair
  label: InviteLabel
}

/** The most that the base58 library takes. */
const MAX_BYTES = 2048

/** A grant's first byte: its role in the two low bits, and then these. */
const [EXPIRES, INVITE, ACCEPT_BY, MAX_USES, HEX_NONCE, LAST] = [4, 8, 16, 32, 64, 128]

const uint = (value: number): number[] =>
  value < 128 ? [value] : [(value % 128) | 128, ...uint(Math.floor(value / 128))]

/** `kith`, the version, four digits for the length of the rest, and the rest: letters and digits, which no chat program takes for markup. */
export function writeShort(invite: Grant, key: KeyPair, label: InviteLabel): string {
  const fitted = inviteLabel(label.title, label.fromName)
  if (readLink(invite.token).claims.nonce !== inviteNonce(key, label) || fitted.fromName !== label.fromName)
    throw new KithError(
      'invalid-value',
      'A label must come from inviteLabel(), and its grant have its inviteNonce().',
    )
  const fieldsOf = (grant: Grant): number[] => {
    const { claims, signature } = readLink(grant.token)
    const audience = grant === invite ? key.secret : didToPublicKey(grant.audience)
    if (!grant.parent)
      return [SPACE_KINDS.indexOf(grant.kind), ...parseUrl(grant.url).id, ...audience, ...signature]
    const { acceptBy = null, maxUses = null } = grant.invite ?? {}
    const isHex = /^([\da-f]{2})+$/.test(claims.nonce!)
    const nonce = isHex ? hexToBytes(claims.nonce!) : utf8ToBytes(claims.nonce!)
    const flags =
      ROLES.indexOf(grant.role) |
      (grant.expiresAt === null ? 0 : EXPIRES) |
      (grant.invite ? INVITE : 0) |
      (acceptBy === null ? 0 : ACCEPT_BY) |
      (maxUses === null ? 0 : MAX_USES) |
      (grant === invite ? LAST : isHex ? HEX_NONCE : 0)
    const limits = [grant.expiresAt, acceptBy, maxUses].flatMap((limit) =>
      limit === null ? [] : uint(limit),
    )
    const salt = grant === invite ? writeLabel(label) : [...uint(nonce.length), ...nonce]
    return [...fieldsOf(grant.parent), flags, ...audience, ...limits, ...salt, ...signature]
  }
  const bytes = Uint8Array.from(fieldsOf(invite))
  if (bytes.length > MAX_BYTES) throw tooLarge()
  const body = base58.encode(bytes)
  return `kith1${String(body.length).padStart(4, '0')}${body}`
}

/** Reads what follows a short token's length. */
export function readShort(body: string): Unpacked {
  const altered = (): never => {
    throw invalidToken('it is cut off or altered')
  }
  let rest: Uint8Array
  try {
    rest = base58.decode(body)
  } catch {
    return altered()
  }
  const take = (length: number): Uint8Array => {
    const taken = rest.subarray(0, length)
    rest = rest.subarray(length)
    return taken.length === length ? taken : altered()
  }
  const number = (): number => {
    const [byte] = take(1)
    return byte < 128 ? byte : byte - 128 + 128 * number()
  }
  const text = (): string => new TextDecoder('utf-8', { ignoreBOM: true }).decode(take(number()))

  const kind = SPACE_KINDS[take(1)[0]] ?? altered()
  const id = take(32)
  let claims: Claims = {
    ...{ url: spaceUrl(id), kind, issuer: publicKeyToDid(id), audience: publicKeyToDid(take(32)) },
    ...{ role: 'admin', expiresAt: null, invite: null, nonce: null, proof: null },
  }
  let token = tokenOf(claims, take(64))
  for (let links = 2; links <= MAX_LINKS; links++) {
    const [flags] = take(1)
    const holder = take(32)
    const [expiresAt, acceptBy, maxUses] = [EXPIRES, ACCEPT_BY, MAX_USES].map((flag) =>
      flags & flag ? number() : null,
    )
    const last = flags & LAST ? { key: keyPair(holder), label: { title: text(), fromName: text() } } : null
    claims = {
      ...claims,
      issuer: claims.audience,
      audience: last?.key.did ?? publicKeyToDid(holder),
      role: ROLES[flags & 3] ?? altered(),
      expiresAt,
      invite: flags & INVITE ? { acceptBy, maxUses } : null,
      nonce: last
        ? inviteNonce(last.key, last.label)
        : flags & HEX_NONCE
          ? bytesToHex(take(number()))
          : text(),
      proof: token,
    }
    token = tokenOf(claims, take(64))
    if (last) return rest.length === 0 ? { token, ...last } : altered()
  }
  throw tooLarge()
}

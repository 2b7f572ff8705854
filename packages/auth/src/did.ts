import { base58 } from '@scure/base'
import { hasLength } from './bytes.js'
import { Cache } from './cache.js'
import { isSoundKey } from './ed25519/noble.js'
import { KithError } from './error.js'
import { dropInvisible } from './pasted.js'

const PREFIX = 'did:key:z'

/** Room for an RSA-4096 key, so that it can be refused by name. Base58 takes quadratic time. */
const MAX_LENGTH = 1024

/** Other key types, by the two bytes of their multicodec prefix. */
const OTHER_KEYS: Record<number, string> = {
  0xe701: 'secp256k1',
  0xea01: 'BLS12-381',
  0xeb01: 'BLS12-381',
  0xee01: 'BLS12-381',
  0xec01: 'X25519',
  0x8024: 'P-256',
  0x8124: 'P-384',
  0x8224: 'P-521',
  0x8324: 'Ed448',
  0x8524: 'RSA',
}

const publicKeys = /* @__PURE__ */ new Cache<Uint8Array>(4096)

/** The did:key of a 32-byte Ed25519 public key. */
export function publicKeyToDid(publicKey: Uint8Array): string {
  if (!hasLength(publicKey, 32))
    throw new KithError('invalid-value', 'An Ed25519 public key must be 32 bytes.')
  return PREFIX + base58.encode(Uint8Array.of(0xed, 0x01, ...publicKey))
}

/** The Ed25519 public key in a did:key. Spaces around it are ignored; any other kind of key is refused. */
export function didToPublicKey(did: string): Uint8Array {
  if (typeof did !== 'string') throw refusal('is not text')
  if (did.length > MAX_LENGTH) throw refusal('is too long')
  const clean = dropInvisible(did).trim()
  let publicKey = publicKeys.get(clean)
  if (!publicKey) publicKeys.set(clean, (publicKey = decode(clean)))
  return publicKey.slice()
}

/** Whether `did` is a sound Ed25519 did:key, written in the one way that `publicKeyToDid` writes it. */
export function isDid(did: string): boolean {
  try {
    didToPublicKey(did)
    return /^[\w:]+$/.test(did)
  } catch {
    return false
  }
}

function decode(did: string): Uint8Array {
  if (!did.startsWith(PREFIX)) {
    const method = /^did:([a-z\d]{1,16}):/.exec(did)?.[1]
    throw refusal(method && method !== 'key' ? `is a did:${method}` : `does not start with "${PREFIX}"`)
  }
  let bytes: Uint8Array
  try {
    bytes = base58.decode(did.slice(PREFIX.length))
  } catch {
    throw refusal('holds a character that is not base58')
  }
  const codec = ((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0)
  if (OTHER_KEYS[codec]) throw refusal(`holds a key of type ${OTHER_KEYS[codec]}`)
  if (codec !== 0xed01 || bytes.length !== 34) throw refusal('is cut off, mistyped or of an unknown key type')
  const publicKey = bytes.slice(2)
  if (!isSoundKey(publicKey)) throw refusal('holds no usable key (no curve point, or one of small order)')
  return publicKey
}

function refusal(cause: string): KithError {
  return new KithError('invalid-value', `This DID ${cause}. Kith needs an Ed25519 did:key, "did:key:z6Mk…".`)
}

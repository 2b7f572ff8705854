import * as crypto from 'node:crypto'
import { Cache } from '../cache.js'
import { isSoundKey, verify as verifyStrictly, type Signer } from './noble.js'

/** The DER that precedes an Ed25519 secret in PKCS #8 (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')

const publicKeys = new Cache<crypto.KeyObject>(4096)

/** Prepares a 32-byte secret for signing. Ed25519 is deterministic, so the bytes are the same as noble's. */
export function signer(secret: Uint8Array): Signer {
  // Not `Buffer.concat`, which would leave the secret in the pool that small buffers share.
  const der = Buffer.alloc(PKCS8_PREFIX.length + secret.length)
  der.set(PKCS8_PREFIX)
  der.set(secret, PKCS8_PREFIX.length)
  const key = crypto.createPrivateKey({ key: der, format: 'der', type: 'pkcs8' })
  const { x = '' } = crypto.createPublicKey(key).export({ format: 'jwk' })
  return {
    publicKey: new Uint8Array(Buffer.from(x, 'base64url')),
    sign: (message) => new Uint8Array(crypto.sign(null, message, key)),
  }
}

/**
 * Gives noble's verdict, faster. For a sound key, all that OpenSSL accepts (canonical R and S, the equation
 * without the cofactor) noble accepts too. The reverse does not hold, so noble decides the rest.
 */
export function verify(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean {
  const x = Buffer.from(publicKey).toString('base64url')
  let key = publicKeys.get(x)
  if (!key) {
    if (!isSoundKey(publicKey)) return false
    key = crypto.createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' })
    publicKeys.set(x, key)
  }
  return crypto.verify(null, message, key, signature) || verifyStrictly(signature, message, publicKey)
}

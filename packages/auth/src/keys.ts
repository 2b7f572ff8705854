import { isBytes, randomBytes } from '@noble/hashes/utils.js'
import { signer, verify } from '#ed25519'
import { hasLength } from './bytes.js'
import { publicKeyToDid } from './did.js'
import { KithError } from './error.js'

/** A source of random bytes. Tests pass a seeded one. */
export type Random = (length: number) => Uint8Array

/** An Ed25519 key: an identity, a space's key or an invite's key. */
export interface KeyPair {
  readonly did: string
  readonly publicKey: Uint8Array
  /** 32 bytes. Not enumerable, so that logging or serialising the pair does not show it. */
  readonly secret: Uint8Array
  /** The 64-byte signature of `message`. */
  sign(message: Uint8Array): Uint8Array
}

/** The key pair for a 32-byte secret, or a new random one. */
export function keyPair(secret: Uint8Array = randomBytes(32)): KeyPair {
  if (!hasLength(secret, 32)) throw new KithError('invalid-value', 'A secret key must be 32 bytes.')
  const own = new Uint8Array(secret)
  const { publicKey, sign } = signer(own)
  const pair: KeyPair = { did: publicKeyToDid(publicKey), publicKey, secret: own, sign }
  return Object.freeze(Object.defineProperty(pair, 'secret', { enumerable: false }))
}

/** Whether the signature holds, by one strict rule on every platform. Never throws. */
export function verifySignature(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean {
  return (
    hasLength(signature, 64) &&
    hasLength(publicKey, 32) &&
    isBytes(message) &&
    verify(signature, message, publicKey)
  )
}

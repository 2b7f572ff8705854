import { decrypt, encrypt, hmacSha256, sha256 } from '#primitives'
import { concat, utf8 } from './bytes.js'

const labels = new Map<string, Uint8Array>()

/** The parts behind a label that no other use of a hash, key or signature shares. */
export function labelled(context: string, ...parts: Uint8Array[]): Uint8Array {
  let label = labels.get(context)
  if (!label) labels.set(context, (label = utf8(`kith/1/${context}\0`)))
  return concat([label, ...parts])
}

/** SHA-256 of the labelled parts. */
export const digest = (context: string, ...parts: Uint8Array[]): Uint8Array =>
  sha256(labelled(context, ...parts))

/** A key for one purpose: HMAC-SHA-256 of the labelled parts. */
export const deriveKey = (secret: Uint8Array, context: string, ...parts: Uint8Array[]): Uint8Array =>
  hmacSha256(secret, labelled(context, ...parts))

/** ChaCha20-Poly1305 with a zero nonce: a key must seal one message only, so derive one for each. */
export const seal = (key: Uint8Array, plain: Uint8Array, associated?: Uint8Array): Uint8Array =>
  encrypt(key, plain, associated)

/** What `seal` was given, or `null` if the key is wrong or a byte has changed. */
export function unseal(key: Uint8Array, sealed: Uint8Array, associated?: Uint8Array): Uint8Array | null {
  try {
    return decrypt(key, sealed, associated)
  } catch {
    return null
  }
}

import * as ed from '@noble/ed25519'
import { sha512 } from '@noble/hashes/sha2.js'

// The synchronous API needs no `crypto.subtle`, which a page on plain http:// lacks.
ed.hashes.sha512 ??= sha512

/** A secret key, ready for use. */
export interface Signer {
  publicKey: Uint8Array
  sign: (message: Uint8Array) => Uint8Array
}

/** Prepares a 32-byte secret for signing. */
export function signer(secret: Uint8Array): Signer {
  return { publicKey: ed.getPublicKey(secret), sign: (message) => ed.sign(message, secret) }
}

/** The rule for every platform: RFC 8032 with canonical encodings and the cofactor, and no small-order key. */
export function verify(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean {
  return ed.verify(signature, message, publicKey, { zip215: false })
}

/** Whether the bytes are a canonical curve point that is not of small order, for which anyone could sign. */
export function isSoundKey(publicKey: Uint8Array): boolean {
  try {
    return !ed.Point.fromBytes(publicKey, false).isSmallOrder()
  } catch {
    return false
  }
}

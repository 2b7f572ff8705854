import { chacha20poly1305 } from '@noble/ciphers/chacha.js'
import { hmac } from '@noble/hashes/hmac.js'
import { sha256 as noble } from '@noble/hashes/sha2.js'

/** SHA-256. */
export const sha256: (bytes: Uint8Array) => Uint8Array = noble

/** HMAC-SHA-256. */
export const hmacSha256 = (key: Uint8Array, bytes: Uint8Array): Uint8Array => hmac(noble, key, bytes)

const NONCE = new Uint8Array(12)

/** ChaCha20-Poly1305 with a zero nonce. */
export const encrypt = (key: Uint8Array, plain: Uint8Array, associated?: Uint8Array): Uint8Array =>
  chacha20poly1305(key, NONCE, associated).encrypt(plain)

/** The reverse. It throws if the tag is wrong. */
export const decrypt = (key: Uint8Array, sealed: Uint8Array, associated?: Uint8Array): Uint8Array =>
  chacha20poly1305(key, NONCE, associated).decrypt(sealed)

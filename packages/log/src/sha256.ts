import { hmac } from '@noble/hashes/hmac.js'
import { sha256 as noble } from '@noble/hashes/sha2.js'

/** SHA-256. */
export const sha256: (bytes: Uint8Array) => Uint8Array = noble

/** HMAC-SHA-256. */
export const hmacSha256 = (key: Uint8Array, bytes: Uint8Array): Uint8Array => hmac(noble, key, bytes)

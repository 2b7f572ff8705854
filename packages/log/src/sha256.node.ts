import { createHmac, hash } from 'node:crypto'

/** SHA-256, by Node's own implementation, which is several times faster than JavaScript. */
export const sha256 = (bytes: Uint8Array): Uint8Array => hash('sha256', bytes, 'buffer')

/** HMAC-SHA-256, likewise. */
export const hmacSha256 = (key: Uint8Array, bytes: Uint8Array): Uint8Array =>
  createHmac('sha256', key).update(bytes).digest()

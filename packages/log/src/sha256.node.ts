import { hash } from 'node:crypto'

/** SHA-256, by Node's own implementation, which is several times faster than JavaScript. */
export const sha256 = (bytes: Uint8Array): Uint8Array => hash('sha256', bytes, 'buffer')

import { createCipheriv, createDecipheriv, createHmac, hash } from 'node:crypto'

/** SHA-256, by Node's own implementation, which is several times faster than JavaScript. */
export const sha256 = (bytes: Uint8Array): Uint8Array => hash('sha256', bytes, 'buffer')

/** HMAC-SHA-256, likewise. */
export const hmacSha256 = (key: Uint8Array, bytes: Uint8Array): Uint8Array =>
  createHmac('sha256', key).update(bytes).digest()

const [CIPHER, NONCE, TAG] = ['chacha20-poly1305', new Uint8Array(12), { authTagLength: 16 }] as const

/** ChaCha20-Poly1305 with a zero nonce, likewise. */
export function encrypt(key: Uint8Array, plain: Uint8Array, associated?: Uint8Array): Uint8Array {
  const cipher = createCipheriv(CIPHER, key, NONCE, TAG)
  if (associated) cipher.setAAD(associated, { plaintextLength: plain.length })
  const sealed = new Uint8Array(plain.length + TAG.authTagLength)
  sealed.set(cipher.update(plain))
  cipher.final()
  sealed.set(cipher.getAuthTag(), plain.length)
  return sealed
}

/** The reverse. It throws if the tag is wrong. */
export function decrypt(key: Uint8Array, sealed: Uint8Array, associated?: Uint8Array): Uint8Array {
  const body = sealed.subarray(0, -TAG.authTagLength)
  const cipher = createDecipheriv(CIPHER, key, NONCE, TAG).setAuthTag(sealed.subarray(body.length))
  if (associated) cipher.setAAD(associated, { plaintextLength: body.length })
  const { buffer, byteOffset, length } = cipher.update(body)
  cipher.final()
  return new Uint8Array(buffer, byteOffset, length)
}

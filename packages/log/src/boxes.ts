import { didToPublicKey, type KeyPair, type Random } from '@kith/auth'
import { ed25519, x25519 } from '@noble/curves/ed25519.js'
import type { Act } from './acts.js'
import { fromHex, toHex, utf8 } from './bytes.js'
import type { ContentKey } from './content.js'
import { deriveKey, digest, seal, unseal } from './seal.js'

type Sealing = Omit<Extract<Act, { type: 'seal' }>, 'type'>
type Box = Sealing['boxes'][number]
type Wrap = Extract<Act, { type: 'key' }>['wraps'][number]

/** The content key with these bytes. */
export const contentKey = (space: string, secret: Uint8Array): ContentKey => ({
  id: toHex(digest('key-id', fromHex(space), secret)),
  secret,
})

function keyWithId(space: string, id: string, secret: Uint8Array | null): ContentKey | null {
  const key = secret && contentKey(space, secret)
  return key?.id === id ? key : null
}

const boxKey = (shared: Uint8Array, ephemeral: Uint8Array, key: string, to: string): Uint8Array =>
  deriveKey(shared, 'key-box', ephemeral, fromHex(key), utf8(to))

/** Seals keys to DIDs, by X25519 between one fresh key and each DID's converted Ed25519 key. */
export function sealKeys(wanted: ReadonlyMap<string, readonly ContentKey[]>, random: Random): Sealing {
  const secret = random(32)
  const ephemeral = x25519.getPublicKey(secret)
  const boxes = [...wanted].flatMap(([to, keys]) => {
    const shared = x25519.getSharedSecret(secret, ed25519.utils.toMontgomery(didToPublicKey(to)))
    return keys.map(({ id, secret }) => ({
      key: id,
      to,
      sealed: seal(boxKey(shared, ephemeral, id, to), secret),
    }))
  })
  return { ephemeral, boxes }
}

/** The key in a box, or `null` if the box does not hold the key that it claims to. */
export function openBox(space: string, ephemeral: Uint8Array, box: Box, holder: KeyPair): ContentKey | null {
  let shared: Uint8Array
  try {
    shared = x25519.getSharedSecret(ed25519.utils.toMontgomerySecret(holder.secret), ephemeral)
  } catch {
    return null
  }
  return keyWithId(space, box.key, unseal(boxKey(shared, ephemeral, box.key, box.to), box.sealed))
}

const wrapKey = (outer: ContentKey, inner: string): Uint8Array =>
  deriveKey(outer.secret, 'key-wrap', fromHex(inner))

/** Seals an older key under a newer one. */
export const wrap = (outer: ContentKey, inner: ContentKey): Wrap => ({
  key: inner.id,
  sealed: seal(wrapKey(outer, inner.id), inner.secret),
})

/** The key that `wrap` sealed, or `null` if it is not the one claimed. */
export const unwrap = (space: string, outer: ContentKey, { key, sealed }: Wrap): ContentKey | null =>
  keyWithId(space, key, unseal(wrapKey(outer, key), sealed))

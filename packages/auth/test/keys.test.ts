import { createHash } from 'node:crypto'
import { Point, utils } from '@noble/ed25519'
import { base58 } from '@scure/base'
import { EdKeypair } from '@ucans/ucans'
import { describe, expect, test } from 'vitest'
import { Cache } from '../src/cache.js'
import * as noble from '../src/ed25519/noble.js'
import * as node from '../src/ed25519/node.js'
import { didToPublicKey, keyPair, publicKeyToDid, verifySignature } from '../src/index.js'
import { failure, guest, key, owner, utf8 } from './fixtures.js'

const { p: P, n: L } = Point.CURVE()
const toBytes = (n: bigint) => new Uint8Array(Buffer.from(n.toString(16).padStart(64, '0'), 'hex').reverse())
const toNumber = (bytes: Uint8Array) => BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`)
const message = utf8('message')

/** The eight points of small order: the multiples of L·Q, for a point Q of full order. */
function smallOrderPoints(): Point[] {
  for (let y = 2n; ; y++) {
    if (!noble.isSoundKey(toBytes(y))) continue
    const q = Point.fromBytes(toBytes(y))
    const t = q.multiply(L - 1n).add(q)
    if (!t.double().double().is0()) return Array.from({ length: 8 }, (_, i) => t.multiply(BigInt(i), false))
  }
}

const torsion = smallOrderPoints()
const nonCanonical = [toBytes(P + 1n), toBytes(P), toBytes(1n + (1n << 255n))]

/** A signature for any encodings of R and A, with S = r + k·a. */
function craft(R: Uint8Array, r: bigint, A: Uint8Array, a: bigint, excess = 0n): Uint8Array {
  const k = toNumber(createHash('sha512').update(R).update(A).update(message).digest())
  return Uint8Array.of(...R, ...toBytes(((r + k * a) % L) + excess))
}

test('Node and browsers derive the same keys and signatures', () => {
  for (let seed = 0; seed < 16; seed++) {
    const [a, b] = [node.signer(key(seed).secret), noble.signer(key(seed).secret)]
    const text = new Uint8Array(seed * 50).fill(seed)
    expect([a.publicKey, a.sign(text)]).toStrictEqual([b.publicKey, b.sign(text)])
  }
})

describe.each([
  ['Node', node.verify],
  ['a browser', noble.verify],
])('the rule in %s', (_, verify) => {
  const { scalar: a, point } = utils.getExtendedPublicKey(owner.secret)
  const A = owner.publicKey
  const R = Point.BASE.multiply(7n)

  test('accepts a signature for its message and key alone', () => {
    const signature = owner.sign(message)
    expect([
      verify(signature, message, A),
      verify(signature, utf8('other'), A),
      verify(signature, message, guest.publicKey),
    ]).toEqual([true, false, false])
  })

  test('accepts a small-order part in R or in the key', () => {
    for (const t of torsion) {
      const mixed = point.add(t).toBytes()
      expect(verify(craft(R.add(t).toBytes(), 7n, A, a), message, A)).toBe(true)
      expect(verify(craft(t.toBytes(), 0n, A, a), message, A)).toBe(true)
      expect(verify(craft(R.toBytes(), 7n, mixed, a), message, mixed)).toBe(true)
    }
  })

  test('refuses small-order and non-canonical keys', () => {
    for (const weak of [...torsion.map((t) => t.toBytes()), ...nonCanonical]) {
      expect(verify(craft(R.toBytes(), 7n, weak, 0n), message, weak)).toBe(false)
    }
  })

  test('refuses a non-canonical R or S', () => {
    for (const bad of nonCanonical) expect(verify(craft(bad, 0n, A, a), message, A)).toBe(false)
    for (const excess of [L, 2n * L, 8n * L])
      expect(verify(craft(R.toBytes(), 7n, A, a, excess), message, A)).toBe(false)
  })
})

test('verifySignature never throws', () => {
  const good = [owner.sign(message), message, owner.publicKey] as const
  expect(verifySignature(...good)).toBe(true)
  for (const bad of [
    null,
    'text',
    new Uint8Array(3),
    new Uint8Array(32).fill(255),
    new Uint8Array(64).fill(255),
  ]) {
    for (const at of [0, 1, 2])
      expect(verifySignature(...(good.with(at, bad as never) as Parameters<typeof verifySignature>))).toBe(
        false,
      )
  }
})

test('a key pair is random by default, and keeps its own copy of a secret', () => {
  expect(keyPair().did).not.toBe(keyPair().did)
  const secret = Buffer.from(owner.secret)
  const pair = keyPair(secret)
  secret.fill(0)
  expect(pair.secret).toEqual(owner.secret)
  expect(failure(() => keyPair(new Uint8Array(31))).code).toBe('invalid-value')
})

describe('a DID', () => {
  const did = (...bytes: number[]) => `did:key:z${base58.encode(Uint8Array.from(bytes))}`

  test('is the one that the UCAN library gives', () => {
    const stock = EdKeypair.fromSecretKey(Buffer.concat([owner.secret, owner.publicKey]).toString('base64'))
    expect(owner.did).toBe(stock.did())
  })

  test('gives a fresh copy of its key, spaces or not', () => {
    didToPublicKey(owner.did).fill(0)
    expect(didToPublicKey(` \t${owner.did}\u200b\n`)).toEqual(owner.publicKey)
  })

  test.each([
    [/secp256k1/, did(0xe7, 1, 2, ...owner.publicKey)],
    [/P-256/, did(0x80, 0x24, 2, ...owner.publicKey)],
    [/X25519/, did(0xec, 1, ...owner.publicKey)],
    [/RSA/, did(0x85, 0x24, ...new Uint8Array(526).fill(7))],
    [/did:web/, 'did:web:example.com'],
    [/cut off/, owner.did.slice(0, -1)],
    [/base58/, `${owner.did}0`],
    [/no curve point/, publicKeyToDid(toBytes(2n))],
    [/no curve point/, publicKeyToDid(toBytes(P + 3n))],
    [/small order/, publicKeyToDid(torsion[3].toBytes())],
    [/too long/, owner.did.repeat(100)],
  ])('is refused with %s', (cause, text) => {
    expect(failure(() => didToPublicKey(text))).toMatchObject({
      code: 'invalid-value',
      message: expect.stringMatching(cause),
    })
  })
})

test('a cache forgets its oldest values past its limit', () => {
  const cache = new Cache<number>(5, (name) => name.length)
  for (const name of ['aa', 'bb', 'bb', 'c', 'dd']) cache.set(name, 1)
  expect(['aa', 'bb', 'c', 'dd'].map((name) => cache.get(name))).toEqual([undefined, 1, 1, 1])
})

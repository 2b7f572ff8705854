import { expect, it } from 'vitest'
import * as page from '../src/primitives.js'
import * as node from '../src/primitives.node.js'

const bytes = (length, seed) => Uint8Array.from({ length }, (_, at) => (at * 31 + seed) % 256)
const hex = (value) => Buffer.from(value).toString('hex')
const key = bytes(32, 1)

it.each([0, 1, 15, 16, 64, 65, 70_000])('gives the same in Node as in a page, for %i bytes', (length) => {
  const plain = bytes(length, 2)
  expect(hex(node.sha256(plain))).toBe(hex(page.sha256(plain)))
  expect(hex(node.hmacSha256(key, plain))).toBe(hex(page.hmacSha256(key, plain)))
  for (const associated of [undefined, bytes(0, 0), bytes(21, 3)]) {
    const sealed = node.encrypt(key, plain, associated)
    expect(hex(sealed)).toBe(hex(page.encrypt(key, plain, associated)))
    for (const { decrypt } of [node, page]) {
      expect(hex(decrypt(key, sealed, associated))).toBe(hex(plain))
      const altered = sealed.map((byte, at) => (at ? byte : byte ^ 1))
      for (const wrong of [altered, sealed.subarray(1), sealed.subarray(0, 4)])
        expect(() => decrypt(key, wrong, associated)).toThrow()
      expect(() => decrypt(key, sealed, bytes(1, 9))).toThrow()
    }
  }
})

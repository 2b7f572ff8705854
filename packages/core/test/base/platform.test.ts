import { expect, it } from 'vitest'
import { realPlatform } from '../../src/base/platform/platform.js'

it('never gives the same random bytes twice, and each caller owns what it gets', () => {
  const lengths = Array.from({ length: 3000 }, (_, n) => [16, 12, 32, 8][n % 4])
  const drawn = lengths.map(realPlatform.random)
  expect(drawn.map(({ buffer }) => buffer.byteLength)).toEqual(lengths)
  const words = drawn.flatMap((bytes) => Buffer.from(bytes).toString('hex').match(/.{16}/g)!)
  expect(new Set(words).size).toBe(words.length)
})

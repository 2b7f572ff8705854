// The positions that order a collection's items.
import fc from 'fast-check'
import { describe, it } from 'vitest'
import { after, asPosition, between } from '../../src/data/collection/position.js'

describe('items added apart', () => {
  it('get valid, short and rising positions, whatever came last', () => {
    const step = fc.tuple(fc.constantFrom('aaa', 'z1V'), fc.constantFrom('aaa', 'a1a', '111'), fc.nat(70))
    const first = fc.constantFrom(null, 'a0', 'Zz', 'a5aaa', 'a5aaaz', 'a5aaaa1aaaB', 'z'.repeat(30))
    fc.assert(
      fc.property(first, fc.array(step), (last, steps) => {
        const room = (last?.length ?? 0) > 20 ? Infinity : 20
        for (const [person, feed, count] of steps) {
          for (let i = 0; i <= count; i++) {
            const next = count === 0 ? between(last, null, feed) : after(last, [person, feed])
            if (asPosition(next) !== next || next <= (last ?? '') || next.length > room) return false
            last = next
          }
        }
      }),
      { seed: 1, numRuns: 100 },
    )
  })
})

// The edits by which updateText gets from one text to another.
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { differences } from '../../src/data/drafts/difference.js'

describe('updateText', () => {
  const apply = (before, after) =>
    differences(before, after).reduce(
      (text, { from, fromEnd, to, toEnd }) =>
        text.slice(0, from) + after.slice(to, toEnd) + text.slice(fromEnd),
      before,
    )
  const size = (before, after) =>
    differences(before, after).reduce(
      (sum, { from, fromEnd, to, toEnd }) => sum + fromEnd - from + toEnd - to,
      0,
    )
  const random = (unit, length, seed) =>
    fc.sample(fc.noBias(fc.constantFrom(...unit)), { seed, numRuns: length }).join('')

  it('finds edits that lead to the new text, and split no character', () => {
    const text = fc.string({
      unit: fc.constantFrom('a', 'b', ' ', '\n', '🌱', '🌲', '𐌱', 'word '.repeat(30)),
      maxLength: 60,
      size: 'max',
    })
    fc.assert(
      fc.property(text, text, (before, after) => {
        const whole = differences(before, after).every(
          (gap) =>
            before.slice(gap.from, gap.fromEnd).isWellFormed() &&
            after.slice(gap.to, gap.toEnd).isWellFormed(),
        )
        return whole && apply(before, after) === after
      }),
      { seed: 4, numRuns: 300 },
    )
  })

  it('writes unrelated texts in a few splices', () => {
    for (const unit of [
      'abcdefghijklmnopqrstuvwxyz',
      'abcdefghij  ',
      'ab',
      'abc \n',
      ['the ', 'a ', 'fox ', 'of ', 'it.\n'],
    ]) {
      const [before, after] = [1, 2].map((seed) => random(unit, 20_000, seed).slice(0, 20_000))
      expect(apply(before, after) === after).toBe(true)
      expect(differences(before, after).length).toBeLessThan(2000)
    }
  })

  it('keeps scattered edits to a long text small', () => {
    for (const unit of ['abcdefghij  ', 'abcdefghijklmnopqrstuvwxyz     \n', '字文漢語言書']) {
      const before = random(unit, 20_000, 1)
      for (const every of unit.includes(' ') ? [9000, 25] : [9000, 200]) {
        const after = before.replace(/[^]/g, (one, at) => (at % every === 7 ? '#' : one))
        expect(apply(before, after) === after).toBe(true)
        expect(size(before, after)).toBeLessThanOrEqual(4 * Math.ceil(20_000 / every))
      }
    }
  })
})

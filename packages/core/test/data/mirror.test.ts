// How a field's text and a stored one keep their places while they drift apart.
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { Mirror } from '../../src/data/drafts/mirror.js'

const spliced = (whole, { at, count, text }) => whole.slice(0, at) + text + whole.slice(at + count)

function showing(text, isOneLine = false) {
  const mirror = new Mirror(isOneLine)
  mirror.follow(text, () => [])
  mirror.show(0, 0)
  return mirror
}

/** Types, so that the field shows `value` with its caret at the `|`. Gives the edits as lists. */
const type = (mirror, value) => mirror.edit(value.replace('|', ''), value.indexOf('|')).map(Object.values)

it.each([
  ['aaa', 'aa|aa', [[1, 0, 'a']]],
  ['aaa', 'a|a', [[1, 1, '']]],
  ['one two', 'one 2|', [[4, 3, '2']]],
  ['🌱', '🌲|', [[0, 2, '🌲']]],
  ['🌱', '|𐌱', [[0, 2, '𐌱']]],
  ['same', 'same|', []],
])('takes %j to %j by the edit at the caret', (text, value, edits) => {
  expect(type(showing(text), value)).toEqual(edits)
})

it('keeps the line breaks that a field cannot show, until their neighbours go', () => {
  const [area, line] = [showing('a\r\nb\rc'), showing('a\r\nb\nc\n', true)]
  expect([area.shown, line.shown]).toEqual(['a\nb\nc', 'abc'])
  for (const value of ['a\nb!|\nc', 'a|b!\nc']) type(area, value)
  type(line, 'ab!|c')
  expect([area.text, line.text]).toEqual(['ab!\rc', 'a\r\nb!\nc\n'])
  expect([type(line, '|'), line.text]).toEqual([[[0, 8, '']], ''])
})

it('moves a caret among equal letters by the edit that was recorded, and ignores a record that does not fit', () => {
  const caretAfter = (recorded) => {
    const mirror = showing('aaa')
    mirror.follow('aaaa', () => [recorded])
    return [mirror.show(1, 1), mirror.shown]
  }
  expect(caretAfter({ at: 0, count: 0, text: 'a' })).toEqual([[2, 2], 'aaaa'])
  expect(caretAfter({ at: 3, count: 0, text: 'a' })).toEqual([[1, 1], 'aaaa'])
  expect(caretAfter({ at: 0, count: 0, text: 'b' })[1]).toBe('aaaa')
})

it('loses no letter of either side, and keeps a selection on its letters, under random edits', () => {
  const act = fc.tuple(...[2, 99, 3, 3].map((most) => fc.noBias(fc.nat(most))))
  const check = (acts) => {
    // Each letter is used once, so that what should be left, and in what order, can be told from the letters alone.
    let next = 0x4e00
    const fresh = (length) => Array.from({ length }, () => String.fromCharCode(next++)).join('')
    let stored = fresh(8)
    const mirror = showing(stored)
    const only = (text, others) => [...text].filter((letter) => others.includes(letter)).join('')
    for (const [what, place, most, length] of acts) {
      const whole = what === 0 ? stored : mirror.shown
      const at = place % (whole.length + 1)
      const edit = { at, count: Math.min(most, whole.length - at), text: fresh(length) }
      const gone = whole.slice(at, at + edit.count)
      if (what === 0) mirror.follow((stored = spliced(stored, edit)), () => [edit])
      else if (what === 1) {
        const staying = [...stored].filter((letter) => !gone.includes(letter)).join('')
        stored = mirror.edit(spliced(whole, edit), at + length).reduce(spliced, stored)
        expect([stored.replace(edit.text, ''), stored.length]).toEqual([staying, staying.length + length])
        expect(only(stored, mirror.shown)).toBe(only(mirror.shown, stored))
      } else {
        const [start, end] = mirror.show(at, at + edit.count)
        expect([mirror.shown, only(stored.slice(start, end), whole)]).toEqual([stored, only(gone, stored)])
        expect(only(stored.slice(0, start), whole)).toBe(only(whole.slice(0, at), stored))
      }
      expect(mirror.text).toBe(stored)
    }
  }
  fc.assert(fc.property(fc.array(act, { minLength: 20, maxLength: 40 }), check), { seed: 3, numRuns: 200 })
})

it('follows a text that either side has changed in several places at once', () => {
  const text = fc.string({ unit: fc.constantFrom(...'abc 🌱'), maxLength: 12 })
  const check = (before, after) => {
    const [typed, followed] = [showing(before), showing(before)]
    expect(typed.edit(after, after.length).reduce(spliced, before)).toBe(after)
    followed.follow(after, () => [])
    expect([typed.text, followed.text]).toEqual([after, after])
  }
  fc.assert(fc.property(text, text, check), { seed: 3, numRuns: 300, examples: [['two', ' second ']] })
})

import { generateKeyBetween } from 'fractional-indexing'

const DIGITS = '123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'
const FIRST = 'a0'

/** The whole part of a position, whose length its first letter gives; `''` if it has none. */
function wholeOf(position: string): string {
  const head = position.charCodeAt(0)
  const length = 2 + (head >= 97 ? head - 97 : 90 - head)
  return /^[B-Za-z]/.test(position) && position.length >= length ? position.slice(0, length) : ''
}

/** A position from the log, or the first position if a modified client wrote something else. */
export function asPosition(value: unknown): string {
  if (typeof value !== 'string' || !/^[0-9A-Za-z]+$/.test(value)) return FIRST
  const whole = wholeOf(value)
  // A fraction never ends in 0.
  return whole === value || (whole && !value.endsWith('0')) ? value : FIRST
}

/** Digits that make one writer's positions differ from those that others pick, given some random hex. */
export const markOf = (hex: string): string =>
  [0, 4, 8].map((at) => DIGITS[parseInt(hex.slice(at, at + 4), 16) % DIGITS.length]).join('')

function countOn(last: string, [mark, ...inner]: readonly string[]): string {
  const whole = wholeOf(last)
  if (mark && whole && last.startsWith(mark, whole.length))
    return whole + mark + countOn(last.slice(whole.length + mark.length), inner)
  const next = generateKeyBetween(whole || FIRST, null)
  if (mark) return next + mark + countOn('', inner)
  return next.endsWith('0') ? `${next.slice(0, -1)}1` : next
}

/**
 * A position after the last one. It is a count, then each of `marks` with a count of its own. A writer counts on
 * behind those of its marks that `last` has, so a run of additions shares a start that no other writer's has.
 */
export function after(last: string | null, marks: readonly string[]): string {
  const position = countOn(last ?? '', marks)
  return last === null || position > last ? position : between(last, null, marks[0])
}

/** `after` for one writer. While it goes on from its own last position, only the last digit moves, until that has to carry. */
export function appender(marks: readonly string[]): (last: string | null) => string {
  let counted: string | null = null
  return (last) => {
    const digit = last !== null && last === counted && DIGITS[DIGITS.indexOf(last.at(-1)!) + 1]
    // `join` gives a flat string.
    if (digit) return (counted = [last.slice(0, -1), digit].join(''))
    counted = countOn(last ?? '', marks)
    return last === null || counted > last ? counted : after(last, marks)
  }
}

/** A position between two others, where `null` is either end of the collection. */
export function between(before: string | null, after: string | null, mark: string): string {
  let position = generateKeyBetween(before, after)
  while (after !== null && position + mark >= after) position = generateKeyBetween(before, position)
  return position + mark
}

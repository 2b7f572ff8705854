import { generateKeyBetween } from 'fractional-indexing'

const DIGITS = '123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'
const FIRST = 'a0'

/** A position from the log, or the first position if a modified client wrote something else. */
export function asPosition(value: unknown): string {
  if (typeof value !== 'string' || !/^[B-Za-z][0-9A-Za-z]+$/.test(value)) return FIRST
  // The first letter gives the length of the whole part. A fraction never ends in 0.
  const head = value.charCodeAt(0)
  const whole = 2 + (head >= 97 ? head - 97 : 90 - head)
  return value.length === whole || (value.length > whole && !value.endsWith('0')) ? value : FIRST
}

/** Digits that make one feed's positions differ from those that others pick for the same gap. */
export const markOf = (feed: string): string =>
  [0, 4, 8].map((at) => DIGITS[parseInt(feed.slice(at, at + 4), 16) % DIGITS.length]).join('')

/** A position between two others, where `null` is either end of the collection. */
export function between(before: string | null, after: string | null, mark: string): string {
  let position = generateKeyBetween(before, after)
  while (after !== null && position + mark >= after) position = generateKeyBetween(before, position)
  return position + mark
}

import { KithError } from './error.js'

/** A number of seconds, a moment, or text such as `'7d'`, `'90 min'` or `'1h 30m'`. */
export type Duration = number | Date | string

/** The last second of the year 9999, in ms. Every time in a grant lies before it. */
export const END_OF_TIME = 253_402_300_799_000

const DAY = 86_400_000

const UNITS: [name: RegExp, ms: number][] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, DAY],
  [/^(w|wks?|weeks?)$/, 7 * DAY],
  [/^(mos?|months?)$/, 30 * DAY],
  [/^(y|yrs?|years?)$/, 365 * DAY],
]

/** When a duration that starts at `now` ends, in whole ms since the epoch. It must end after `now`. */
export function deadline(duration: Duration, now: number): number {
  const time = Math.round(duration instanceof Date ? duration.getTime() : now + length(duration))
  if (Number.isNaN(time)) {
    throw new KithError(
      'invalid-value',
      "This is not a duration. Give a number of seconds, a Date, or text such as '7d' or '90 min'.",
    )
  }
  if (!(time > now)) throw new KithError('invalid-value', 'The duration must end in the future.')
  if (time >= END_OF_TIME) {
    throw new KithError(
      'invalid-value',
      'The duration ends after the year 9999. A number counts seconds from now; for a moment, give a Date.',
    )
  }
  return time
}

/** In ms; NaN for nonsense. */
function length(duration: unknown): number {
  if (typeof duration === 'number') return duration * 1000
  if (typeof duration !== 'string' || duration.length > 100) return NaN
  const text = duration.trim().toLowerCase()
  if (/^\d*\.?\d+$/.test(text)) return Number(text) * 1000
  let total = 0
  const rest = text.replace(/(\d*\.?\d+)\s*([a-z]+)[\s,]*(?:and\s+)?/gy, (_, count: string, unit: string) => {
    total += Number(count) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN)
    return ''
  })
  return text && !rest ? total : NaN
}

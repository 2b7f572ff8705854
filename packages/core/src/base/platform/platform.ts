import { openSocket } from '#platform'
import type { Platform } from '../../api/platform.js'

const LONGEST_TIMER = 2 ** 31 - 1

/** The size of a salt. Asking the system for one costs about as much as asking for a thousand bytes. */
const SMALL = 16
let pool = new Uint8Array()

/** Salts and ids come from a pool, each byte once. Keys are longer, and are never held ahead of their use. */
function random(length: number): Uint8Array {
  if (length > SMALL) return crypto.getRandomValues(new Uint8Array(length))
  if (pool.length < length) pool = crypto.getRandomValues(new Uint8Array(1024))
  const bytes = pool.slice(0, length)
  pool = pool.subarray(length)
  return bytes
}

/** The real clock, timers, randomness and sockets. */
export const realPlatform: Platform = {
  now: () => Date.now(),
  random,
  after(ms, run, background) {
    const timer = setTimeout(run, Math.min(ms, LONGEST_TIMER))
    if (background) timer.unref?.()
    return () => clearTimeout(timer)
  },
  openSocket,
}

/** The wait before try number `failures + 1`: it doubles up to 30 s, with jitter so that clients spread out. */
export const backOff = (platform: Platform, failures: number): number =>
  Math.min(30_000, 250 * 2 ** failures) * (0.5 + platform.random(1)[0] / 510)

/** Long work gives way to the page after about this many ms. */
export const SLICE_MS = 12

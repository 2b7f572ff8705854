import { base64urlnopad } from '@scure/base'

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_'

/** `i`, twelve random characters, and three that check them, by FNV-1a. */
function idOf(random: string): string {
  let sum = 0x811c9dc5
  for (let i = 0; i < random.length; i++) sum = Math.imul(sum ^ random.charCodeAt(i), 0x01000193)
  // `join` gives a flat string, which does not keep the other random characters alive.
  return ['i', random, ALPHABET[sum >>> 26], ALPHABET[(sum >>> 20) & 63], ALPHABET[(sum >>> 14) & 63]].join(
    '',
  )
}

/** Whether an id is one that `add` made, in any collection, and not an app's own that looks like one. */
export const isMadeId = (id: string): boolean => id.length === 16 && id === idOf(id.slice(1, 13))

/** Gives new item ids. It draws random bytes for many at a time. */
export function idMaker(random: (count: number) => Uint8Array): () => string {
  let drawn = ''
  return () => {
    drawn ||= base64urlnopad.encode(random(9 * 40))
    const id = idOf(drawn.slice(0, 12))
    drawn = drawn.slice(12)
    return id
  }
}

/** The most characters in an id of an app's own. */
export const MAX_ID = 256

/** Whether release 1 takes an id. */
export const isShortId = (id: unknown): id is string => typeof id === 'string' && /^[\w-]{1,64}$/.test(id)

/** Whether an id may be in the log. The bound leaves room for an author's scope, and for pairs of surrogates. */
export const isLoggedId = (id: unknown): id is string =>
  typeof id === 'string' && id !== '' && id.length <= 3 * MAX_ID && !/\p{Surrogate}/u.test(id)

/** Whether an app's id or name has 1 to `MAX_ID` whole characters. */
export const isOwnId = (id: unknown): id is string =>
  isLoggedId(id) && (id.length <= MAX_ID || [...id].length <= MAX_ID)

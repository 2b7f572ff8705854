/** Drops the characters that mail and chat programs slip into long words: soft hyphens, zero-width marks. */
export function dropInvisible(text: string): string {
  return text.replace(/\p{Cf}/gu, '')
}

/**
 * Undoes percent-encoding, up to three layers of it, as redirectors add one each. Only ASCII is decoded, since
 * ids and tokens hold nothing else; so, unlike `decodeURIComponent`, a stray `%` elsewhere does no harm.
 */
export function percentDecode(text: string): string {
  for (let layer = 0; layer < 3; layer++) {
    text = text.replace(/%([0-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
  }
  return text
}

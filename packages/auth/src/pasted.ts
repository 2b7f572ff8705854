/**
 * Drops what nobody sees in a text: the soft hyphens and zero-width marks that mail and chat programs slip into
 * long words, a terminal's colours, and the mark and zero bytes of a UTF-16 file that was read as UTF-8.
 */
export function dropInvisible(text: string): string {
  // eslint-disable-next-line no-control-regex
  return text.replace(/^\ufffd+|[\p{Cf}\0]/gu, '').replace(/\x1b\[[\d;]*m/g, '')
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

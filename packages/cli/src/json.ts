/** What `JSON.stringify` leaves as it is, and a terminal may act on: DEL, C1, line separators, bidi controls. */
const UNSAFE = /[\x7f-\x9f\p{Zl}\p{Zp}\p{Bidi_Control}]/gu

const withBytes = (_key: string, value: unknown): unknown =>
  value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value

/** JSON that parses to the same text and cannot control a terminal. Bytes are base64. */
export const safeJson = (value: unknown, indent = 0): string =>
  JSON.stringify(value, withBytes, indent).replace(
    UNSAFE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )

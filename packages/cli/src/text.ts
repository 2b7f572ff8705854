import { isAscii, isUtf8 } from 'node:buffer'

/** How wide a character's units are, and in which order their bytes come. */
interface Layout {
  width: 2 | 4
  isLittle: boolean
}

/** UTF-32 comes first, because its little-endian mark begins with that of UTF-16. */
const WIDE: Layout[] = [
  { width: 4, isLittle: true },
  { width: 4, isLittle: false },
  { width: 2, isLittle: true },
  { width: 2, isLittle: false },
]
const BYTE_ORDER_MARK = 0xfeff

/** Control characters, but for white space, a terminal's escape, and the end-of-file mark of DOS. */
// eslint-disable-next-line no-control-regex
const BINARY = /[\x01-\x08\x0e-\x19\x1c-\x1f]/
// eslint-disable-next-line no-control-regex
const NOT_SHOWN = /\x1b\[[\d;]*m|[\0\x1a\ufeff]/g

function unitsOf(bytes: Buffer, { width, isLittle }: Layout): number[] {
  return Array.from({ length: Math.floor(bytes.length / width) }, (_, index) =>
    isLittle ? bytes.readUIntLE(index * width, width) : bytes.readUIntBE(index * width, width),
  )
}

function decode(bytes: Buffer): string {
  // Without its zero bytes this is also the text of any wide form, and of a file in which `>>` has mixed them.
  if (isAscii(bytes) && !BINARY.test(bytes.toString())) return bytes.toString()
  for (const layout of WIDE) {
    const start = unitsOf(bytes.subarray(0, 256), layout)
    const ascii = start.filter((unit) => unit > 0 && unit < 0x80)
    if (start[0] !== BYTE_ORDER_MARK && ascii.length * 2 <= start.length) continue
    return unitsOf(bytes, layout)
      .map((unit) => (unit > 0x10ffff ? '\ufffd' : String.fromCodePoint(unit)))
      .join('')
  }
  // Links are ASCII, so a wrong guess at a code page changes only the words around one.
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1')
}

/** A file's text, in UTF-8, UTF-16, UTF-32 or a code page, with or without a byte-order mark. `null` if it is not text. */
export function textOf(bytes: Buffer): string | null {
  const text = decode(bytes)
  return BINARY.test(text) ? null : text.replace(NOT_SHOWN, '')
}

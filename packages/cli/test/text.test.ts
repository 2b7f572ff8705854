import { expect, test } from 'vitest'
import { textOf } from '../src/text.js'

const TEXT = 'Zoë wrote:\r\nhttps://app.example/doc/automerge:abc#access=eyJ.x.y~z\r\n'

const utf16 = (text: string) => Buffer.from(text, 'utf16le')
const utf32 = (text: string) => Buffer.from(Uint32Array.from(text, (one) => one.codePointAt(0)!).buffer)

const encodings = {
  'UTF-8': (text: string) => Buffer.from(text),
  'UTF-16 LE': utf16,
  'UTF-16 BE': (text: string) => utf16(text).swap16(),
  'UTF-32 LE': utf32,
  'UTF-32 BE': (text: string) => utf32(text).swap32(),
}

test.each(Object.entries(encodings))('%s is read with and without a byte-order mark', (_, encode) => {
  for (const text of [TEXT, `リスト 🚆 ${TEXT}`])
    for (const mark of ['', '\ufeff']) expect(textOf(encode(mark + text))).toBe(text)
  expect(textOf(encode('\ufeff'))).toBe('')
})

test.each([
  ['a code page', Buffer.from(TEXT, 'latin1')],
  ['the end-of-file mark of DOS', Buffer.from(`${TEXT}\x1a`)],
  ["a terminal's colours", Buffer.from(`\x1b[32m${TEXT}\x1b[0m`)],
])('text is read despite %s', (_, bytes) => {
  expect(textOf(bytes)).toBe(TEXT)
})

test.each(['Link:\r\n', 'Link: \r\n'])('UTF-16 that was appended to the ASCII %j is read', (start) => {
  const link = TEXT.slice(TEXT.indexOf('https'))
  expect(textOf(Buffer.concat([Buffer.from(start), utf16(link)]))).toContain(link.trim())
})

test('other bytes are no text', () => {
  expect(textOf(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)))).toBeNull()
})

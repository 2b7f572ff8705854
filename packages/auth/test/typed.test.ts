import { stringifyAutomergeUrl, type BinaryDocumentId } from '@automerge/automerge-repo/slim'
import { describe, expect, test } from 'vitest'
import {
  deadline,
  inviteLink,
  parseInvite,
  parseUrl,
  phraseToSecret,
  secretToPhrase,
  spaceUrl,
  type Duration,
} from '../src/index.js'
import { failure, invite, NOW, root, space } from './fixtures.js'

describe('a URL', () => {
  test.each([space.publicKey, new Uint8Array(16).fill(9, 2)])("is automerge-repo's (%#)", (id) => {
    const url = stringifyAutomergeUrl(id as BinaryDocumentId)
    expect(spaceUrl(id)).toBe(url)
    for (const text of [url, ` ${url}\n`, url.slice(10), encodeURIComponent(url), url.replace('a', 'A')]) {
      expect(parseUrl(text)).toEqual({ url, id })
    }
  })

  test.each([
    [/empty/, 'automerge:'],
    [/cut off/, root.url.slice(0, -1)],
    [/mistyped/, `${root.url}!`],
    [/20 bytes/, stringifyAutomergeUrl(new Uint8Array(20) as BinaryDocumentId)],
    [/too long/, 'a'.repeat(100_000)],
    [/invite link/, inviteLink('', invite)],
  ])('is refused with %s', (cause, text) => {
    expect(failure(() => parseUrl(text))).toMatchObject({
      code: 'invalid-value',
      message: expect.stringMatching(cause),
    })
  })
})

test('a link and a URL are read from a UTF-16 file that was read as UTF-8', () => {
  const misread = (text: string) => Buffer.from(`\ufeff${text}\r\n`, 'utf16le').toString()
  expect(parseInvite(misread(inviteLink('https://app.example', invite))).grant.id).toBe(invite.grant.id)
  expect(parseUrl(misread(root.url)).url).toBe(root.url)
})

describe('a phrase', () => {
  const secret = space.publicKey
  const words = secretToPhrase(secret).split(' ')

  test('is the BIP-39 form of the secret', () => {
    expect(secretToPhrase(new Uint8Array(32))).toBe(`${'abandon '.repeat(23)}art`)
  })

  test.each([
    ['clean', words.join(' ')],
    ['in capitals', words.join(' ').toUpperCase()],
    ['one word a line', `${words.join('\r\n')}\n`],
    ['numbered', words.map((word, i) => `${i + 1}. ${word}`).join('\n')],
    ['numbered tightly', words.map((word, i) => `${i + 1})${word}`).join(' ')],
    [
      'in two columns',
      words
        .slice(0, 12)
        .map((word, i) => `${i + 1}. ${word}\t${i + 13}. ${words[i + 12]}`)
        .join('\n'),
    ],
    ['from a UTF-16 file read as UTF-8', Buffer.from(`\ufeff${words.join('\r\n')}`, 'utf16le').toString()],
    ['from a code page read as UTF-8', Buffer.from(words.join('\u00a0'), 'latin1').toString()],
    ["with a terminal's colours", `\x1b[1;32m${words.join(' ')}\x1b[0m`],
    ['quoted, with commas', `"${words.join(',\u00a0')}".`],
  ])('is read %s', (_, text) => {
    expect(phraseToSecret(text)).toEqual(secret)
  })

  test.each([
    [/^Word 7 of/, words.with(6, 'aband0n')],
    [/^Words 1, 24 of/, words.with(0, 'xq').with(23, 'qx')],
    [/has 23/, words.slice(1)],
    [/has 25. Leave out any title/, [...words, 'zoo']],
    [/is empty/, ['\ufeff\r\n']],
    [/checksum/, words.toReversed()],
  ])('is refused with %s', (cause, list) => {
    const { code, message } = failure(() => phraseToSecret(list.join(' ')))
    expect(code).toBe('invalid-phrase')
    expect(message).toMatch(cause)
    expect(message.split(/\W/).filter((word) => list.includes(word))).toEqual([])
  })
})

describe('a duration', () => {
  test.each<[Duration, number]>([
    [60, 60],
    [0.5, 0.5],
    ['60', 60],
    ['250ms', 0.25],
    ['7d', 604_800],
    [' 7 Days ', 604_800],
    ['1.5h', 5400],
    ['90 min', 5400],
    ['1h30m', 5400],
    ['1 hour and 30 minutes', 5400],
    ['2 weeks', 1_209_600],
    ['1 month', 2_592_000],
    ['1y', 31_536_000],
    [new Date(NOW + 5000), 5],
  ])('%j is %d s', (duration, seconds) => {
    expect(deadline(duration, NOW)).toBe(NOW + seconds * 1000)
  })

  test.each([
    '',
    'soon',
    '7 parsecs',
    '-1d',
    '1,5h',
    '1h 30',
    '0s',
    0,
    -1,
    NaN,
    Infinity,
    NOW,
    new Date(NOW),
    new Date(NaN),
    null,
  ])('%j is refused', (duration) => {
    expect(failure(() => deadline(duration as Duration, NOW)).code).toBe('invalid-value')
  })
})

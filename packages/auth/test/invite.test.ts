import { inspect } from 'node:util'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import {
  deadline,
  didToPublicKey,
  inviteLink,
  inviteToken,
  KithError,
  parseInvite,
  parseUrl,
  phraseToSecret,
  spaceUrl,
  verifyGrant,
} from '../src/index.js'
import { failure, forge, invite, key, NOW, owner, root } from './fixtures.js'

const token = inviteToken(invite)
const link = inviteLink('https://app.example', invite)
const secret = token.split('~')[1]
const wrap = (text: string, width: number, gap: string) =>
  text.replace(new RegExp(`.{${width}}`, 'g'), `$&${gap}`)
const encode = (text: string) => encodeURIComponent(text).replaceAll('~', '%7E')

test('a link keeps the secret in its fragment, whatever the base', () => {
  for (const base of [
    'https://app.example/to',
    ' https://app.example/to/ ',
    'https://app.example/to/?a=1#b',
  ]) {
    expect(inviteLink(base, invite)).toBe(`https://app.example/to/doc/${root.url}#access=${token}`)
  }
})

test("an identity's secret is never put in a token", () => {
  expect(failure(() => inviteToken({ grant: root, key: owner })).code).toBe('invalid-value')
  expect(failure(() => inviteToken({ ...invite, key: owner })).code).toBe('invalid-value')
})

test.each([
  ['a token', token],
  ['a link', link],
  ['a relative link', inviteLink('', invite)],
  ['a fragment', `#access=${token}`],
  ['a base with /doc/ in it', inviteLink('https://app.example/doc/v2', invite)],
  ['wrapped over lines', wrap(link, 72, '\r\n')],
  ['wrapped everywhere', wrap(link, 1, '\n')],
  ['quoted in a reply', `> ${wrap(link, 60, '\n> ')}`],
  ['with invisible breaks', wrap(link, 30, '\u200b\u00ad')],
  ['percent-encoded', encode(link)],
  ['encoded twice', encode(encode(link))],
  ['encoded, then wrapped', wrap(encode(link), 2, '\n')],
  ['wrapped, then encoded', encode(wrap(link, 50, '\n'))],
  ['behind a redirector', `https://out.example/?to=${encode(link)}&c=100%`],
  ['in angle brackets', `<${link}>`],
  ['in quotes', `“${link}”`],
  ['before a full stop', `${link}.`],
  ['in a sentence', `Join me at ${link} when you can.`],
  ['in Markdown with a shortened label', `[${link.slice(0, 140)}…](${link})`],
  ['with a tracking query', link.replace('#', '?utm_source=mail&x=1#')],
  ['with tracking at the end', `${link}?utm_source=mail`],
  ['with another fragment field', `${link}&fbclid=abc`],
])('reads %s', (_, text) => {
  const { grant, key } = parseInvite(text)
  expect(grant).toEqual(invite.grant)
  expect(key.secret).toEqual(invite.key.secret)
})

const wrongSpace = link.replace(root.url, spaceUrl(key(9).publicKey))

test.each([
  ['a link to another space', wrongSpace, /another space/],
  ['the same, encoded', encode(wrongSpace), /another space/],
  ['the same, with a query', wrongSpace.replace('#', '/?a=b#'), /another space/],
  ['the same, with no scheme', wrongSpace.replace('automerge:', ''), /another space/],
  ['another secret', token.replace(secret, 'A'.repeat(43)), /secret/],
  ['a longer secret', `${token}A`, /secret/],
  ["a member's grant", `${root.token}~${Buffer.from(owner.secret).toString('base64url')}`, /not an invite/],
  ['what is not text', undefined as never, /not text/],
])('refuses %s', (_, text, cause) => {
  expect(failure(() => parseInvite(text))).toMatchObject({
    code: 'invalid-token',
    message: expect.stringMatching(cause),
  })
})

test('a link that is cut off anywhere says so', () => {
  for (let end = 0; end < link.length; end++)
    expect(failure(() => parseInvite(link.slice(0, end))).message).toMatch(/cut off/)
})

test('a change to any character is refused, and the error shows nothing of the token', () => {
  for (let at = 0; at < token.length; at++) {
    const error = failure(() =>
      parseInvite(token.slice(0, at) + (token[at] === 'A' ? 'B' : 'A') + token.slice(at + 1)),
    )
    expect(error.code).toBe('invalid-token')
    expect(error.cause).toBeUndefined()
    expect(error.message).not.toMatch(/[\w-]{16}/)
  }
})

test('printing an invite does not show its secret', () => {
  expect(inspect(invite.key) + JSON.stringify(invite)).not.toMatch(/secret/)
})

test('time limits hold only when a time is given', () => {
  expect(parseInvite(link, { now: NOW + 999 }).grant.id).toBe(invite.grant.id)
  expect(failure(() => parseInvite(link, { now: NOW + 1000 }))).toMatchObject({
    code: 'expired',
    message: expect.stringMatching(/time to accept/),
  })
  expect(failure(() => parseInvite(link, { now: NOW + 2500 }))).toMatchObject({
    code: 'expired',
    message: expect.stringMatching(/invite expired/),
  })
})

test.each([70_000, 250_000, 5_000_000])('refuses %i characters as too large', (length) => {
  for (const text of [
    'eyJhbGci'.repeat(length / 8),
    `eyJhbGci${'a'.repeat(length)}~${secret}`,
    '%25'.repeat(length),
  ]) {
    expect(failure(() => parseInvite(text)).code).toBe('too-large')
  }
})

function valueOrKithError(call: () => unknown): void {
  try {
    call()
  } catch (error) {
    expect(error).toBeInstanceOf(KithError)
  }
}

test('any input gives a value or a KithError', () => {
  const spliced = fc
    .tuple(
      fc.constantFrom(link, root.token, root.url, owner.did, '1.5h'),
      fc.nat(),
      fc.nat(9),
      fc.string({ unit: 'binary' }),
    )
    .map(
      ([text, at, cut, added]) =>
        text.slice(0, at % text.length) + added + text.slice((at % text.length) + cut),
    )
  const readers = [
    parseInvite,
    verifyGrant,
    parseUrl,
    didToPublicKey,
    phraseToSecret,
    (text: string) => deadline(text, NOW),
  ]
  fc.assert(
    fc.property(fc.oneof(spliced, fc.anything()), (input) =>
      readers.forEach((read) => valueOrKithError(() => read(input as string))),
    ),
    { seed: 1, numRuns: 1500 },
  )
})

test('any signed payload gives a value or a KithError', () => {
  const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constant({ toString: 1, valueOf: 1 }))
  const field = fc
    .tuple(fc.constantFrom('aud', 'att', 'exp', 'fct', 'iss', 'nnc', 'prf'), value)
    .map(([name, v]) => ({ [name]: v }))
  const fact = fc
    .tuple(fc.constantFrom('kith', 'kind', 'expiresAt', 'invite'), value)
    .map(([name, v]) => ({ fct: [{ kith: 1, kind: 'doc', [name]: v }] }))
  fc.assert(
    fc.property(fc.oneof(field, fact), (changes) =>
      valueOrKithError(() => verifyGrant(forge(owner, root, changes))),
    ),
    { seed: 2, numRuns: 1000 },
  )
})

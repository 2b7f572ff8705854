import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  inviteLabel,
  inviteLink,
  inviteNonce,
  inviteToken,
  issueGrant,
  keyPair,
  parseInvite,
  rootGrant,
} from '../src/index.js'

const NOW = Date.UTC(2030, 0, 1)
const BASE = 'https://todo.example.com'
const owner = keyPair()

function invite(
  title = 'Groceries',
  fromName = 'Ada',
  terms = {},
  by = owner,
  parent = rootGrant(keyPair(), owner.did, 'collection'),
) {
  const [key, label] = [keyPair(), inviteLabel(title, fromName)]
  const options = { role: 'writer', invite: { acceptBy: NOW + 7e8, maxUses: 5 }, ...terms } as const
  const grant = issueGrant(by, parent, { ...options, audience: key.did, nonce: inviteNonce(key, label) })
  return { grant, key, label }
}

function codeOf(text: string, now = NOW) {
  try {
    parseInvite(text, { now })
  } catch (error) {
    return error.code ?? error
  }
  return 'valid'
}

describe('a short link', () => {
  test('of an owner has under 500 characters, and at most 600 with the longest title, name and limits', () => {
    expect(inviteLink(BASE, invite()).length).toBeLessThan(500)
    const terms = { expiresAt: 2e14, invite: { acceptBy: 2e14, maxUses: 1e6 } }
    for (const title of ['', 'x'.repeat(48), '买'.repeat(32)])
      expect(inviteLink(BASE, invite(title, 'N'.repeat(500), terms)).length).toBeLessThanOrEqual(600)
  })

  test('gives back the very same grant, with any texts, terms and chain', () => {
    const time = fc.option(fc.integer({ min: NOW + 1, max: 2e14 }))
    const text = fc.string({ unit: 'binary', maxLength: 12 })
    const nonces = fc.array(fc.oneof(fc.stringMatching(/^[ -~]{1,40}$/), fc.constant('00ff')), {
      maxLength: 3,
    })
    const kind = fc.constantFrom('doc', 'collection', 'workspace')
    const terms = fc.record({
      role: fc.constantFrom('reader', 'writer', 'admin'),
      expiresAt: time,
      invite: fc.record({
        acceptBy: time,
        maxUses: fc.option(fc.integer({ min: 1, max: Number.MAX_SAFE_INTEGER })),
      }),
    })
    const holds = (title, name, terms, nonces, kind) => {
      let [by, parent] = [owner, rootGrant(keyPair(), owner.did, kind)]
      for (const [at, nonce] of nonces.entries()) {
        const next = keyPair()
        const isLink = at === 0 && nonces.length > 1
        parent = issueGrant(by, parent, {
          audience: next.did,
          role: 'admin',
          nonce,
          invite: isLink ? { maxUses: 2 } : null,
        })
        by = next
      }
      const made = invite(title, name, terms, by, parent)
      const read = parseInvite(inviteLink(BASE, made), { now: NOW })
      expect([read.grant.token, read.key.did, read.label]).toEqual([
        made.grant.token,
        made.key.did,
        { title, fromName: name },
      ])
    }
    fc.assert(fc.property(text, text, terms, nonces, kind, holds), { seed: 1, numRuns: 60 })
  })

  const link = inviteLink(BASE, invite())
  const wrapped = (width: number, by: string) => link.match(new RegExp(`.{1,${width}}`, 'g'))!.join(by)
  test.each([
    ['in a sentence', `Join my list: ${link}. See you there 2night`],
    ['with a word straight after it', `${link}Sent from my phone`],
    ['in brackets', `<${link}>`],
    ['as Markdown', `[${link}](${link})`],
    ['wrapped', wrapped(72, '\r\n')],
    ['wrapped at each character', wrapped(1, '\n')],
    ['quoted', `> ${wrapped(60, '\n> > ')}\n> \n> thanks`],
    ['with invisible marks', wrapped(20, '\u200b\u00ad')],
    ['behind two redirectors', `https://out.example/?u=${encodeURIComponent(encodeURIComponent(link))}&id=7`],
    ['with a tracking query', link.replace('#', '?utm_source=chat#')],
    ['with one after it', `${link}?fbclid=abc`],
    ['on a host that looks like a token', link.replace('todo', 'kith10300')],
    ['as its token alone', link.split('=')[1]],
  ])('is read %s', (_, text) =>
    expect(parseInvite(text).label).toEqual({ title: 'Groceries', fromName: 'Ada' }),
  )

  test('has only letters and digits in its token, so no markup or smart punctuation changes it', () => {
    expect(inviteToken(invite('*a* _b_ -- ~c~'))).toMatch(/^[a-zA-Z0-9]+$/)
  })

  test('is invalid if any character of its token is changed, or it is cut anywhere', () => {
    const token = inviteToken(invite())
    for (let at = 5; at < token.length; at++) {
      expect(codeOf(token.slice(0, at) + (token[at] === '2' ? '3' : '2') + token.slice(at + 1))).toBe(
        'invalid-token',
      )
      expect(codeOf(token.slice(0, at))).toBe('invalid-token')
    }
    expect(() => parseInvite(link.slice(0, -9))).toThrow('cut off')
  })

  test.each(['Groceries', 'Ada'])('is invalid once "%s" in it is replaced', async (text) => {
    const { base58 } = await import('@scure/base')
    const bytes = Buffer.from(base58.decode(inviteToken(invite()).slice(9)))
    const tokenOf = (body = base58.encode(bytes)) => `kith1${String(body.length).padStart(4, '0')}${body}`
    expect(codeOf(tokenOf())).toBe('valid')
    bytes.write('Eve', bytes.indexOf(text))
    expect(codeOf(tokenOf())).toBe('invalid-token')
  })

  test('keeps its time limits, its space and its version', () => {
    expect(codeOf(link, NOW + 7e8)).toBe('expired')
    expect(codeOf(link.replace(/automerge:\w+/, invite().grant.url))).toBe('invalid-token')
    expect(codeOf(link.replace('=kith1', '=kith2'))).toBe('newer-format')
  })

  test('tells nothing of its label in the grant, which servers see', () => {
    const nonces = [keyPair(), keyPair()].map((key) => inviteNonce(key, inviteLabel('Groceries', 'Ada')))
    expect(nonces[0]).not.toBe(nonces[1])
    expect(inviteNonce(owner, inviteLabel('ab', 'c'))).not.toBe(inviteNonce(owner, inviteLabel('a', 'bc')))
  })

  test('refuses a long title, cuts a long name between letters, and is never made with a label that it does not commit to', () => {
    expect(() => inviteLabel('é'.repeat(49))).toThrow(expect.objectContaining({ code: 'too-large' }))
    expect(() => inviteLabel(7 as never)).toThrow(expect.objectContaining({ code: 'invalid-value' }))
    expect(inviteLabel('', '👩‍👩‍👧'.repeat(9)).fromName).toBe(`${'👩‍👩‍👧'.repeat(3)}…`)
    expect(() => inviteToken({ ...invite(), label: inviteLabel('Other') })).toThrow('inviteNonce')
  })
})

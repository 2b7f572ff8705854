import { createHash } from 'node:crypto'
import * as ucans from '@ucans/ucans'
import { describe, expect, test, vi } from 'vitest'
import {
  atLeast,
  delegationSemantics,
  issueGrant,
  rootGrant,
  ROLES,
  verifyGrant,
  type GrantOptions,
} from '../src/index.js'
import { verifySignature } from '../src/keys.js'
import {
  chain,
  failure,
  forge,
  guest,
  invite,
  key,
  NOW,
  other,
  owner,
  payloadOf,
  root,
  signed,
  space,
} from './fixtures.js'

vi.mock('../src/keys.js', { spy: true })

const reader = issueGrant(owner, root, { audience: guest.did, role: 'reader' })
const writer = issueGrant(owner, root, { audience: guest.did, role: 'writer' })
const admin = issueGrant(owner, root, { audience: guest.did, role: 'admin', expiresAt: NOW })
const open = issueGrant(owner, root, { audience: guest.did, role: 'writer', invite: {} })
const openAdmin = issueGrant(owner, root, { audience: guest.did, role: 'admin', invite: {} })
const elsewhere = rootGrant(key(9), owner.did, 'doc')

const can = (action: string, url = root.url) => ({ att: [{ with: url, can: `doc/${action}` }] })
const facts = (more: object) => ({ fct: [{ kith: 1, kind: 'doc', ...more }] })
const until = (ms: number) => ({ exp: Math.floor(ms / 1000), ...facts({ expiresAt: ms }) })
const terms = facts({ invite: { acceptBy: null, maxUses: null } })
const forgedRoot = (changes: object, signer = space) =>
  signed(signer, { ...payloadOf(root.token), ...changes })

function signaturesChecked(call: () => unknown): number {
  vi.mocked(verifySignature).mockClear()
  call()
  return vi.mocked(verifySignature).mock.calls.length
}

test('roles rank from reader to admin', () => {
  expect(ROLES.map((role) => ROLES.filter((needed) => atLeast(role, needed)))).toEqual([
    ['reader'],
    ['reader', 'writer'],
    ['reader', 'writer', 'admin'],
  ])
  expect(atLeast(null, 'reader')).toBe(false)
  expect(atLeast('admin', 'owner' as never)).toBe(false)
})

describe('a good chain', () => {
  test('verifies to what was issued', () => {
    const accepted = issueGrant(invite.key, invite.grant, { audience: guest.did, role: 'writer' })
    for (const grant of [root, reader, writer, admin, open, accepted])
      expect(verifyGrant(grant.token)).toEqual(grant)
    expect(accepted).toMatchObject({ depth: 2, invite: null, expiresAt: NOW + 2500, issuer: invite.key.did })
  })

  test('may be written by another implementation', () => {
    expect(verifyGrant(forge(owner, root))).toMatchObject({ role: 'reader', audience: other.did })
  })

  test('keeps its bytes', () => {
    const { token, id } = invite.grant
    expect(id).toBe(
      createHash('sha256')
        .update(token.slice(0, token.lastIndexOf('.')))
        .digest('hex'),
    )
    expect(root.token).toMatchInlineSnapshot(
      `"eyJhbGciOiJFZERTQSIsInR5cCI6IkpXVCIsInVjdiI6IjAuOC4xIn0.eyJhdWQiOiJkaWQ6a2V5Ono2TWtvOWhUZ2dNd2pTVEVhSmFQVWZFNnRxY3kyeHZVNkJuTnEzZTNvOHFWQml5SCIsImF0dCI6W3sid2l0aCI6ImF1dG9tZXJnZToyNDFnZXJZY1ZBdmZrN1ZjNmdGdXFCamU1Q2ZWSnhUMWZnemt5bTVjcTJxdGZ4ZktnRCIsImNhbiI6ImRvYy9hZG1pbiJ9XSwiZXhwIjoyNTM0MDIzMDA3OTksImZjdCI6W3sia2l0aCI6MSwia2luZCI6ImRvYyJ9XSwiaXNzIjoiZGlkOmtleTp6Nk1rb24zTmVjZDZOa2t5Zm9Hb0h4aWQyem5HYzU5TFUzSzdtdWJhUmNGYkxmTFgiLCJwcmYiOltdfQ.Xx6vCLxhKPX_lZFhQ-EV1ogVjg7__fYYLXS2SvgTqVkai9NwRuCeT16aKvlvErdeKbaISM0zk_Sgc1Sn7GRuCg"`,
    )
    expect(id).toMatchInlineSnapshot(`"058db4a500cd13ef16947749c64c193aba31453eda6a3827ef152887f554a167"`)
  })

  test('is the same twice only with a nonce', () => {
    const id = (nonce?: string) => issueGrant(owner, root, { audience: guest.did, role: 'reader', nonce }).id
    expect(id('a')).toBe(id('a'))
    expect(new Set([id('a'), id('b'), id(), id()]).size).toBe(4)
  })

  test('goes on below someone who accepted an admin invite', () => {
    const member = issueGrant(guest, openAdmin, { audience: other.did, role: 'admin' })
    expect(verifyGrant(issueGrant(other, member, { audience: key(6).did, role: 'reader' }).token).depth).toBe(
      3,
    )
  })

  test('checks a shared parent once', () => {
    const parent = chain(4)
    const [first, second] = [forge(owner, parent), forge(owner, parent, { nnc: 'second' })]
    verifyGrant(root.token)
    expect([first, second, first].map((token) => signaturesChecked(() => verifyGrant(token)))).toEqual([
      4, 1, 0,
    ])
  })

  test('cannot be changed through the cache', () => {
    const grant = verifyGrant(invite.grant.token)
    expect(() => Object.assign(grant, { role: 'admin' })).toThrow(TypeError)
    expect(() => Object.assign(grant.invite ?? {}, { maxUses: 9 })).toThrow(TypeError)
  })

  test('is still held to its space and its time once cached', () => {
    expect(verifyGrant(admin.token, { url: ` ${root.url}`, now: NOW - 1 }).id).toBe(admin.id)
    expect(failure(() => verifyGrant(admin.token, { now: NOW })).code).toBe('expired')
    expect(failure(() => verifyGrant(admin.token, { now: NaN })).code).toBe('invalid-value')
    expect(failure(() => verifyGrant(admin.token, { url: elsewhere.url })).message).toMatch(/another space/)
    expect(verifyGrant(forge(owner, root, until(1))).expiresAt).toBe(1)
  })
})

describe('verifyGrant refuses', () => {
  const json = JSON.stringify(payloadOf(reader.token))
  test.each<[string, string, RegExp]>([
    ['a root from another key', forgedRoot({ iss: owner.did }, owner), /own key/],
    ['a root with a false signature', forgedRoot({}, owner), /signature/],
    ['a root for a writer', forgedRoot(can('write')), /root grant/],
    ['a root that expires', forgedRoot(until(NOW)), /root grant/],
    ['a root that is an invite', forgedRoot(terms), /root grant/],
    ['a root with a nonce', forge(space, root, { ...can('admin'), prf: [] }), /root grant/],
    ['a false signature', forge(guest, root, { iss: owner.did }), /signature/],
    [
      'a false signature further up',
      forge(guest, { token: forgedRoot({ aud: guest.did }, guest) }),
      /signature/,
    ],
    ['an issuer who is not the audience before', forge(guest, root), /holder/],
    ["another space's proof", forge(owner, elsewhere), /same space/],
    ['a change of kind', forge(owner, root, facts({ kind: 'index' })), /same space/],
    ['a grant by a reader', forge(guest, reader), /only an admin/],
    ['a grant by a writer', forge(guest, writer), /only an admin/],
    ['a gain in rank', forge(guest, writer, can('admin')), /only an admin/],
    ['a later expiry', forge(guest, admin, until(NOW + 1)), /outlive/],
    ['no expiry below one', forge(guest, admin), /outlive/],
    ['no nonce', forge(owner, root, { nnc: undefined }), /nonce/],
    ['an acceptance above the invite', forge(guest, open, can('admin')), /own role/],
    ['an acceptance below the invite', forge(guest, openAdmin), /own role/],
    ['an invite by an invite', forge(guest, openAdmin, { ...can('admin'), ...terms }), /another invite/],
    ["an acceptance by the invite's key", forge(guest, open, { ...can('write'), aud: guest.did }), /own key/],
    ['an audience that is no key', forge(owner, root, { aud: 'did:web:example.com' }), /Ed25519/],
    ['an audience with a space', forge(owner, root, { aud: ` ${guest.did}` }), /Ed25519/],
    ['an unknown ability', forge(owner, root, can('own')), /no Kith grant/],
    ['an unknown kind', forgedRoot(facts({ kind: 'folder' })), /kind/],
    ['no version', forge(owner, root, { fct: [] }), /no Kith grant/],
    ['no uses', forge(owner, root, facts({ invite: { acceptBy: null, maxUses: 0 } })), /maxUses/],
    [
      'a deadline in words',
      forge(owner, root, facts({ invite: { acceptBy: 'soon', maxUses: 1 } })),
      /acceptBy/,
    ],
    ['two expiries that differ', forge(owner, root, { exp: 5 }), /canonical/],
    ['two capabilities', forge(owner, root, { att: [...can('read').att, ...can('admin').att] }), /canonical/],
    ['two proofs', forge(owner, root, { prf: [root.token, root.token] }), /canonical/],
    ['an extra field', forge(owner, root, { nbf: 0 }), /canonical/],
    ['a repeated field', signed(owner, json.replace('{', `{"aud":"${other.did}",`)), /canonical/],
    ['spaces in the JSON', signed(owner, `${json} `), /canonical/],
    [
      'another algorithm',
      signed(owner, json, Buffer.from('{"alg":"none","typ":"JWT","ucv":"0.8.1"}').toString('base64url')),
      /canonical/,
    ],
    ['a fourth part', `${reader.token}.${reader.token.split('.')[2]}`, /canonical/],
    ['padding', `${reader.token}==`, /altered/],
    [
      'spare bits in the signature',
      reader.token.replace(/.$/, (last) => String.fromCharCode(last.charCodeAt(0) + 1)),
      /altered/,
    ],
    ['nothing', '', /cut off/],
    ['what is not text', null as never, /not text/],
  ])('%s', (_, token, cause) => {
    expect(failure(() => verifyGrant(token))).toMatchObject({
      code: 'invalid-token',
      message: expect.stringMatching(cause),
    })
  })

  test('a newer format, by name', () => {
    expect(failure(() => verifyGrant(forge(owner, root, { fct: [{ kith: 3 }], att: [] }))).code).toBe(
      'newer-format',
    )
  })
})

describe('limits', () => {
  const refusedUnread = (token: string) =>
    signaturesChecked(() => expect(failure(() => verifyGrant(token)).code).toBe('too-large'))

  test('twelve links fit, even with hashes for nonces', () => {
    expect(verifyGrant(chain(12, 'f'.repeat(64)).token).depth).toBe(11)
  })

  test('more than 64 kB is refused before any signature is checked', () => {
    expect(refusedUnread(forge(owner, chain(12)))).toBe(0)
    expect(refusedUnread('a'.repeat(65_537))).toBe(0)
  })

  test('a thirteenth link is refused before any signature is checked', () => {
    // With the shortest URL, thirteen links stay under the size limit.
    let token = forge(owner, root, { ...can('read', 'a:'), prf: [] })
    for (let links = 1; links < 13; links++) token = forge(owner, { token }, can('read', 'a:'))
    expect(token.length).toBeLessThan(65_536)
    expect(refusedUnread(token)).toBe(0)
  })

  test('a thirteenth link is refused as well when the root is known', () => {
    let { token } = verifyGrant(root.token)
    for (let links = 1; links < 13; links++) token = forge(owner, { token }, can('read', 'a:'))
    expect(token.length).toBeLessThan(65_536)
    expect(refusedUnread(token)).toBe(0)
  })

  test('nothing is issued that could not be verified, or accepted', () => {
    const last = issueGrant(owner, chain(10), { audience: guest.did, role: 'reader', invite: {} })
    expect(verifyGrant(issueGrant(guest, last, { audience: other.did, role: 'reader' }).token).depth).toBe(11)
    expect(failure(() => chain(13)).code).toBe('too-large')
    expect(failure(() => chain(12, 'n'.repeat(256))).code).toBe('too-large')
    expect(
      failure(() => issueGrant(owner, chain(11), { audience: guest.did, role: 'reader', invite: {} })).code,
    ).toBe('too-large')
  })
})

describe('issueGrant', () => {
  const options: GrantOptions = { audience: other.did, role: 'reader' }

  test("clamps the expiry to the parent's", () => {
    const expiries = [undefined, null, NOW + 1, NOW - 1].map(
      (expiresAt) => issueGrant(guest, admin, { ...options, expiresAt }).expiresAt,
    )
    expect(expiries).toEqual([NOW, NOW, NOW, NOW - 1])
  })

  test('cleans a pasted DID', () => {
    expect(issueGrant(owner, root, { ...options, audience: ` ${other.did}\n` }).audience).toBe(other.did)
  })

  test('forbids what verifyGrant would refuse', () => {
    for (const parent of [root, reader, writer, open])
      expect(failure(() => issueGrant(guest, parent, options)).code).toBe('forbidden')
    expect(failure(() => issueGrant(guest, open, { ...options, role: 'writer', invite: {} })).code).toBe(
      'forbidden',
    )
  })

  test.each([
    { role: 'owner' },
    { audience: 'ada' },
    { expiresAt: NaN },
    { invite: { maxUses: 1.5 } },
    { nonce: '' },
  ])('refuses %j', (bad) => {
    expect(failure(() => issueGrant(owner, root, { ...options, ...bad } as GrantOptions)).code).toBe(
      'invalid-value',
    )
  })
})

test('stock ucans.verify accepts a chain for its role and below, in its space alone', async () => {
  const { token } = issueGrant(guest, open, { audience: other.did, role: 'writer' })
  const allows = async (action: string, url = root.url, rootIssuer = space.did) => {
    const requiredCapabilities = [{ capability: ucans.capability.parse(can(action, url).att[0]), rootIssuer }]
    return (
      await ucans.verify(token, { audience: other.did, semantics: delegationSemantics, requiredCapabilities })
    ).ok
  }
  expect([await allows('read'), await allows('write'), await allows('admin')]).toEqual([true, true, false])
  expect([await allows('read', elsewhere.url), await allows('read', root.url, key(9).did)]).toEqual([
    false,
    false,
  ])
})

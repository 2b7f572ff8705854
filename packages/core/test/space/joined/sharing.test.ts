import { inviteToken, issueGrant, keyPair, parseInvite } from '@kith/auth'
import { isAccess } from '@kith/log'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { collection } from '../../../src/index.js'
import { issue } from '../../../src/space/removal.js'
import { codeOf } from '../../support/devices.js'
import { forgeEdit, upload } from '../../support/modified-client.js'
import { accept, copied, didOf, granted, invited, network, owner, person } from '../../support/network.js'
import { roles, SERVERS, spaceOf, titles } from '../../support/network.js'

const size = ({ list }) => spaceOf(list).log.entries.length

async function start(...guests) {
  const net = network()
  const people = [await owner(net)]
  for (const role of guests) people.push(await granted(net, people[0], role))
  return [net, ...people]
}

describe('grant', () => {
  it('changes a role up and down, live, and writes nothing when nothing changes', async () => {
    const [net, o, x] = await start('reader')
    for (const role of ['admin', 'writer', 'reader', 'writer']) {
      expect(await o.list.grant(x.did, role)).toMatchObject({ recipientDid: x.did, role, grantedBy: o.did })
      await net.settle()
      expect([x.list.role, roles(x), x.list.owner]).toEqual([role, { [x.did]: role }, o.did])
      expect(await codeOf(() => x.list.add({}))).toBe(role === 'reader' ? 'forbidden' : 'no error')
      await net.settle()
    }
    const before = size(o)
    await o.list.grant(x.did, 'writer')
    expect([size(o), o.list.items.length]).toEqual([before, 4])
  })

  it('shortens and lifts an expiry', async () => {
    const [net, o, x] = await start('writer')
    await o.list.grant(x.did, 'writer', { expires: '1h' })
    expect(o.list.grants[0].expiresAt).toEqual(new Date(net.now + 3_600_000))
    await o.list.grant(x.did, 'writer')
    await net.advance('2h')
    expect([x.list.role, o.list.grants[0].expiresAt]).toEqual(['writer', null])
  })

  it('closes the links above the new role when it demotes, and keeps unsent edits as a private copy', async () => {
    const [net, o, x] = await start('writer')
    await Promise.all(['reader', 'writer', 'admin'].map((role) => o.list.inviteLink(role)))
    net.cut(x.client)
    x.list.add({ title: 'unsent' })
    await o.list.grant(x.did, 'reader')
    net.heal()
    await net.settle()
    expect(o.list.invites.map(({ role }) => role)).toEqual(['reader'])
    expect([x.list.role, titles(x.list), await copied(x)]).toEqual(['reader', ['first'], ['first', 'unsent']])
  })

  it('closes the link that someone came by when it shortens their access', async () => {
    const [net, o] = await start()
    const x = await invited(net, await o.list.inviteLink('writer'))
    const spare = await o.list.inviteLink('writer')
    await o.list.grant(x.did, 'writer', { expires: '1h' })
    expect(o.list.invites.map(({ id }) => id)).toEqual([parseInvite(spare).grant.id])
  })

  it('does not demote an admin to a grant that they gave themselves', async () => {
    const [net, o, a] = await start('admin')
    issue(spaceOf(a.list).actor, { audience: a.did, role: 'reader' })
    await net.settle()
    const granted = await o.list.grant(a.did, 'reader')
    expect([o.list.grants, granted.grantedBy]).toEqual([[granted], o.did])
  })

  it('keeps what the demoted person wrote before', async () => {
    const [net, o, x] = await start('writer')
    x.list.add({ title: 'kept' })
    await net.settle()
    await o.list.grant(x.did, 'reader')
    await net.settle()
    expect([titles(o.list), x.list.privateCopy]).toEqual([['first', 'kept'], null])
  })
})

describe('revokeGrant', () => {
  it.each([false, true])('gives the DIDs that lost access (keepInvited: %s)', async (keepInvited) => {
    const [net, o, a] = await start('admin')
    const w = await invited(net, await a.list.inviteLink('writer'))
    w.list.add({ title: 'kept' })
    await net.settle()
    const lost = await o.list.revokeGrant(a.did, { keepInvited })
    await net.settle()
    expect(lost.sort()).toEqual(keepInvited ? [a.did] : [a.did, w.did].sort())
    expect([w.list.role, titles(o.list)]).toEqual([keepInvited ? 'writer' : null, ['first', 'kept']])
    expect(await o.list.revokeGrant(a.did)).toEqual([])
  })

  it('with keepLinks closes only the link that the person came by', async () => {
    const [net, o] = await start()
    const [used, spare] = [await o.list.inviteLink('writer'), await o.list.inviteLink('reader')]
    const [x, y] = [await invited(net, used), await invited(net, used)]
    expect(o.list.invites.find(({ role }) => role === 'writer').uses).toBe(2)
    await o.list.revokeGrant(x.did, { keepLinks: true })
    expect(o.list.invites.map(({ id }) => id)).toEqual([parseInvite(spare).grant.id])
    expect([(await invited(net, spare)).list.role, y.list.role]).toEqual(['reader', 'writer'])
  })

  it('is refused while the space is public', async () => {
    const net = network()
    const o = await owner(net, { sharePolicy: 'all' })
    const x = await person(net, (client) => client.collectionFromUrl(o.list.url))
    x.list.add({ title: 'by a passer-by' })
    await net.settle()
    expect(await codeOf(() => o.list.revokeGrant(x.did))).toBe('forbidden')
    await o.list.closeInvite(o.list.invites[0].id)
    expect(await o.list.revokeGrant(x.did)).toEqual([x.did])
    await net.settle()
    expect([o.list.invites, x.list.role]).toEqual([[], null])
  })
})

describe('a sharing call that the rules refuse', () => {
  it('names its code, and changes nothing', async () => {
    const [net, o, a, peer, w] = await start('admin', 'admin', 'writer')
    const adminLink = parseInvite(await o.list.inviteLink('admin')).grant.id
    await o.list.inviteLink('reader')
    await net.settle()
    const nobody = keyPair().did
    const calls = {
      forbidden: [
        () => w.list.inviteLink('reader'),
        () => w.list.grant(nobody, 'reader'),
        () => w.list.revokeGrant(a.did),
        () => w.list.closeInvite(adminLink),
        () => a.list.revokeGrant(peer.did),
        () => a.list.grant(peer.did, 'reader'),
        () => a.list.closeInvite(adminLink),
        () => a.list.revokeGrant(o.did),
        () => a.list.grant(o.did, 'reader'),
        () => a.list.grant(o.did, 'admin'),
        () => a.list.delete(),
        () => o.list.leave(),
      ],
      'not-found': [() => o.list.revokeGrant(nobody), () => o.list.closeInvite('none')],
      'invalid-value': [
        () => o.list.grant('did:web:example.org', 'reader'),
        () => o.list.grant(nobody, 'owner'),
        () => o.list.inviteLink('reader', { maxUses: 0 }),
        () => o.list.inviteLink('reader', { expires: 'soon' }),
        () => o.list.inviteLink('reader', { acceptWithin: new Date(0) }),
      ],
    }
    const before = [o, a, w].map(size)
    for (const [code, all] of Object.entries(calls))
      for (const call of all) expect(await codeOf(call), `${call}`).toBe(code)
    await net.settle()
    expect([o, a, w].map(size)).toEqual(before)
  })

  it('says which role it takes, before anything is signed', async () => {
    const [, , r] = await start('reader')
    await expect(r.list.closeInvite('any')).rejects.toThrow(/Only an admin/)
    expect(() => spaceOf(r.list).author.writerGrant()).toThrow(/writer role/)
  })

  it('shows in the status, and is no unhandled rejection if nobody awaits it', async () => {
    const [net, o, w] = await start('writer')
    const unhandled = vi.fn()
    process.on('unhandledRejection', unhandled)
    onTestFinished(() => void process.off('unhandledRejection', unhandled))
    for (const call of ['createToken', 'inviteLink', 'closeInvite', 'delete']) w.list[call]('reader')
    for (const call of ['grant', 'revokeGrant']) w.list[call](o.did, 'reader')
    o.list.leave()
    await net.settle()
    expect([w.list.status.errorCode, o.list.status.errorCode, unhandled.mock.calls]).toEqual([
      'forbidden',
      'forbidden',
      [],
    ])
  })
})

describe.each(SERVERS)('with the server %s', (server) => {
  it('leaving delivers earlier edits, keeps those whom the leaver invited, and can be undone by a link', async () => {
    const net = network({ server })
    const o = await owner(net)
    const link = await o.list.inviteLink('admin')
    const a = await invited(net, link)
    const w = await granted(net, a, 'writer')
    net.cut(a.client)
    a.list.add({ title: 'parting gift' })
    await a.list.leave()
    net.heal()
    await a.list.whenSynced()
    await net.settle()
    expect([roles(o), w.list.role, titles(w.list)]).toEqual([
      { [w.did]: 'writer' },
      'writer',
      ['first', 'parting gift'],
    ])
    expect([a.list.status.state, a.list.privateCopy, (await a.client.identity()).documents]).toEqual([
      'denied',
      null,
      [],
    ])
    expect(o.list.grants[0].grantedBy).toBe(a.did)
    await accept(a.client, link)
    await net.settle()
    expect([a.list.role, roles(o)[a.did]]).toEqual(['admin', 'admin'])
  })

  it('leaving keeps an invitee whose other grant expires at the same time', async () => {
    const net = network({ server })
    const o = await owner(net)
    const a = await granted(net, o, 'admin')
    net.cut(o.client)
    const x = await granted(net, a, 'reader')
    await o.list.grant(x.did, 'writer', { expires: '1h' })
    await a.list.leave()
    await net.advance('2h')
    net.heal()
    await net.settle()
    expect(roles(o)).toEqual({ [x.did]: 'reader' })
  })

  it('deleting ends a space everywhere, clears its content, keeps unsent edits, and frees its name', async () => {
    const net = network({ server })
    const o = await person(net, (client) => client.collection('todos'))
    o.list.add({ title: 'first' })
    const [w, r] = [await granted(net, o, 'writer'), await granted(net, o, 'reader')]
    const { url } = o.list
    net.cut(w.client)
    w.list.add({ title: 'unsent' })
    o.list.add({ title: 'given up' })
    await o.list.delete()
    await o.list.whenSynced()
    net.heal()
    await net.settle()
    for (const { list } of [o, w, r])
      expect([list.status.state, list.items, list.grants]).toEqual(['deleted', [], []])
    expect([await copied(o), await copied(r), await copied(w)]).toEqual([null, null, ['first', 'unsent']])
    expect(await codeOf(() => w.list.add({}))).toBe('deleted')

    for (const { client } of [w, r]) {
      net.cut(client)
      const list = (await net.restart(client)).collectionFromUrl(url)
      await net.settle()
      expect([list.status.state, spaceOf(list).log.entries.every(isAccess)]).toEqual(['deleted', true])
    }
    const next = o.client.collection('todos')
    next.add({ title: 'anew' })
    await net.settle()
    const nextUrl = next.url
    const reopened = (await net.restart(o.client)).collection('todos')
    await net.settle()
    expect([nextUrl === url, reopened.url, titles(reopened)]).toEqual([false, nextUrl, ['anew']])
  })
})

it.each(['leave', 'delete'])('a relay that has gone back to a backup hears again of %s()', async (call) => {
  const [net, o, w] = await start('writer')
  const [ending, other] = call === 'leave' ? [w, o] : [o, w]
  net.split(ending.client)
  await ending.list[call]()
  await ending.list.whenSynced()
  net.heal()
  await net.settle()
  expect([roles(other), other.list.status.state]).toEqual([{}, call === 'leave' ? 'ready' : 'deleted'])
})

it('an invite to read that anyone can derive makes nobody a writer', async () => {
  const [net, o, r] = await start('reader')
  const space = spaceOf(o.list)
  issue(space.actor, { audience: space.membership.publicKey.did, role: 'reader', invite: {} })
  await net.settle()
  expect([r.list.invites.length, r.list.role]).toEqual([1, 'reader'])
})

it('content that arrives after a deletion is not stored', async () => {
  const net = network({ server: 'unchecked' })
  const o = await owner(net)
  const w = await granted(net, o, 'writer')
  const late = forgeEdit(w, 'late')
  await o.list.delete()
  await net.settle()
  const before = o.list.getSize()
  await upload(w, [late])
  await net.settle()
  expect(o.list.getSize()).toBe(before)
})

describe('accepting', () => {
  it('twice, as the owner, or with a better role, changes nothing', async () => {
    const [net, o, a] = await start('admin')
    const link = await o.list.inviteLink('writer')
    const w = await invited(net, link)
    const before = size(o)
    for (const { client } of [o, a, w]) await client.acceptInvite(link)
    await net.settle()
    expect([size(o), o.list.invites[0].uses]).toEqual([before, 1])
  })

  it("one's own link on a new device uses nothing up", async () => {
    const [net, o] = await start()
    const link = await o.list.inviteLink('writer', { maxUses: 1 })
    const twin = await invited(net, link, { recoveryPhrase: (await o.client.identity()).recoveryPhrase() })
    expect([twin.list.role, o.list.invites.map(({ uses }) => uses)]).toEqual(['admin', [0]])
  })

  it("an invite to someone's index is refused", async () => {
    const [net, o] = await start()
    const key = keyPair()
    const { space } = o.client.runtime.session.index
    const grant = issue(space.actor, { audience: key.did, role: 'writer', invite: {} })
    expect(await codeOf(() => net.device().acceptInvite(inviteToken({ grant, key })))).toBe('invalid-token')
  })

  it('takes a link, a DID, a role and a duration as people paste them', async () => {
    const [net, o] = await start()
    const link = await o.list.inviteLink(' Writer ', { expires: '7 days', acceptWithin: '1.5h' })
    expect(o.list.invites).toMatchObject([
      { expiresAt: new Date(net.now + 7 * 86_400_000), acceptBy: new Date(net.now + 5_400_000) },
    ])
    const forms = [
      link.replace(/.{72}/g, '$&\r\n'),
      encodeURIComponent(link),
      `<${link}>`,
      `Join ${link}.`,
      link.replace('#', '?utm_source=mail#'),
      `${link}?utm_source=mail`,
    ]
    for (const form of forms) expect((await invited(net, form)).list.role).toBe('writer')
    const did = await didOf(net.device())
    expect((await o.list.grant(`  ${did}\n`, 'reader')).recipientDid).toBe(did)
    expect(await o.list.revokeGrant(` ${did} `)).toEqual([did])
  })

  it('refuses bad input by its code, and changes nothing', async () => {
    const [net, o, r] = await start('reader')
    const other = await owner(net)
    const [link, brief] = [
      await o.list.inviteLink('writer'),
      await o.list.createToken('writer', { acceptWithin: 60 }),
    ]
    await net.advance('2 min')
    const key = keyPair()
    const { me, membership } = spaceOf(r.list)
    const forge = (parent) =>
      inviteToken({
        key,
        grant: issueGrant(me.identity, parent, { audience: key.did, role: 'writer', invite: {} }),
      })
    const flip = (at) => link.slice(0, at) + (link.at(at) === 'A' ? 'B' : 'A') + link.slice(at + 1)
    const bad = [
      ['invalid-token', link.slice(0, -5)],
      ['invalid-token', link.slice(0, 400)],
      ['invalid-token', flip(-60)],
      ['invalid-token', flip(-10)],
      ['invalid-token', link.replace(o.list.url, other.list.url)],
      // A reader who signs as if an admin, and one who starts a chain from their own key.
      ['invalid-token', forge({ ...membership.latest, role: 'admin' })],
      ['invalid-token', forge({ ...membership.latest, role: 'admin', token: null })],
      ['invalid-token', undefined],
      ['expired', brief],
      ['too-large', link.replace('~', `${'A'.repeat(70_000)}~`)],
    ]
    const client = net.device()
    const identity = await client.identity()
    for (const [index, [code, text]] of bad.entries()) {
      for (const call of [client.inspectInvite, client.acceptInvite, (t) => identity.importAccess(t)]) {
        expect(await codeOf(() => call(text)), `input ${index}`).toBe(code)
      }
    }
    for (const url of ['', 'automerge:nonsense', o.list.url.slice(0, -1), link, 7]) {
      expect(await codeOf(() => client.collectionFromUrl(url))).toBe('invalid-value')
    }
    expect(await codeOf(() => collection('todos'))).toBe('not-initialized')
    expect(await codeOf(() => r.list.add({ title: 'mine' }))).toBe('forbidden')
    await net.settle()
    expect([identity.documents, roles(o), titles(r.list)]).toEqual([[], { [r.did]: 'reader' }, ['first']])
  })
})

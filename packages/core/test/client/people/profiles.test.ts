import { readFileSync } from 'node:fs'
import { join as pathOf } from 'node:path'
import { deriveKey, seal, utf8, Writer } from '@kith/log'
import { describe, expect, onTestFinished, test } from 'vitest'
import { inspectInvite } from '../../../src/index.js'
import { profileOf } from '../../../src/space/profiles.js'
import { codeOf, device, join, relay } from '../../support/devices.js'
import { folder } from '../../support/disks.js'
import { accept, granted, invited, network, owner, person, SERVERS, spaceOf } from '../../support/network.js'
import { releaseOne } from '../../support/release-1.js'

const name = async ({ client }, name: string) => (await client.identity()).setProfile({ name })
const names = ({ list }) => list.members.map(({ profile }) => profile?.name ?? null).sort()
const written = ({ list, did }) => spaceOf(list).log.roster.profilesOf(did).length

describe.each(SERVERS)('through a server of the kind %s', (server) => {
  test('everyone sees each member, a reader too, with the newest profile', async () => {
    const net = network({ server })
    const ada = await owner(net)
    await name(ada, 'Ada')
    expect(ada.list.members).toEqual([
      { did: ada.did, role: 'admin', profile: { name: 'Ada' }, isOwner: true, isMe: true },
    ])
    const bob = await granted(net, ada, 'reader')
    expect(ada.list.members[1]).toEqual({
      did: bob.did,
      role: 'reader',
      profile: null,
      isOwner: false,
      isMe: false,
    })
    const [before] = ada.list.members
    let calls = 0
    ada.list.subscribe(() => calls++)
    const profile = { name: '<img src=x onerror=alert(1)>\u001b[2J', born: new Date(0), tags: ['a'] }
    await (await bob.client.identity()).setProfile(profile)
    await net.settle()
    expect(ada.list.members[1].profile).toEqual(profile)
    expect(ada.list.members[0]).toBe(before)
    expect(calls).toBeGreaterThan(1)
    expect(bob.list.members.map(({ isMe, profile }) => [isMe, profile.name])).toEqual([
      [false, 'Ada'],
      [true, profile.name],
    ])

    await name(bob, 'Bob')
    await (await ada.client.identity()).setProfile(null)
    await net.settle()
    expect(names(await granted(net, ada, 'writer'))).toEqual(['Bob', null, null])
  })

  test('someone who has left or was removed keeps their name, also for whoever joins later', async () => {
    const net = network({ server })
    const ada = await owner(net)
    const [bob, eve] = [await granted(net, ada, 'writer'), await granted(net, ada, 'writer')]
    await Promise.all([name(ada, 'Ada'), name(bob, 'Bob'), name(eve, 'Eve')])
    await net.settle()
    await bob.list.leave()
    await ada.list.revokeGrant(eve.did)
    await net.settle()
    const late = await granted(net, ada, 'reader')
    for (const { list } of [ada, late]) {
      expect(list.members).toHaveLength(2)
      expect([ada.did, bob.did, eve.did, late.did, 'no DID'].map((did) => list.profileOf(did))).toEqual([
        { name: 'Ada' },
        { name: 'Bob' },
        { name: 'Eve' },
        null,
        null,
      ])
    }
  })

  test('someone who was removed reads no later profile, and a reader waits for a key that they lack', async () => {
    const net = network({ server })
    const ada = await owner(net)
    const [bob, eve] = [
      await granted(net, ada, 'reader'),
      await granted(net, ada, 'writer', { expires: '1h' }),
    ]
    await name(bob, 'Bob')
    await net.settle()
    net.cut(ada.client)
    await net.advance('2h')
    await name(bob, 'Robert')
    await net.settle()
    expect(written(bob)).toBe(1)
    net.heal()
    await net.advance('10s')
    expect(names(ada)).toEqual(['Robert', null])
    spaceOf(eve.list).receive(spaceOf(ada.list).log.entries)
    expect([written({ ...eve, did: bob.did }), profileOf(spaceOf(eve.list), bob.did).text]).toEqual([
      2,
      '{"name":"Bob"}',
    ])
  })
})

test('a reader who uses a link up is named while the admin is away, without opening the list', async () => {
  const net = network()
  const ada = await owner(net)
  const link = await ada.list.inviteLink('reader', { maxUses: 1 })
  await net.settle()
  net.cut(ada.client)
  const bob = { client: net.device() }
  await name(bob, 'Bob')
  await bob.client.acceptInvite(link)
  await net.settle()
  net.cut(bob.client)
  net.heal(ada.client)
  await net.settle()
  expect(names(ada)).toEqual(['Bob', null])
})

test('a profile that was set offline reaches spaces that are closed, after a restart', async () => {
  const net = network()
  const ada = await owner(net)
  const bob = await granted(net, ada, 'reader')
  bob.list.close()
  await net.advance('5s')
  net.cut(bob.client)
  await name(bob, 'Bob')
  const next = await net.restart(bob.client)
  expect((await next.identity()).profile).toEqual({ name: 'Bob' })
  net.heal()
  await net.settle()
  expect(names(ada)).toEqual(['Bob', null])
})

test("a person's other device takes the profile from a space, and its own wins even with a clock that is behind", async () => {
  const net = network()
  const ada = await owner(net)
  const bob = await granted(net, ada, 'writer')
  await name(ada, 'Ada')
  const config = { recoveryPhrase: (await ada.client.identity()).recoveryPhrase() }
  const phone = await person(net, (client) => client.collectionFromUrl(ada.list.url), config)
  expect([(await phone.client.identity()).profile, written(ada)]).toEqual([{ name: 'Ada' }, 1])
  await name(phone, 'A. Lovelace')
  await net.settle()
  expect([(await ada.client.identity()).profile, names(bob)]).toEqual([
    { name: 'A. Lovelace' },
    ['A. Lovelace', null],
  ])
})

test('a name that is set at each keystroke takes few entries, and one that is changed without end is reported and blocks nothing', async () => {
  const net = network()
  const ada = await owner(net)
  const bob = await granted(net, ada, 'writer')
  for (let count = 1; count <= 100; count++) await name(bob, 'x'.repeat(count))
  await net.settle()
  expect([names(ada)[1].length, written(bob) < 5]).toEqual([100, true])
  for (let count = 0; !bob.list.status.error; count++) {
    await name(bob, `${count}`.padEnd(2000))
    await net.settle()
  }
  expect([bob.list.status.errorCode, written(bob) > 40]).toEqual(['too-large', true])
  bob.list.add({ title: 'second' })
  await bob.list.leave()
  await net.settle()
  expect([ada.list.items.length, ada.list.members.length]).toEqual([2, 1])
})

test('what is no profile is refused, and changes nothing', async () => {
  const me = await network().device().identity()
  await me.setProfile({ name: 'x'.repeat(2037) })
  expect(await codeOf(() => me.setProfile({ name: 'x'.repeat(2038) }))).toBe('too-large')
  expect(await codeOf(() => me.setProfile({ picture: new Uint8Array(1e8) }))).toBe('too-large')
  for (const odd of [undefined, { name: 7 }, { run() {} }])
    expect(await codeOf(() => me.setProfile(odd))).toBe('invalid-value')
  expect(me.profile.name).toHaveLength(2037)
})

test.each(['{"name":{}}', '{"name"', '"\\u0001?"'])(
  'a modified client that writes %s only hides its own name',
  async (text) => {
    const net = network()
    const ada = await owner(net)
    const eve = await granted(net, ada, 'reader')
    const { keyring, author, membership } = spaceOf(eve.list)
    const [key, salt] = [keyring.usable(net.now), new Uint8Array(16)]
    const sealed = seal(
      deriveKey(key.secret, 'profile-key', salt, utf8(eve.did)),
      new Writer().uint(1).text(text).finish(),
    )
    for (const body of [sealed, sealed.slice(1)])
      author.publish(membership.grants[0], { type: 'profile', key: key.id, salt, sealed: body })
    await net.settle()
    expect([written({ ...ada, did: eve.did }), names(ada), ada.list.status.error]).toEqual([
      2,
      [null, null],
      null,
    ])
  },
)

test('no profile goes into a public space, whose keys a server has', async () => {
  const net = network()
  const ada = await person(net, (client) => client.collection('open'), { sharePolicy: 'all' })
  ada.list.add({ title: 'first' })
  await name(ada, 'Ada')
  await net.settle()
  expect([ada.list.invites.length, written(ada)]).toEqual([1, 0])
})

test('a space that has profiles does not turn public with a change of policy', async () => {
  const net = network()
  const ada = await person(net, (client) => client.collection('x'))
  await name(await granted(net, ada, 'reader'), 'Bob')
  await net.settle()
  const list = (await net.restart(ada.client, { sharePolicy: 'all' })).collection('x')
  await net.settle()
  expect([list.members.length, list.invites]).toEqual([2, []])
})

test("a relay's store has neither a name nor a title", async () => {
  const store = folder()
  const server = await relay({ store })
  const [ada, bob] = [device({ sync: server.url }), device({ sync: server.url })]
  await name({ client: ada }, 'Ada Lovelace')
  await name({ client: bob }, 'Robert Reader')
  const list = ada.collection('x')
  await join(list, bob, 'reader', { title: 'Secret plans' })
  await expect.poll(() => names({ list })).toEqual(['Ada Lovelace', 'Robert Reader'])
  await server.close()
  const stored = readFileSync(pathOf(store, 'relay.db'), 'latin1')
  expect(stored).toContain(await bob.did())
  for (const text of ['Lovelace', 'Robert', 'Secret plans']) expect(stored).not.toContain(text)
})

test('profiles and short links pass through a relay of release 1, and its devices carry on beside them', async () => {
  const server = await releaseOne.relay.startRelay({ port: 0 })
  onTestFinished(() => server.close())
  const old = releaseOne.core.createClient({ sync: server.url })
  onTestFinished(() => old.close())
  const [ada, bob] = [device({ sync: server.url }), device({ sync: server.url })]
  await name({ client: bob }, 'Bob')
  const list = ada.collection('x')
  await join(list, bob, 'reader', { title: 'Groceries' })
  await expect.poll(() => names({ list })).toEqual(['Bob', null])
  expect(await codeOf(async () => old.acceptInvite(await list.inviteLink('writer', { short: true })))).toBe(
    'invalid-token',
  )
  const theirs = await join(list, old)
  theirs.add({ title: 'milk' })
  await expect.poll(() => list.items.length).toBe(1)
  expect([theirs.grants.length, theirs.status.error]).toEqual([2, null])
})

test('a short link names the list and its sender, is accepted offline, and is made only when asked for', async () => {
  const net = network()
  const ada = await owner(net)
  await name(ada, 'Ada')
  const restarted = (await net.restart(ada.client)).collectionFromUrl(ada.list.url)
  const link = await restarted.inviteLink('admin', { title: 'Groceries', maxUses: 3 })
  const offer = { docUrl: ada.list.url, kind: 'collection', role: 'admin', fromDid: ada.did, expiresAt: null }
  expect(link.length).toBeLessThan(500)
  expect(inspectInvite(link)).toEqual({ ...offer, title: 'Groceries', fromName: 'Ada' })
  expect(inspectInvite(await restarted.createToken('admin', { short: true }))).toStrictEqual({
    ...offer,
    fromName: 'Ada',
  })
  expect(inspectInvite(await restarted.inviteLink('admin'))).toStrictEqual(offer)
  expect(await codeOf(() => restarted.inviteLink('admin', { title: 'x'.repeat(97) }))).toBe('too-large')
  expect(await codeOf(() => restarted.inviteLink('admin', { title: 'x', short: false }))).toBe(
    'invalid-value',
  )
  expect(restarted.invites).toHaveLength(3)

  const guest = net.device()
  net.cut(guest)
  const list = await accept(guest, link)
  net.heal()
  await net.settle()
  const next = await invited(net, await list.inviteLink('reader', { title: 'Ours' }))
  expect([next.list.role, next.list.items.length]).toEqual(['reader', 1])
})

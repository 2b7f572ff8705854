// What a device wrote, or holds, that the rest will never have.
import { expect, it, vi } from 'vitest'
import { MemoryStorage } from '../../../src/storage/memory.js'
import { copied, granted, invited, network, owner, person, roles, titles } from '../../support/network.js'

/** A, an admin who let B in, leaves. A's phone is offline, and does `meanwhile`. Then A comes back by a link, with a lesser role. */
async function afterLeaving(role, meanwhile, tabs = 1, online = tabs) {
  const net = network()
  const o = await owner(net)
  const a = await granted(net, o, 'admin')
  const b = await granted(net, a, 'writer')
  const recoveryPhrase = (await a.client.identity()).recoveryPhrase()
  const config = { recoveryPhrase, storage: new MemoryStorage(), broadcastChannel: tabs > 1 }
  const phones = []
  while (phones.length < tabs)
    phones.push(await person(net, (client) => client.collectionFromUrl(o.list.url), config))
  net.cut(...phones.map(({ client }) => client))
  await a.list.leave()
  const last = await meanwhile(phones[0].list, b, config.storage)
  phones[0].list.add({ title: 'offline' })
  for (const { list } of phones) await expect.poll(() => titles(list)).toContain('offline')
  if (typeof last === 'function') last()
  await a.client.acceptInvite(await o.list.inviteLink(role))
  await net.settle()
  net.heal(...phones.slice(0, online).map(({ client }) => client))
  await net.settle()
  return { net, o, a, b, phones }
}

it.each([1, 2])(
  "a leaver's refused removal is taken back, and their device syncs again, in %i tabs",
  async (tabs) => {
    const { net, o, a, b, phones } = await afterLeaving(
      'writer',
      (list, { did }) => list.revokeGrant(did),
      tabs,
    )
    const [phone] = phones
    expect([await copied(phone), phone.list.status.errorCode]).toEqual([['first', 'offline'], 'forbidden'])
    expect(phone.list.undoneRemovals).toEqual([{ did: b.did, by: a.did }])
    b.list.add({ title: 'by B' })
    phone.list.add({ title: 'later' })
    await net.settle()
    const again = { list: (await net.restart(phone.client)).collectionFromUrl(o.list.url) }
    await net.settle()
    for (const one of [o, again, ...phones.slice(1)]) {
      expect([titles(one.list), roles(one)]).toEqual([
        ['by B', 'first', 'later'],
        { [a.did]: 'writer', [b.did]: 'writer' },
      ])
      expect(one.list.status.pendingChanges).toBe(0)
    }
  },
)

it('the copy has all that was refused, and the news waits for the app if the space was closed', async () => {
  const { net, o, phones } = await afterLeaving('reader', async (list) => {
    list.add({ title: 'before' })
    await list.inviteLink('reader')
    return () => list.close()
  })
  const client = await net.restart(phones[0].client)
  const list = client.collectionFromUrl(o.list.url)
  await net.settle()
  expect([titles(list), await copied({ client, list })]).toEqual([['first'], ['before', 'first', 'offline']])
  expect(list.status.error).toContain('taken back')
  await list.dismissCopy()
  expect(list.status).toMatchObject({ error: null, pendingChanges: 0 })
})

it('an edit that an offline tab makes on top of what was given up goes to a copy too', async () => {
  const { net, o, phones } = await afterLeaving('writer', (list) => list.inviteLink('reader'), 2, 1)
  await expect.poll(() => phones[0].list.status.error).toContain('taken back')
  phones[1].list.add({ title: 'late' })
  await phones[1].client.close()
  const client = await net.restart(phones[0].client)
  const list = client.collectionFromUrl(o.list.url)
  await net.settle()
  expect([titles(list), await copied({ client, list })]).toEqual([['first'], ['first', 'late', 'offline']])
})

it('nothing is given up while an edit is unsaved', async () => {
  let save
  const { net, o, phones } = await afterLeaving('writer', async (list, _, storage) => {
    save = vi.spyOn(storage, 'save').mockRejectedValue(new Error('The disk is full.'))
    list.add({ title: 'unsaved' })
    await list.inviteLink('reader').catch(() => {})
  })
  const [{ list }] = phones
  expect([titles(list), list.status.errorCode]).toEqual([['first', 'offline', 'unsaved'], 'storage'])
  save.mockRestore()
  list.retry()
  await net.settle()
  expect([titles(o.list), await copied(phones[0])]).toEqual([
    ['first', 'unsaved'],
    ['first', 'offline', 'unsaved'],
  ])
})

it("a leaver's refused edit stops showing once they are a reader, and comes back when they may write", async () => {
  const { net, o, a, phones } = await afterLeaving('reader', () => {})
  const [{ list }] = phones
  expect([titles(list), list.status.pendingChanges, await copied(phones[0])]).toEqual([
    ['first'],
    0,
    ['first', 'offline'],
  ])
  await o.list.grant(a.did, 'writer')
  await net.settle()
  expect([titles(list), titles(o.list)]).toEqual(Array(2).fill(['first', 'offline']))
})

it("a removed writer gets a copy of an edit that only another's held up", async () => {
  const net = network()
  const o = await owner(net)
  const [x, y] = [await granted(net, o, 'writer'), await granted(net, o, 'writer')]
  net.cut(o.client)
  for (const { did } of [x, y]) await o.list.revokeGrant(did)
  for (const [{ list }, title] of [
    [x, 'by X'],
    [y, 'by Y'],
  ]) {
    list.add({ title })
    await net.settle()
  }
  net.heal()
  await net.settle()
  expect([titles(o.list), await copied(x)]).toEqual([['first'], ['by X', 'first']])
})

it('a notice outlasts the carrying over of a lesser role, and ends when an admin grants that role', async () => {
  const net = network({ server: 'unchecked' })
  const o = await owner(net)
  const link = await o.list.inviteLink('writer')
  const admin = await granted(net, o, 'admin')
  net.cut(admin.client)
  await admin.list.closeInvite(admin.list.invites[0].id)
  const guest = await invited(net, link)
  await admin.list.grant(guest.did, 'reader')
  net.heal()
  await net.settle()
  await o.list.grant(admin.did, 'reader')
  expect(o.list.setAside).toEqual([{ did: guest.did, role: 'writer', reason: 'link-closed' }])
  await o.list.grant(guest.did, 'reader')
  expect([o.list.setAside, roles(o)[guest.did]]).toEqual([[], 'reader'])
})

import { describe, expect, it } from 'vitest'
import { createClient } from '../../../src/index.js'
import { codeOf } from '../../support/devices.js'
import {
  accept,
  copied,
  didOf,
  invited,
  network,
  owner,
  person,
  SERVERS,
  titles,
} from '../../support/network.js'

const ASK = { refusedEdits: 'ask' }

describe.each(SERVERS)("with refusedEdits 'ask' and the server %s", (server) => {
  /** X has edited offline, was removed meanwhile, and has been let in again. */
  async function start() {
    const net = network({ server })
    const o = await owner(net)
    const x = await invited(net, await o.list.inviteLink('writer'), ASK)
    const [{ id }] = x.list.items
    net.cut(x.client)
    x.list.add({ title: 'refused' })
    x.list.update(id, (item) => (item.old = true))
    await o.list.revokeGrant(x.did)
    net.heal()
    await net.settle()
    expect([await copied(x), await codeOf(() => x.list.restoreCopy())]).toEqual([
      ['first', 'refused'],
      'revoked',
    ])
    await o.list.grant(x.did, 'writer')
    await net.settle()
    return { net, o, x, id }
  }

  it('edits stay out through new ones and a restart, until restoreCopy() merges them', async () => {
    const { net, o, x, id } = await start()
    x.list.add({ title: 'new' })
    x.list.update(id, (item) => (item.recent = true))
    await net.settle()
    const again = (await net.restart(x.client)).collectionFromUrl(o.list.url)
    await net.settle()
    for (const list of [o.list, again])
      expect([titles(list), list.get(id).old]).toEqual([['first', 'new'], undefined])
    expect(again.privateCopy).not.toBeNull()
    await again.restoreCopy()
    await net.settle()
    for (const list of [o.list, again]) {
      expect([titles(list), list.get(id)]).toMatchObject([
        ['first', 'new', 'refused'],
        { old: true, recent: true },
      ])
      expect([list.privateCopy, list.status.error]).toEqual([null, null])
    }
  })

  it('restoreCopy() merges them in the same run too', async () => {
    const { net, o, x, id } = await start()
    x.list.update(id, (item) => (item.recent = true))
    await x.list.restoreCopy()
    await net.settle()
    for (const { list } of [o, x])
      expect([list.get(id), list.status.error]).toMatchObject([{ old: true, recent: true }, null])
  })

  it('dismissCopy() clears the notice for good, and keeps the copy', async () => {
    const { net, o, x } = await start()
    const url = x.list.privateCopy
    await x.list.dismissCopy()
    const client = await net.restart(x.client)
    const [again, copy] = [o.list.url, url].map((one) => client.collectionFromUrl(one))
    await net.settle()
    expect([again.privateCopy, titles(again), titles(copy)]).toEqual([null, ['first'], ['first', 'refused']])
    expect((await client.identity()).documents.map((one) => one.url)).toContain(url)
  })
})

it('edits that a relay refused as expired stay out, although no admin has revoked that grant', async () => {
  const net = network()
  const o = await owner(net)
  const link = await o.list.inviteLink('writer')
  const x = await invited(net, await o.list.inviteLink('writer', { expires: '1h' }), ASK)
  const w = await invited(net, link)
  net.cut(o.client, x.client)
  x.list.add({ title: 'refused' })
  await net.advance('2h')
  net.heal(x.client)
  await net.settle()
  expect(await copied(x)).toEqual(['first', 'refused'])
  await accept(x.client, link)
  await net.settle()
  x.list.add({ title: 'new' })
  await net.settle()
  for (const { list } of [x, w])
    expect([titles(list), list.status.pendingChanges]).toEqual([['first', 'new'], 0])
  await x.list.restoreCopy()
  await net.settle()
  for (const { list } of [x, w]) expect(titles(list)).toEqual(['first', 'new', 'refused'])
})

it('restoreCopy() says so when a refused write was queued, and keeps the copy in sight', async () => {
  const net = network()
  const o = await owner(net)
  const x = await person(net, async (client) => {
    await o.list.grant(await didOf(client), 'reader')
    const list = client.collectionFromUrl(o.list.url)
    list.add({ title: 'queued' })
    return list
  })
  expect(await codeOf(() => x.list.restoreCopy())).toBe('forbidden')
  await o.list.grant(x.did, 'writer')
  await net.settle()
  expect([await codeOf(() => x.list.restoreCopy()), await copied(x)]).toEqual([
    'invalid-value',
    ['first', 'queued'],
  ])
})

it('refuses another value of refusedEdits', async () => {
  expect(await codeOf(() => createClient({ refusedEdits: 'drop' }))).toBe('invalid-value')
})

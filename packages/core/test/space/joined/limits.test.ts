import { describe, expect, it } from 'vitest'
import { device, join, relay } from '../../support/devices.js'
import {
  accept,
  copied,
  granted,
  invited,
  network,
  owner,
  roles,
  SERVERS,
  spaceOf,
  titles,
} from '../../support/network.js'

const HOUR = 3_600_000

/** How many grants and invites, the root aside, no admin has ended yet. */
const unbound = (list) => spaceOf(list).log.roster.live.length - 1

describe('on a real relay, with no admin online', () => {
  async function start() {
    const clock = { ahead: 0 }
    const { url: sync } = await relay({ now: () => Date.now() + clock.ahead })
    const host = device({ sync })
    const list = host.createCollection()
    list.add({ title: 'first' })
    return { clock, sync, host, list }
  }
  const expectDenied = (list, errorCode) =>
    expect.poll(() => list.status).toMatchObject({ state: 'denied', errorCode })

  it('expires ends access on a socket that is open, and a later edit is kept as a private copy', async () => {
    const { clock, sync, host, list } = await start()
    const client = device({ sync })
    const theirs = await join(list, client, 'writer', { expires: '1h' })
    await list.whenSynced()
    host.disconnect()
    clock.ahead = 2 * HOUR
    theirs.add({ title: 'too late' })
    await expectDenied(theirs, 'expired')
    await expect.poll(() => copied({ client, list: theirs })).toEqual(['first', 'too late'])
    host.connect()
    await expect.poll(() => unbound(list)).toBe(0)
    expect(titles(list)).toEqual(['first'])
  })

  it("acceptWithin goes by the relay's clock, and spares who came in time", async () => {
    const { clock, sync, host, list } = await start()
    const link = await list.inviteLink('writer', { acceptWithin: '1h' })
    await list.whenSynced()
    host.disconnect()
    const early = await accept(device({ sync }), link)
    await early.whenSynced()
    const late = device({ sync })
    late.disconnect()
    const theirs = await accept(late, link)
    clock.ahead = 2 * HOUR
    late.connect()
    await expectDenied(theirs, 'expired')
    early.add({ title: 'in time' })
    await early.whenSynced()
    host.connect()
    await expect
      .poll(() => [unbound(list), list.invites, titles(list)])
      .toEqual([1, [], ['first', 'in time']])
    expect([theirs.items, (await late.identity()).documents]).toEqual([[], []])
  })

  it('maxUses lets in so many of those who race, and tells the others', async () => {
    const { sync, host, list } = await start()
    const link = await list.inviteLink('reader', { maxUses: 2 })
    await list.whenSynced()
    host.disconnect()
    const lists = await Promise.all(Array.from({ length: 5 }, () => accept(device({ sync }), link)))
    const outcomes = () => lists.map(({ status }) => status.errorCode ?? status.state).sort()
    await expect.poll(outcomes).toEqual(['ready', 'ready', 'used-up', 'used-up', 'used-up'])
    host.connect()
    await expect.poll(() => [list.grants.length, unbound(list)]).toEqual([2, 2])
  })
})

describe.each(SERVERS)('with the server %s', (server) => {
  it('an admin makes limits binding when they fall due, but only once caught up', async () => {
    const net = network({ server })
    const o = await owner(net)
    const w = await granted(net, o, 'writer', { expires: '1h' })
    await o.list.inviteLink('reader', { acceptWithin: '3h' })
    await net.settle()
    net.cut(o.client)
    w.list.add({ title: 'in time' })
    await net.advance('2h')
    expect([w.list.status.errorCode, roles(o), unbound(o.list)]).toEqual(['expired', {}, 2])
    net.heal()
    await net.settle()
    expect([titles(o.list), unbound(o.list), w.list.privateCopy]).toEqual([['first', 'in time'], 1, null])
    await net.advance('2h')
    expect(unbound(o.list)).toBe(0)
  })

  it('a link that has lapsed stays shut to a device whose clock is slow', async () => {
    const net = network({ server })
    const o = await owner(net)
    const link = await o.list.inviteLink('writer', { acceptWithin: '1h' })
    await net.advance('2h')
    o.list.add({ title: 'after' })
    const client = net.device({ platform: { now: () => net.now - 24 * HOUR } })
    net.cut(client)
    const list = await accept(client, link)
    net.heal()
    await net.settle()
    expect([list.status.state, titles(list).includes('after'), roles(o)]).toEqual(['denied', false, {}])
  })
})

describe('an admin', () => {
  it('binds what they may, and leaves an expired admin beside them to the owner', async () => {
    const net = network()
    const o = await owner(net)
    const a = await granted(net, o, 'admin')
    for (const role of ['admin', 'writer']) await granted(net, o, role, { expires: '1h' })
    net.cut(o.client)
    await net.advance('2h')
    expect([unbound(a.list), a.list.status.error]).toEqual([2, null])
  })

  it("whose clock is slow binds on time once they have heard a relay's", async () => {
    const net = network()
    const o = await owner(net, { platform: { now: () => net.now - 24 * HOUR } })
    await o.list.inviteLink('reader', { acceptWithin: '1h' })
    await net.settle()
    net.cut(o.client)
    const { url } = o.list
    const list = (await net.restart(o.client)).collectionFromUrl(url)
    await net.settle()
    net.heal()
    await net.advance('2h')
    expect(unbound(list)).toBe(0)
  })
})

describe('a reader whose acceptance of a better link is refused', () => {
  it('goes back to reading, keeps their edit, and can be made a writer later', async () => {
    const net = network()
    const o = await owner(net)
    const r = await granted(net, o, 'reader')
    const link = await o.list.inviteLink('writer', { maxUses: 1 })
    await net.settle()
    net.cut(o.client, r.client)
    await invited(net, link)
    await r.client.acceptInvite(link)
    r.list.add({ title: 'hopeful' })
    net.heal(r.client)
    await net.settle()
    expect([r.list.role, await copied(r)]).toEqual(['reader', ['first', 'hopeful']])
    net.heal()
    await net.settle()
    expect(titles(r.list)).toEqual(['first'])
    await o.list.grant(r.did, 'writer')
    await net.settle()
    r.list.add({ title: 'allowed' })
    await net.settle()
    expect(titles(o.list)).toEqual(['allowed', 'first', 'hopeful'])
  })
})

import { describe, expect, it } from 'vitest'
import { createNetwork } from '../../src/testing/index.js'
import { codeOf } from '../support/devices.js'
import { didOf, granted, invited, network, owner, SERVERS, titles } from '../support/network.js'

describe.each(SERVERS)('a test network whose server is %s', (server) => {
  it.each([false, true])('syncs, cuts and heals (shuffle: %s)', async (shuffle) => {
    const net = network({ server, shuffle })
    const a = await owner(net)
    const b = await invited(net, await a.list.inviteLink('writer'))
    expect(titles(b.list)).toEqual(['first'])
    net.cut(b.client)
    a.list.add({ title: 'a' })
    b.list.add({ title: 'b' })
    await net.settle()
    expect([titles(a.list), titles(b.list)]).toEqual([
      ['a', 'first'],
      ['b', 'first'],
    ])
    expect(b.list.status).toMatchObject({ online: false, pendingChanges: 1, saved: true })
    net.heal()
    await b.list.whenSynced()
    await net.settle()
    expect(titles(a.list)).toEqual(['a', 'b', 'first'])
    expect(b.list.items).toEqual(a.list.items)
    expect(b.list.status).toMatchObject({ online: true, pendingChanges: 0 })
  })

  it('lets a group that is split off go on among themselves', async () => {
    const net = network({ server })
    const a = await owner(net)
    const [b, c] = [await granted(net, a, 'writer'), await granted(net, a, 'writer')]
    net.split(b.client, c.client)
    a.list.add({ title: 'a' })
    b.list.add({ title: 'b' })
    await net.settle()
    expect([titles(a.list), titles(c.list)]).toEqual([
      ['a', 'first'],
      ['b', 'first'],
    ])
    net.heal()
    await net.settle()
    for (const { list } of [a, b, c]) expect(titles(list)).toEqual(['a', 'b', 'first'])
  })
})

describe('a test network', () => {
  it('restarts a device on its storage, still cut off', async () => {
    const net = network()
    const a = await owner(net)
    const b = await granted(net, a, 'reader')
    net.cut(a.client)
    a.list.add({ title: 'unsent' })
    const url = a.list.url
    const again = await net.restart(a.client)
    const list = again.collectionFromUrl(url)
    await net.settle()
    expect([await didOf(again), titles(list), titles(b.list)]).toEqual([
      a.did,
      ['first', 'unsent'],
      ['first'],
    ])
    expect(await codeOf(() => net.heal(a.client))).toBe('invalid-value')
    net.heal(again)
    await net.settle()
    expect(titles(b.list)).toEqual(['first', 'unsent'])
  })

  it('leaves a device offline that the test has disconnected', async () => {
    const net = network()
    const a = await owner(net)
    a.client.disconnect()
    net.cut(a.client)
    net.heal()
    await net.advance('1h')
    expect(a.list.status.online).toBe(false)
  })

  it('moves its clock only when told to', async () => {
    const net = network({ now: new Date('2030-01-01T00:00:00Z') })
    const a = await owner(net)
    const b = await granted(net, a, 'writer', { expires: '2d' })
    await net.advance('1d')
    expect(new Date(net.now).toISOString()).toBe('2030-01-02T00:00:00.000Z')
    expect(b.list.status).toMatchObject({ state: 'ready', online: true })
    await net.advance('1d')
    expect(b.list.status).toMatchObject({ state: 'denied', errorCode: 'expired' })
  })

  it('repeats identities by seed, and otherwise does not', async () => {
    const did = (seed) => didOf(network({ seed }).device())
    expect(await did(7)).toBe(await did(7))
    expect(await did(7)).not.toBe(await did(8))
    expect(await did(undefined)).not.toBe(await did(undefined))
  })

  it('refuses bad options', async () => {
    expect(await codeOf(() => createNetwork({ server: 'stock' }))).toBe('invalid-value')
    expect(await codeOf(() => createNetwork({ now: new Date('never') }))).toBe('invalid-value')
  })
})

import { parseUrl } from '@kith/auth'
import { toHex } from '@kith/log'
import { describe, expect, it } from 'vitest'
import { sendingKey, writeEnvelope } from '../../../src/presence/envelope.js'
import { codeOf, device, join, ready, relay } from '../../support/devices.js'

const spaceOf = (client, { url }) => client.runtime.session.spaces.find(toHex(parseUrl(url).id))
const states = (presence) => presence.peers.map((peer) => peer.state)

/** Every signal that reaches a client from now on. */
function overhear(client, doc) {
  const heard = []
  spaceOf(client, doc).signals.on((data) => heard.push(data))
  return heard
}

function inbox(doc) {
  const messages = []
  doc.onMessage((message, from) => messages.push({ message, from }))
  return messages
}

async function pair(role = 'writer', guestConfig = {}) {
  const { url: sync } = await relay()
  const [host, guest] = [device({ sync }), device({ sync, ...guestConfig })]
  const mine = host.createDoc({ text: '' })
  const theirs = await join(mine, guest, role)
  await expect.poll(() => mine.grants.length).toBe(1)
  await Promise.all([mine.whenSynced(), theirs.whenSynced()])
  return { sync, host, guest, mine, theirs }
}

describe('presence', () => {
  it('shows a newcomer who is there, a reader too, each with a proven DID', async () => {
    const { host, guest, mine, theirs } = await pair('reader')
    const here = mine.presence({ name: 'host', at: new Date(5) })
    const there = theirs.presence({ name: 'guest' })
    await expect
      .poll(() => there.peers)
      .toEqual([
        { did: await host.did(), peerId: expect.any(String), state: { name: 'host', at: new Date(5) } },
      ])
    await expect.poll(() => here.peers).toMatchObject([{ did: await guest.did(), state: { name: 'guest' } }])
    there.set({ cursor: 4 })
    await expect.poll(() => states(here)).toEqual([{ name: 'guest', cursor: 4 }])
    there.set({ cursor: undefined })
    await expect.poll(() => states(here)).toEqual([{ name: 'guest' }])
  })

  it('stores nothing', async () => {
    const { host, mine, theirs } = await pair()
    const entries = spaceOf(host, mine).log.entries.length
    const here = mine.presence({ name: 'unstored' })
    const messages = inbox(mine)
    theirs.presence({ name: 'unstored' })
    theirs.broadcast('unstored')
    await expect.poll(() => [here.peers.length, messages.length]).toEqual([1, 1])
    await mine.whenSynced()
    expect(spaceOf(host, mine).log.entries.length).toBe(entries)
    const stored = await host.storage.loadRange([])
    expect(stored.some(({ data }) => Buffer.from(data).includes('unstored'))).toBe(false)
  })

  it.each([
    ['leave()', ({ there }) => there.leave()],
    ["the document's close()", ({ theirs }) => theirs.close()],
    ["the client's close()", ({ guest }) => guest.close()],
  ])('shows at once that someone has gone by %s', async (_, go) => {
    const world = await pair()
    const here = world.mine.presence({})
    const there = world.theirs.presence({})
    const counts = []
    here.subscribe((peers) => counts.push(peers.length))
    await expect.poll(() => here.peers.length).toBe(1)
    await go({ ...world, there })
    await expect.poll(() => counts, { timeout: 20_000 }).toEqual([0, 1, 0])
    expect(there.peers).toEqual([])
  })

  it('times out someone who is cut off, and shows them again when they are back', async () => {
    let skipped = 0
    const beats = new Set()
    const after = (ms, run) => {
      const timer = setTimeout(run, ms)
      const fire = () => (cancel(), run())
      const cancel = () => (clearTimeout(timer), beats.delete(fire))
      if (ms === 10_000) beats.add(fire)
      return cancel
    }
    const { host, mine, theirs } = await pair('writer', {
      platform: { now: () => Date.now() + skipped, after },
    })
    const here = mine.presence({ name: 'host' })
    const there = theirs.presence({})
    await expect.poll(() => [here.peers.length, there.peers.length]).toEqual([1, 1])
    host.disconnect()
    await expect.poll(() => here.peers).toEqual([])
    expect(there.peers.length).toBe(1)
    skipped = 31_000
    for (const fire of [...beats]) fire()
    expect(there.peers).toEqual([])
    host.connect()
    await expect.poll(() => [states(there), here.peers.length]).toEqual([[{ name: 'host' }], 1])
  })

  it('sends rapid updates as few', async () => {
    const { guest, mine, theirs } = await pair()
    const here = mine.presence({ x: 0 })
    const there = theirs.presence({})
    await expect.poll(() => [here.peers.length, there.peers.length]).toEqual([1, 1])
    const heard = overhear(guest, theirs)
    for (let x = 1; x <= 500; x++) {
      here.set({ x })
      await Promise.resolve()
    }
    await expect.poll(() => states(there)).toEqual([{ x: 500 }])
    expect(heard.length).toBeLessThan(5)
  })

  it('works between the tabs of a document that is not shared, and writes nothing', async () => {
    const first = device({ broadcastChannel: true, name: 'presence-tabs' })
    await first.did()
    const second = device({ broadcastChannel: true, name: 'presence-tabs', storage: first.storage })
    const [one, two] = await Promise.all([first, second].map((tab) => ready(tab.doc('note', { text: '' }))))
    const here = one.presence({ tab: 1 })
    const there = two.presence({ tab: 2 })
    await expect.poll(() => [states(here), states(there)]).toEqual([[{ tab: 2 }], [{ tab: 1 }]])
    expect(one.getSize()).toBe(0)
  })

  it('hides a removed member, who can open nothing that follows', async () => {
    const { sync, host, guest, mine, theirs } = await pair()
    const third = device({ sync })
    const others = await join(mine, third)
    const [here, there, beside] = [mine, theirs, others].map((doc) => doc.presence({ round: 1 }))
    await expect.poll(() => [here, there, beside].map(({ peers }) => peers.length)).toEqual([2, 2, 2])
    // Out of the relay's reach, so that only the seal keeps the removed member out.
    guest.disconnect()
    const secrets = inbox(theirs)
    const heard = overhear(third, others)
    const messages = inbox(others)
    await mine.revokeGrant(await guest.did())
    await mine.whenSynced()
    mine.broadcast('after')
    await expect.poll(() => messages).toEqual([{ message: 'after', from: await host.did() }])
    expect([here.peers.length, beside.peers.length]).toEqual([1, 1])
    const { keyring, signals } = spaceOf(guest, theirs)
    expect(keyring.get(toHex(heard.at(-1), 1, 33))).toBeUndefined()
    signals.emit(heard.at(-1))
    expect(secrets).toEqual([])
    guest.connect()
    await expect.poll(() => theirs.status.state).toBe('denied')
    expect([there.peers, await codeOf(() => theirs.broadcast('x'))]).toEqual([[], 'forbidden'])
  })

  it('refuses what is no plain value, or too large', async () => {
    const doc = device().createDoc({})
    expect(await codeOf(() => doc.presence('name'))).toBe('invalid-value')
    expect(await codeOf(() => doc.presence({}).set({ run() {} }))).toBe('invalid-value')
    expect(await codeOf(() => doc.presence({ text: 'x'.repeat(40_000) }))).toBe('too-large')
    expect(await codeOf(() => doc.broadcast('x'.repeat(40_000)))).toBe('too-large')
  })
})

describe('broadcast', () => {
  it('delivers each message once, in order, from the very first', async () => {
    const { guest, mine, theirs } = await pair('reader')
    const [messages, echoes] = [inbox(mine), inbox(theirs)]
    const sent = [{ emoji: '🎉' }, 0, null, 'last']
    for (const message of sent) theirs.broadcast(message)
    const from = await guest.did()
    await expect.poll(() => messages).toEqual(sent.map((message) => ({ message, from })))
    expect(echoes).toEqual([])
  })

  it('drops what was sent during a partition', async () => {
    const { host, mine, theirs } = await pair()
    const messages = inbox(theirs)
    host.disconnect()
    await expect.poll(() => mine.status.online).toBe(false)
    mine.broadcast('lost')
    host.connect()
    await mine.whenSynced()
    mine.broadcast('heard')
    await expect.poll(() => messages.map(({ message }) => message)).toEqual(['heard'])
  })

  it('takes no recording, in the same run or a later one', async () => {
    const { host, guest, mine, theirs } = await pair()
    const recording = overhear(host, mine)
    const here = mine.presence({})
    const messages = inbox(mine)
    theirs.presence({ name: 'guest' })
    theirs.broadcast('once')
    await expect.poll(() => [messages.length, here.peers.length]).toEqual([1, 1])
    const recorded = [...recording]
    await guest.close()
    await expect.poll(() => here.peers).toEqual([])
    for (const data of recorded) spaceOf(host, mine).signals.emit(data)
    expect([messages.length, here.peers]).toEqual([1, []])

    const later = await host.restart()
    const reopened = later.docFromUrl(mine.url)
    await reopened.whenSynced()
    const [again, none] = [reopened.presence({}), inbox(reopened)]
    for (const data of recorded) spaceOf(later, reopened).signals.emit(data)
    expect([none, again.peers]).toEqual([[], []])
  })

  it("takes no note in another member's name", async () => {
    const { sync, host, guest, mine, theirs } = await pair()
    const third = device({ sync })
    await join(mine, third)
    await expect.poll(() => mine.grants.length).toBe(2)
    mine.presence({})
    const messages = inbox(mine)
    const there = theirs.presence({})
    await expect.poll(() => there.peers.length).toBe(1)
    const space = spaceOf(guest, theirs)
    const note = {
      peerId: 'forged',
      seq: 1,
      age: 0,
      heard: [there.peers[0].peerId],
      asks: false,
      isBroadcast: true,
      value: '"hi"',
    }
    for (const did of [await third.did(), await guest.did()]) {
      spaceOf(host, mine).signals.emit(writeEnvelope(space, sendingKey(space), { ...note, did }))
    }
    expect(messages).toEqual([{ message: 'hi', from: await guest.did() }])
  })
})

describe('a member who floods', () => {
  async function flooder() {
    const { host, guest, mine, theirs } = await pair()
    const here = mine.presence({})
    const there = theirs.presence({})
    await expect.poll(() => [here.peers.length, there.peers.length]).toEqual([1, 1])
    const space = spaceOf(guest, theirs)
    const note = { did: await guest.did(), seq: 1, age: 0, heard: [there.peers[0].peerId], value: '{}' }
    const send = (fields) =>
      spaceOf(host, mine).signals.emit(
        writeEnvelope(space, sendingKey(space), { ...note, asks: false, isBroadcast: false, ...fields }),
      )
    return { here, send }
  }

  it('has no note taken that is huge, or whose id the others would have to repeat at length', async () => {
    const { here, send } = await flooder()
    send({ peerId: 'x'.repeat(33) })
    send({ peerId: 'huge', value: JSON.stringify({ text: 'x'.repeat(256 * 1024) }) })
    send({ peerId: 'fine' })
    expect(here.peers.slice(1).map(({ peerId }) => peerId)).toEqual(['fine'])
  })

  it('shows as 64 peers at most, the last heard', async () => {
    const { here, send } = await flooder()
    for (let run = 0; run < 80; run++) send({ peerId: `${run}` })
    expect([here.peers.length, here.peers.at(-1).peerId]).toEqual([64, '79'])
  })
})

import { MessageChannelNetworkAdapter } from '@automerge/automerge-repo-network-messagechannel'
import { WebSocketClientAdapter } from '@automerge/automerge-repo-network-websocket'
import { randomBytes, randomUUID } from 'node:crypto'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { codeOf, device, ready, relay } from '../../support/devices.js'
import { publishedServer } from '../../support/published-server.js'
import { stockServer } from '../../support/stock-server.js'

const through = (start) => async (config) => {
  const { url } = await start()
  return [device({ sync: url, ...config }), device({ sync: url, ...config })]
}

let published
afterAll(async () => (await published)?.close())

/** Each gives two clients that are joined by one kind of link. */
const between = {
  'a relay': through(relay),
  'a stock server': through(stockServer),
  'the published sync server': through(() => (published ??= publishedServer())),
  'a stock server that announces everything': through(() => stockServer({ generous: true })),
  async 'a stock server, by its own adapter'(config) {
    const { url } = await stockServer()
    return [0, 1].map(() => device({ network: [new WebSocketClientAdapter(url)], ...config }))
  },
  async 'a MessageChannel'(config) {
    const { port1, port2 } = new MessageChannel()
    onTestFinished(() => port1.close())
    return [port1, port2].map((port) =>
      device({ network: [new MessageChannelNetworkAdapter(port)], ...config }),
    )
  },
}

async function tabs() {
  const config = { name: randomUUID(), broadcastChannel: true }
  const first = device(config)
  await first.identity()
  return [first, device({ ...config, storage: first.storage })]
}

/** Gives `client`'s view of a space, by invite unless it is the same person. */
async function share(space, client, role = 'writer') {
  const { docUrl, kind } = await client.acceptInvite(await space.inviteLink(role))
  return ready(kind === 'doc' ? client.docFromUrl(docUrl) : client.collectionFromUrl(docUrl))
}

describe.each(Object.entries({ ...between, 'tabs of one browser': tabs }))('through %s', (_, connect) => {
  test('edits travel both ways, and concurrent ones merge', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ list: ['first'] }))
    const there = await share(here, b)
    await expect.poll(() => there.data).toEqual({ list: ['first'] })
    for (let i = 0; i < 20; i++) {
      here.change((d) => d.list.push(`a${i}`))
      there.change((d) => d.list.push(`b${i}`))
      await here.flush()
    }
    await expect.poll(() => [here.data.list.length, there.data.list.length]).toEqual([41, 41])
    expect(there.data).toEqual(here.data)
    expect([here.status.error, there.status.error]).toEqual([null, null])
  })

  test('a collection of several megabytes arrives whole', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createCollection())
    for (let i = 0; i < 12; i++) {
      here.add({ bytes: new Uint8Array(randomBytes(200_000)) })
      await here.flush()
    }
    const there = await share(here, b)
    await expect.poll(() => there.items.length).toBe(12)
    expect(Buffer.compare(there.items[11].bytes, here.items[11].bytes)).toBe(0)
  })

  test('a space that is closed and opened again catches up', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ n: 0 }))
    let there = await share(here, b)
    for (let n = 1; n <= 3; n++) {
      there.close()
      here.change((d) => (d.n = n))
      await here.flush()
      there = b.docFromUrl(here.url)
      await expect.poll(() => there.data).toEqual({ n })
    }
  })

  test('presence and broadcasts travel both ways', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ n: 0 }))
    const there = await share(here, b)
    there.change((d) => (d.n = 1))
    await expect.poll(() => here.data.n).toBe(1)
    const heard = []
    here.onMessage((message) => heard.push(`a heard ${message}`))
    there.onMessage((message) => heard.push(`b heard ${message}`))
    here.broadcast('ping')
    there.broadcast('pong')
    await expect.poll(() => heard.sort()).toEqual(['a heard pong', 'b heard ping'])
    const [mine, theirs] = [here.presence({ name: 'a' }), there.presence({ name: 'b' })]
    await expect.poll(() => [mine, theirs].map(({ peers }) => peers[0]?.state.name)).toEqual(['b', 'a'])
  })
})

describe.each(Object.entries(between))('between two people, through %s', (_, connect) => {
  test('edits made while disconnected are pending, and then confirmed', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ a: 0, b: 0 }))
    const there = await share(here, b)
    await here.whenSynced()
    for (let n = 1; n <= 2; n++) {
      a.disconnect()
      here.change((d) => (d.a = n))
      there.change((d) => (d.b = n))
      await here.flush()
      expect(here.status).toMatchObject({ online: false, peers: 0, pendingChanges: 1, syncing: false })
      a.connect()
      await Promise.all([here.whenSynced(), there.whenSynced()])
      expect(here.status).toMatchObject({ online: true, peers: 1, pendingChanges: 0, error: null })
      await expect.poll(() => here.data).toEqual({ a: n, b: n })
      await expect.poll(() => there.data).toEqual({ a: n, b: n })
    }
  })

  test('confirmed edits are not pending after a restart with no connection', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ n: 0 }))
    await share(here, b)
    here.change((d) => (d.n = 1))
    await here.whenSynced()
    a.disconnect()
    here.change((d) => (d.n = 2))
    const { port1 } = new MessageChannel()
    onTestFinished(() => port1.close())
    const network = a.getConfig().network.map(() => new MessageChannelNetworkAdapter(port1))
    const again = await a.restart({ network })
    again.disconnect()
    expect((await ready(again.docFromUrl(here.url))).status.pendingChanges).toBe(1)
  })

  test('a reader cannot write, and a removed member reads nothing new', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ text: 'before' }))
    const there = await share(here, b, 'reader')
    expect(await codeOf(() => there.change((d) => (d.text = 'mine')))).toBe('forbidden')
    await expect.poll(() => here.grants.length).toBe(1)
    await here.revokeGrant(await b.did())
    here.change((d) => (d.text = 'after'))
    await here.whenSynced()
    await expect.poll(() => there.status).toMatchObject({ state: 'denied', errorCode: 'revoked' })
    expect(there.data?.text).not.toBe('after')
  })

  test('a URL that is opened before its owner has shared it loads by itself', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ text: 'late' }))
    const there = b.docFromUrl(here.url)
    await expect.poll(() => there.status).toMatchObject({ state: 'unavailable', errorCode: 'not-found' })
    await here.grant(await b.did(), 'reader')
    await expect.poll(() => there.status).toMatchObject({ state: 'ready', error: null })
    expect(there.data).toEqual({ text: 'late' })
  })

  test('a space that its owner has closed is still served', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ text: 'kept' }))
    const link = await here.inviteLink('reader')
    here.close()
    await expect.poll(() => a.runtime.session.spaces.all.length).toBe(1)
    const there = await ready(b.docFromUrl((await b.acceptInvite(link)).docUrl))
    await expect.poll(() => there.data).toEqual({ text: 'kept' })
  })

  test('a deleted space stays deleted when an offline device returns', async () => {
    const [a, b] = await connect()
    const here = await ready(a.createDoc({ text: 'shared' }))
    const there = await share(here, b)
    await there.whenSynced()
    b.disconnect()
    there.change((d) => (d.text = 'offline'))
    await here.delete()
    b.connect()
    await expect.poll(() => there.status.state).toBe('deleted')
    await expect.poll(() => there.privateCopy).not.toBeNull()
    expect((await ready(b.docFromUrl(there.privateCopy))).data).toEqual({ text: 'offline' })
    expect(here.status.state).toBe('deleted')
  })

  test('with `backup`, a restored identity gets its private spaces', async () => {
    const [a, b] = await connect({ backup: true })
    const here = await ready(a.doc('diary', { text: '' }))
    here.change((d) => (d.text = 'private'))
    await (await b.identity()).restore((await a.identity()).recoveryPhrase())
    const there = b.doc('diary', { text: '' })
    await expect.poll(() => there.data).toEqual({ text: 'private' })
    await expect.poll(async () => (await b.identity()).documents.map(({ url }) => url)).toEqual([here.url])
  })
})

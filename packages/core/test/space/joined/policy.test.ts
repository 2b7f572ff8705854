import { cbor, Repo } from '@automerge/automerge-repo'
import { MessageChannelNetworkAdapter } from '@automerge/automerge-repo-network-messagechannel'
import { parseUrl } from '@kith/auth'
import {
  readClientMessage,
  readEntry,
  START,
  toHex,
  WIRE_VERSION,
  writeRelayMessage,
  advance,
} from '@kith/log'
import { once } from 'node:events'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { WebSocketServer } from 'ws'
import { Author } from '../../../../relay/test/author.js'
import { carrierId } from '../../../src/sync/stock/carrier.js'
import { codeOf, device, join, ready, relay } from '../../support/devices.js'
import { rig } from '../../support/rig.js'
import { stockServer } from '../../support/stock-server.js'

const idOf = ({ url }) => toHex(parseUrl(url).id)

function ports() {
  const { port1, port2 } = new MessageChannel()
  onTestFinished(() => port1.close())
  return [port1, port2].map((port) => new MessageChannelNetworkAdapter(port))
}

describe.each([
  ['a relay', relay],
  ['a stock server', stockServer],
])('with %s', (_, start) => {
  /** Gives a client, and whether a space's id or carrier's id has been on its socket. */
  async function watched(config) {
    const { url } = await start()
    const { sent, platform } = rig()
    const client = device({ sync: url, platform: { openSocket: platform.openSocket }, ...config })
    const wasNamed = (space) =>
      sent.some((frame) => frame.includes(idOf(space), 0, 'hex') || frame.includes(carrierId(idOf(space))))
    return { url, client, wasNamed }
  }

  test("'explicit' does not even name a space until it is shared", async () => {
    const { client, wasNamed } = await watched()
    const [kept, shared] = await Promise.all([client.doc('diary', {}), client.createDoc({})].map(ready))
    kept.change((d) => (d.text = 'private'))
    await shared.createToken('reader')
    await Promise.all([kept.whenSynced(), shared.whenSynced()])
    expect([kept, shared, client.runtime.session.index.space].map(wasNamed)).toEqual([false, true, false])
    expect(kept.status).toMatchObject({ pendingChanges: 0, lastSyncedAt: null })
  })

  test("'all' lets in whoever has the URL, until the open invite is closed", async () => {
    const { url, client } = await watched({ sharePolicy: 'all' })
    const here = await ready(client.doc('board', { list: [] }))
    here.change((d) => d.list.push('owner'))
    await here.whenSynced()
    const guest = device({ sync: url })
    const there = await ready(guest.docFromUrl(here.url))
    there.change((d) => d.list.push('guest'))
    await expect.poll(() => here.data.list).toEqual(['owner', 'guest'])
    expect(await codeOf(async () => here.revokeGrant(await guest.did()))).toBe('forbidden')
    await here.closeInvite(here.invites[0].id)
    await here.revokeGrant(await guest.did())
    const again = await ready((await client.restart()).doc('board', { list: [] }))
    again.change((d) => d.list.push('closed'))
    await again.whenSynced()
    expect(again.invites).toEqual([])
    const late = device({ sync: url }).docFromUrl(here.url)
    expect(await codeOf(() => late.whenReady())).toBe('forbidden')
    expect(late.data).toBeUndefined()
  })

  test("'all' keeps the index and forks on the device", async () => {
    const { client, wasNamed } = await watched({ sharePolicy: 'all' })
    const doc = await ready(client.createDoc({ n: 0 }))
    const fork = await doc.fork()
    fork.change((d) => (d.n = 1))
    await Promise.all([doc.whenSynced(), fork.whenSynced()])
    expect([doc, fork, client.runtime.session.index.space].map(wasNamed)).toEqual([true, false, false])
    expect(fork.invites).toEqual([])
  })

  test('`backup` sends a private space, which nobody else can open', async () => {
    const { url, client } = await watched({ backup: true })
    const here = await ready(client.createDoc({ text: 'private' }))
    await here.whenSynced()
    expect(await codeOf(() => device({ sync: url }).docFromUrl(here.url).whenReady())).toBe('forbidden')
    const recoveryPhrase = (await client.identity()).recoveryPhrase()
    await client.close()
    expect((await ready(device({ sync: url, recoveryPhrase }).docFromUrl(here.url))).data.text).toBe(
      'private',
    )
  })

  test('a function decides by server and space, and is asked again by retry()', async () => {
    const allowed = new Set()
    const sharePolicy = vi.fn(async (_, id) => allowed.has(`automerge:${id}`))
    const { url, client, wasNamed } = await watched({ sharePolicy })
    const doc = await ready(client.createDoc({ n: 0 }))
    await doc.createToken('reader')
    await expect.poll(() => doc.status.online).toBe(true)
    await doc.whenSynced()
    expect([wasNamed(doc), doc.status.pendingChanges]).toEqual([false, 0])
    expect(sharePolicy).toHaveBeenCalledWith(url, doc.url.slice('automerge:'.length))
    allowed.add(doc.url)
    doc.retry()
    expect((await join(doc, device({ sync: url }))).data).toEqual({ n: 0 })
  })
})

test.each(['explicit', () => false])(
  'under %s, a peer that asks for an unshared space gets nothing',
  async (sharePolicy) => {
    const [mine, theirs] = ports()
    const send = vi.spyOn(mine, 'send')
    const client = device({ network: [mine], sharePolicy })
    const save = vi.spyOn(client.storage, 'save')
    const [open, closed] = await Promise.all([1, 2].map(() => ready(client.createDoc({ text: 'private' }))))
    open.handle.change((d) => (d.text = 'still private'))
    closed.close()
    const peer = new Repo({ network: [theirs] })
    await expect.poll(() => peer.peers.length).toBe(1)
    for (const space of [open, closed, client.runtime.session.index.space])
      for (const id of [space.url, carrierId(idOf(space))])
        await expect(peer.find(id)).rejects.toThrow('unavailable')
    await client.close()
    expect(new Set(send.mock.calls.map(([{ type, data }]) => `${type} ${data}`))).toEqual(
      new Set(['doc-unavailable undefined']),
    )
    expect(save.mock.calls.filter(([key]) => key.includes('plain'))).toEqual([])
  },
)

test("under 'all', a space's handle is neither announced nor served", async () => {
  const server = await stockServer({ generous: true })
  const doc = await ready(device({ sync: server.url, sharePolicy: 'all' }).createDoc({ n: 0 }))
  doc.handle.change((d) => (d.n = 1))
  await doc.whenSynced()
  await expect(server.repo.find(doc.url)).rejects.toThrow('unavailable')
  const about = server.frames
    .map((frame) => cbor.decode(frame))
    .filter((m) => m.documentId === doc.handle.documentId)
  expect(about.map(({ type }) => type)).toEqual(['doc-unavailable'])
})

test('a peer with no interest in a space neither confirms it nor holds it up', async () => {
  const [toMember, toOther] = [ports(), ports()]
  const owner = device({ network: [toMember[0], toOther[0]] })
  device({ network: [toOther[1]] })
  const doc = await ready(owner.createDoc({ n: 0 }))
  const link = await doc.inviteLink('reader')
  await expect
    .poll(() => doc.status)
    .toMatchObject({ peers: 1, syncing: false, pendingChanges: 1, error: null })
  const member = device({ network: [toMember[1]] })
  await member.acceptInvite(link)
  await doc.whenSynced()
  expect((await ready(member.docFromUrl(doc.url))).data).toEqual({ n: 0 })
})

test('two peers that are in sync say nothing but what whenSynced asks', async () => {
  const adapters = ports()
  const [a, b] = adapters.map((adapter) => device({ network: [adapter] }))
  const here = await ready(a.createDoc({ n: 0 }))
  const there = b.docFromUrl((await b.acceptInvite(await here.createToken('writer'))).docUrl)
  for (const doc of [there, here, there, here]) await doc.whenSynced()
  const sends = adapters.map((adapter) => vi.spyOn(adapter, 'send'))
  for (let i = 0; i < 10; i++) await here.whenSynced()
  expect(sends.map((send) => send.mock.calls.length)).toEqual([20, 10])
})

test("a reader's or a stranger's entry is refused, though the relay checks nothing", async () => {
  const sockets = new WebSocketServer({ port: 0, host: '127.0.0.1' })
  await once(sockets, 'listening')
  let cursor = START
  let serve
  sockets.on('connection', (socket) => {
    const send = (message) => socket.send(writeRelayMessage(message))
    serve = (space, entries) => {
      for (const bytes of entries) cursor = advance(cursor, readEntry(bytes).hash)
      send({ type: 'entries', space, cursor, total: cursor.seq, reset: false, entries })
    }
    socket.on('message', (frame) => {
      if (frame[0] > 9) {
        const nonce = new Uint8Array(32)
        return send({ type: 'challenge', version: WIRE_VERSION, nonce, time: Date.now(), maxFrameBytes: 1e6 })
      }
      const message = readClientMessage(frame)
      if (message.type === 'hello') send({ type: 'welcome' })
      if (message.type === 'open') serve(message.spaces[0].space, [])
      if (message.type === 'push') send({ type: 'ack', request: message.request, cursor, refused: [] })
    })
  })
  onTestFinished(() => sockets.close())
  const client = device({ sync: `ws://127.0.0.1:${sockets.address().port}` })
  const [reader, writer, stranger] = await Promise.all(
    [1, 2, 3].map(async () => (await device().runtime.whenStarted()).identity),
  )
  const doc = await ready(client.createDoc({ n: 0 }))
  await doc.grant(reader.did, 'reader')
  await doc.grant(writer.did, 'writer')
  await doc.whenSynced()
  const { log } = client.runtime.session.spaces.find(idOf(doc))
  const write = (who, as) =>
    new Author(who, log.space, log.roster.grantsOf(as.did, Date.now())[0], log.entries).write()
  const entries = [
    write(reader, reader),
    write(reader, writer),
    write(stranger, writer),
    write(writer, writer),
  ]
  serve(
    log.space,
    entries.map(({ bytes }) => bytes),
  )
  await doc.whenSynced()
  expect(entries.map(({ hash }) => log.has(hash))).toEqual([false, false, false, true])
  expect(doc.data).toEqual({ n: 0 })
})

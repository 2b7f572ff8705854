import * as A from '@automerge/automerge'
import { cbor, Repo } from '@automerge/automerge-repo'
import { WebSocketClientAdapter } from '@automerge/automerge-repo-network-websocket'
import { parseUrl } from '@kith/auth'
import { readEntry, toHex } from '@kith/log'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocketServer } from 'ws'
import { carrierId, readParcel } from '../../../src/sync/stock/carrier.js'
import { MemoryStorage } from '../../../src/storage/memory.js'
import { codeOf, device, join, ready } from '../../support/devices.js'
import { stockServer } from '../../support/stock-server.js'

const idOf = ({ url }) => carrierId(toHex(parseUrl(url).id))
const carrierOn = (server, doc) => server.repo.find(idOf(doc))
const entriesOf = (handle) => A.getAllChanges(handle.doc()).flatMap((change) => readParcel(change).entries)
const carrying = (...all) =>
  `kith1:${Buffer.concat(all.flatMap((bytes) => [lengthOf(bytes.length), bytes])).toString('base64')}`
const lengthOf = (n) => Uint8Array.from(n < 128 ? [n] : [(n % 128) | 128, n >> 7])

async function pair(config) {
  const server = await stockServer(config)
  const [a, b] = [0, 1].map(() => device({ sync: server.url }))
  const here = await ready(a.createDoc({ text: 'a secret sentence' }))
  return { server, a, b, here, there: await join(here, b) }
}

test('a stock server sees no plain text, and can save and load what it holds', async () => {
  const { server, here, there } = await pair()
  for (let n = 0; n < 300; n++) await there.whenSynced(there.change((d) => (d.n = n), 'a secret message'))
  const handle = await carrierOn(server, here)
  const seen = Buffer.concat([...server.frames, ...entriesOf(handle).map(({ bytes }) => bytes)])
  expect(entriesOf(handle).length).toBeGreaterThan(300)
  expect(seen.includes('secret')).toBe(false)
  expect(A.getHeads(A.load(A.save(handle.doc())))).toEqual(A.getHeads(handle.doc()))
}, 180_000)

test('junk that is added to a carrier, and deleting from it, change nothing', async () => {
  const { server, b, here, there } = await pair()
  const stranger = new Repo({ network: [new WebSocketClientAdapter(server.url)] })
  onTestFinished(() => stranger.shutdown())
  const errors = new Set()
  for (const doc of [here, there]) doc.subscribe(() => errors.add(doc.status.error))
  await stranger.networkSubsystem.whenReady()
  await expect.poll(() => stranger.peers.length).toBe(1)
  const handle = await stranger.find(idOf(here))
  const { bytes } = entriesOf(handle).at(-1)
  const altered = (at, by = 1) => bytes.map((byte, i) => (i === at ? byte + by : byte))
  const spoilt = [0, 1, 40, 70, bytes.length - 80, bytes.length - 1].map((at) => carrying(altered(at)))
  handle.change((d) => Object.keys(d).forEach((key) => delete d[key]))
  for (const message of ['kith1:', 'kith1:!', 'kith1://///w==', 'kith2:AAAA', ...spoilt])
    handle.change((d) => (d[message.slice(-9)] = { junk: ['x', new A.Counter(1), new Uint8Array(9)] }), {
      message,
    })
  handle.change((d) => ((d.text = 'marked'), A.mark(d, ['text'], { start: 0, end: 3 }, 'bold', true)))
  const held = await carrierOn(server, here)
  await expect.poll(() => held.doc().text).toBe('marked')

  there.change((d) => (d.n = 1))
  await there.whenSynced()
  await here.whenSynced()
  const late = await join(here, device({ sync: server.url }))
  for (const doc of [here, there, late]) expect(doc.data).toEqual({ text: 'a secret sentence', n: 1 })
  expect([...errors, late.status.error]).toEqual([null, null])
  expect(A.getHeads(A.load(A.save(held.doc())))).toEqual(A.getHeads(held.doc()))
  const again = await b.restart()
  again.disconnect()
  expect((await ready(again.docFromUrl(here.url))).status.pendingChanges).toBe(0)
})

test('reconnecting, restarting and a second device add nothing that the carrier has', async () => {
  const { server, a, here } = await pair()
  await here.whenSynced()
  const handle = await carrierOn(server, here)
  const hashes = entriesOf(handle).map(({ hash }) => hash)
  a.disconnect()
  a.connect()
  await here.whenSynced()
  const recoveryPhrase = (await a.identity()).recoveryPhrase()
  await (await a.restart()).docFromUrl(here.url).whenSynced()
  await device({ sync: server.url, recoveryPhrase }).docFromUrl(here.url).whenSynced()
  expect(entriesOf(handle).map(({ hash }) => hash)).toEqual([...new Set(hashes)])
})

test('a server that is put back to an older copy gets what it has lost, once', async () => {
  const { server, a, b, here, there } = await pair()
  await here.whenSynced()
  const old = A.save((await carrierOn(server, here)).doc())
  there.change((d) => (d.text = 'newer'))
  await there.whenSynced()
  await here.whenSynced()
  a.disconnect()
  await Promise.all([b.close(), server.close()])
  const storage = new MemoryStorage()
  await storage.save([idOf(here), 'snapshot', 'old'], old)
  const restored = await stockServer({ port: server.port, storage })
  a.connect()
  await here.whenSynced()
  const hashes = entriesOf(await carrierOn(restored, here)).map(({ bytes }) => readEntry(bytes).hash)
  expect(hashes).toEqual([...new Set(hashes)])
  expect((await join(here, device({ sync: server.url }))).data.text).toBe('newer')
})

test('a server that denies every document says so in the status', async () => {
  const deny = async () => false
  const server = await stockServer({ shareConfig: { announce: deny, access: deny } })
  const doc = await ready(device({ sync: server.url }).createDoc({ n: 0 }))
  await doc.createToken('reader')
  expect(await codeOf(() => doc.whenSynced())).toBe('forbidden')
  expect(doc.status).toMatchObject({
    state: 'ready',
    pendingChanges: 1,
    errorCode: 'forbidden',
    syncing: false,
  })
  // Nothing more is offered until it asks.
  const sent = server.frames.length
  doc.change((d) => (d.n = 1))
  expect(await codeOf(() => doc.whenSynced())).toBe('forbidden')
  expect(server.frames).toHaveLength(sent)
})

test("a server's refusal of the join shows with its reason", async () => {
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1' })
  server.on('connection', (socket) =>
    socket.send(cbor.encode({ type: 'error', message: 'unsupported protocol version' })),
  )
  await once(server, 'listening')
  onTestFinished(() => server.close())
  const doc = device({ sync: `ws://127.0.0.1:${server.address().port}` }).createDoc({})
  await doc.createToken('reader')
  await expect.poll(() => doc.status.error).toMatch(/refuses this client: unsupported protocol version/)
})

test('a client can close while the stock adapter is still dialling', async () => {
  const adapter = new WebSocketClientAdapter((await stockServer()).url)
  const client = device({ network: [adapter], recoveryPhrase: (await device().identity()).recoveryPhrase() })
  const { socket } = adapter
  const closed = new Promise((resolve) => socket.addEventListener('close', resolve))
  client.disconnect()
  await Promise.all([closed, client.close()])
})

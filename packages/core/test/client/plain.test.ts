import * as A from '@automerge/automerge'
import { cbor, generateAutomergeUrl, parseAutomergeUrl, Repo } from '@automerge/automerge-repo'
import { MessageChannelNetworkAdapter } from '@automerge/automerge-repo-network-messagechannel'
import { WebSocketClientAdapter } from '@automerge/automerge-repo-network-websocket'
import { expect, onTestFinished, test, vi } from 'vitest'
import { updateText } from '../../src/index.js'
import { codeOf, device, ready, relay } from '../support/devices.js'
import { stockServer } from '../support/stock-server.js'

async function stockClient(adapter) {
  const repo = new Repo({ network: [adapter] })
  // The stock WebSocket adapter throws if it is disconnected twice.
  onTestFinished(() => repo.peers.length > 0 && adapter.disconnect())
  await expect.poll(() => repo.peers.length).toBe(1)
  return repo
}

/** A stock client's document on a stock server. */
async function setUp(config) {
  const server = await stockServer()
  const repo = await stockClient(new WebSocketClientAdapter(server.url))
  const theirs = repo.create({ title: 'hello', list: [1] })
  await expect.poll(() => server.repo.handles[theirs.documentId]?.isReady()).toBe(true)
  return { server, repo, theirs, client: device({ sync: server.url, ...config }) }
}

test('a plain document syncs both ways with a stock client', async () => {
  const { theirs, client } = await setUp()
  const doc = client.docFromUrl(theirs.url)
  const states = new Set()
  doc.subscribe(() => states.add(doc.status.state))
  expect([doc.data, doc.handle, doc.canWrite]).toEqual([undefined, null, false])
  await doc.whenReady()
  expect([...states]).toEqual(['loading', 'ready'])
  doc.change((d) => (updateText(d, ['title'], 'hello there'), d.list.push(2), (d.gone = undefined)), 'mine')
  expect(doc.status).toMatchObject({ pendingChanges: 1, saved: false, syncing: true })
  theirs.change((d) => A.splice(d, ['title'], 0, 0, 'oh '))
  const merged = { title: 'oh hello there', list: [1, 2] }
  await expect.poll(() => theirs.doc()).toEqual(merged)
  await expect.poll(() => doc.data).toEqual(merged)
  await doc.whenSynced()
  expect(doc.status).toMatchObject({
    pendingChanges: 0,
    saved: true,
    syncing: false,
    online: true,
    error: null,
  })
  expect(doc.status.lastSyncedAt).toBeInstanceOf(Date)
  expect(A.load(await doc.export())).toEqual(merged)
  theirs.change((d) => (d.after = true))
  await expect.poll(() => doc.data.after).toBe(true)
})

test('whenSynced on one client and then on another means that the second has the edit', async () => {
  const { server, theirs, client } = await setUp()
  const docs = [client, device({ sync: server.url })].map((each) => each.docFromUrl(theirs.url))
  for (let n = 0; n < 4; n++) {
    docs[n % 2].change((d) => (d.n = n))
    await docs[n % 2].whenSynced()
    await docs[1 - (n % 2)].whenSynced()
    expect(docs.map(({ data }) => data.n)).toEqual([n, n])
  }
})

test('it has history, conflicts, undo and the same rules for values, but no sharing', async () => {
  const { theirs, client } = await setUp()
  const doc = await ready(client.docFromUrl(theirs.url))
  expect(await codeOf(() => doc.change((d) => ((d.title = 'x'), (d.bad = new Map()))))).toBe('invalid-value')
  doc.set({ title: 'hello', list: [1], pick: 1 })
  theirs.change((d) => (d.pick = 2))
  await expect.poll(() => doc.conflicts('pick').toSorted()).toEqual([1, 2])
  const [first] = doc.history()
  expect(doc.history().map(({ author }) => author)).toEqual([null, null, null])
  expect(doc.view(first.heads)).toEqual({ title: 'hello', list: [1] })
  expect(doc.diff(first.heads, doc.handle.heads())[0].path).toEqual(['pick'])
  doc.change((d) => d.list.push(2))
  doc.undo()
  expect(doc.data.list).toEqual([1])
  doc.redo()
  expect(doc.data.list).toEqual([1, 2])
  for (const call of [() => doc.inviteLink('reader'), () => doc.delete(), () => doc.presence({})])
    expect(await codeOf(call)).toBe('forbidden')
  expect(doc.status.error).toContain('plain Automerge document')
})

test('it is stored on the device, and an offline edit goes up after a restart', async () => {
  const { theirs, client } = await setUp()
  const doc = await ready(client.docFromUrl(theirs.url))
  await doc.whenSynced()
  client.disconnect()
  doc.change((d) => (d.title = 'offline'))
  await doc.compact()
  expect(doc.getSize()).toBe((await doc.export()).length)
  const again = await client.restart()
  again.disconnect()
  const reopened = await ready(again.docFromUrl(theirs.url))
  expect([reopened.data.title, reopened.status.pendingChanges]).toEqual(['offline', 1])
  again.connect()
  await reopened.whenSynced()
  await expect.poll(() => theirs.doc().title).toBe('offline')
})

test('a full disk shows in its status, and the edit is saved later', async () => {
  const { theirs, client } = await setUp()
  const doc = await ready(client.docFromUrl(theirs.url))
  const save = vi.spyOn(client.storage, 'save').mockRejectedValue(new Error('The disk is full'))
  doc.change((d) => (d.title = 'kept'))
  expect(await codeOf(() => doc.flush())).toBe('storage')
  expect(doc.status).toMatchObject({ saved: false, errorCode: 'storage' })
  save.mockRestore()
  await doc.flush()
  expect((await ready((await client.restart({ sync: [] })).docFromUrl(theirs.url))).data.title).toBe('kept')
})

test('one that is not there yet loads by itself, and then takes the writes that waited', async () => {
  const { repo, client } = await setUp()
  const url = generateAutomergeUrl()
  const doc = client.docFromUrl(url)
  doc.change((d) => (d.early = true))
  await expect
    .poll(() => doc.status)
    .toMatchObject({ state: 'unavailable', errorCode: 'not-found', saved: false })
  const theirs = repo.import(A.save(A.from({ late: true })), { docId: parseAutomergeUrl(url).documentId })
  await doc.whenReady()
  expect(doc.data).toEqual({ late: true, early: true })
  await expect.poll(() => theirs.doc().early).toBe(true)
})

test('an emptied server gets it again', async () => {
  const { server, repo, theirs, client } = await setUp()
  const doc = await ready(client.docFromUrl(theirs.url))
  await doc.whenSynced()
  await Promise.all([repo.shutdown(), server.close()])
  const emptied = await stockServer({ port: server.port })
  await expect.poll(() => emptied.repo.handles[theirs.documentId]?.isReady()).toBe(true)
  await doc.whenSynced()
  expect(emptied.repo.handles[theirs.documentId].doc()).toEqual(doc.data)
})

test('it syncs with a stock peer over an adapter', async () => {
  const { port1, port2 } = new MessageChannel()
  onTestFinished(() => port1.close())
  const client = device({ network: [new MessageChannelNetworkAdapter(port1)] })
  const theirs = (await stockClient(new MessageChannelNetworkAdapter(port2))).create({ n: 0 })
  const doc = await ready(client.docFromUrl(theirs.url))
  doc.change((d) => (d.n = 1))
  await doc.whenSynced()
  expect(theirs.doc()).toEqual({ n: 1 })
})

test('with only a relay, the status says what is missing', async () => {
  const doc = device({ sync: (await relay()).url }).docFromUrl(generateAutomergeUrl())
  await expect.poll(() => doc.status).toMatchObject({ state: 'unavailable', errorCode: 'not-found' })
  expect(doc.status.error).toContain('stock Automerge server')
  expect(await codeOf(() => doc.whenSynced())).toBe('not-found')
})

test('under server rendering it stays loading, and no wait holds a response up', async () => {
  const doc = device({ ssr: true }).docFromUrl(generateAutomergeUrl())
  await Promise.all([doc.whenReady(), doc.whenSynced(), doc.flush()])
  expect([doc.data, doc.status.state, doc.status.error]).toEqual([undefined, 'loading', null])
})

test("the client's Repo finds documents, and keeps those that it creates unless the policy is 'all'", async () => {
  const { server, theirs, client } = await setUp()
  const mine = client.getRepo().create({ private: true })
  expect((await client.getRepo().find(theirs.url)).doc().title).toBe('hello')
  const again = await client.restart()
  expect((await again.getRepo().find(mine.url)).doc()).toEqual({ private: true })
  await again.docFromUrl(theirs.url).whenSynced()
  expect(server.frames.map((frame) => cbor.decode(frame).documentId)).not.toContain(mine.documentId)
  const open = device({ sync: server.url, sharePolicy: 'all' }).getRepo().create({ public: true })
  await expect.poll(() => server.repo.handles[open.documentId]?.isReady()).toBe(true)
})

test('a plain document that the policy keeps from every server needs only to be saved', async () => {
  const { theirs, client } = await setUp({ sharePolicy: async () => false })
  const doc = await ready(client.docFromUrl(client.getRepo().create({ n: 0 }).url))
  doc.change((d) => d.n++)
  await doc.whenSynced()
  expect(doc.status).toMatchObject({ saved: true, pendingChanges: 0, error: null })
  const missing = client.docFromUrl(theirs.url)
  await expect(missing.whenSynced()).rejects.toThrow('share policy')
  expect(missing.status).toMatchObject({ state: 'unavailable', errorCode: 'forbidden' })
})

test('writes queued on a plain document keep their steps of undo, and outlive close()', async () => {
  const client = device()
  const { url } = client.getRepo().create({ a: 0, b: 0, c: 0 })
  await ready(client.docFromUrl(url))
  const second = await client.restart()
  const doc = second.docFromUrl(url)
  doc.asOneStep(() => (doc.change((d) => d.a++), doc.change((d) => d.b++)))
  doc.withoutUndo(() => doc.change((d) => d.c++))
  await doc.flush()
  doc.undo()
  expect([doc.data, doc.canUndo]).toEqual([{ a: 0, b: 0, c: 1 }, false])
  const third = await second.restart()
  third.docFromUrl(url).change((d) => (d.a = 7))
  expect((await ready((await third.restart()).docFromUrl(url))).data.a).toBe(7)
})

test('a write to a plain document that the Repo has deleted throws', async () => {
  const client = device()
  const doc = await ready(client.docFromUrl(client.getRepo().create({ n: 0 }).url))
  client.getRepo().delete(doc.url)
  expect(await codeOf(() => doc.change((d) => d.n++))).toBe('deleted')
})

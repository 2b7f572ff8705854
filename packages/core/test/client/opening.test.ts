import { describe, expect, it } from 'vitest'
import { createClient, doc, getConfig, identity, init, isInitialized } from '../../src/index.js'
import { MemoryStorage } from '../../src/storage/memory.js'
import { codeOf, device, ready, relay } from '../support/devices.js'
import { FaultyStorage } from '../support/disks.js'

describe('opening', () => {
  it('never shows a new document without its first content to whoever opens it from the list', async () => {
    const client = device()
    await ready(client.doc('warm', {}))
    const seen = []
    const me = await client.identity()
    me.subscribe(({ documents }) => documents.forEach(({ url }) => seen.push(client.docFromUrl(url).data)))
    client.createDoc({ title: 'Plan' })
    await expect.poll(() => seen).toEqual([{ title: 'Plan' }])
  })

  it('keeps a space open for one object when another is closed', async () => {
    const client = device()
    const [first, second] = [client.doc('note', { n: 0 }), client.doc('note', { n: 0 })]
    await first.whenReady()
    first.close()
    second.change((d) => d.n++)
    expect([second.data, await codeOf(() => first.change((d) => d.n++))]).toEqual([
      { n: 1 },
      'not-initialized',
    ])
  })

  it('saves what was written just before the object and the client were closed', async () => {
    const client = device()
    const note = client.doc('note', { n: 0 })
    note.change((d) => (d.n = 7))
    note.close()
    const later = await client.restart()
    expect((await ready(later.doc('note', { n: 0 }))).data).toEqual({ n: 7 })
  })

  it.each([
    ['a document', (client, { doc }) => client.docFromUrl(doc), (doc) => doc.change((d) => (d.n = 1))],
    ['a collection', (client, { list }) => client.collectionFromUrl(list), (list) => list.add({ n: 1 })],
    [
      'a plain document',
      (client, { plain }) => client.docFromUrl(plain),
      (doc) => doc.change((d) => (d.n = 1)),
    ],
  ])('rejects close() if a write still waits for %s that never loaded', async (_, open, write) => {
    const owner = device()
    const plain = 'automerge:4NMNnkMhL8jXrdJ9jamS58PAVdXu'
    const urls = { doc: owner.createDoc({}).url, list: owner.createCollection().url, plain }
    for (const sync of [undefined, (await relay()).url]) {
      const [reader, writer, leaver] = [0, 1, 2].map(() => device({ sync }))
      open(reader, urls)
      write(open(writer, urls))
      const left = open(leaver, urls)
      write(left)
      left.close()
      const codes = await Promise.all([reader, writer, leaver].map((client) => codeOf(client.close)))
      expect(codes).toEqual(['no error', 'not-found', 'not-found'])
    }
  })

  it('rejects close() if a queued write is lost to storage or to its own error, and saves the rest', async () => {
    const storage = new FaultyStorage()
    storage.fault = (_, key) => key.includes('spaces/') && new Error('unreadable')
    const broken = device({ storage })
    broken.doc('note', { n: 0 }).change((d) => d.n++)
    expect(await codeOf(broken.close)).toBe('storage')

    const client = device()
    const note = client.doc('note', { n: 0 })
    note.change((d) => d.missing.push(1))
    note.change((d) => d.n++)
    expect(await codeOf(client.close)).toBe('invalid-value')
    expect((await ready(device({ storage: client.storage }).doc('note', { n: 0 }))).data).toEqual({ n: 1 })
  })

  it('lets the last of several early sets win, even if it goes back to the start', async () => {
    const note = device().doc('note', { n: 0 })
    note.set({ n: 1 })
    note.set({ n: 0 })
    expect((await ready(note)).data).toEqual({ n: 0 })
  })

  it('counts no confirmed edit as waiting in a run that starts straight after a crash', async () => {
    const client = device({ sync: (await relay()).url, backup: true })
    const note = await ready(client.doc('note', { n: 0 }))
    note.change((d) => d.n++)
    await note.whenSynced()
    const storage = new MemoryStorage()
    for (const { key, data } of await client.storage.loadRange([])) await storage.save(key, data)
    const next = device({ sync: client.getConfig().sync, backup: true, storage })
    next.disconnect()
    const again = await ready(next.doc('note', { n: 0 }))
    expect([again.data, again.status.pendingChanges]).toEqual([{ n: 1 }, 0])
  })

  it('names the right call for a URL of the other kind', async () => {
    const client = device()
    const list = await ready(client.createCollection())
    await expect(client.docFromUrl(list.url).whenReady()).rejects.toThrow('collectionFromUrl')
    expect(await codeOf(() => client.doc(list.url, {}))).toBe('invalid-value')
  })

  it('stops a wait by its signal', async () => {
    const url = device().createDoc({}).url
    const missing = device().docFromUrl(url)
    await expect.poll(() => missing.status.state).toBe('unavailable')
    const stop = new AbortController()
    const waiting = missing.whenReady({ signal: stop.signal })
    stop.abort(new Error('gave up'))
    await expect(waiting).rejects.toThrow('gave up')
  })
})

describe('configuration', () => {
  it.each([
    { sync: 'localhost:3030' },
    { sync: 42 },
    { sharePolicy: 'none' },
    { storage: {} },
    { name: '' },
    { network: {} },
    null,
  ])('refuses %j', async (config) => expect(await codeOf(() => createClient(config))).toBe('invalid-value'))

  it('has one default client, from init() until it is closed', async () => {
    expect([isInitialized(), await codeOf(() => doc('x', {})), await codeOf(identity)]).toEqual([
      false,
      'not-initialized',
      'not-initialized',
    ])
    const client = init({ name: 'first' })
    expect([init({ name: 'second' }) === client, getConfig().name]).toEqual([true, 'first'])
    await client.close()
    expect([isInitialized(), await codeOf(() => client.doc('x', {}))]).toEqual([false, 'not-initialized'])
  })

  it('does not give the recovery phrase back', async () => {
    const recoveryPhrase = (await device().identity()).recoveryPhrase()
    expect(JSON.stringify(device({ recoveryPhrase }).getConfig())).not.toContain(recoveryPhrase.slice(0, 20))
  })
})

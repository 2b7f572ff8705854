import { expect, onTestFinished, test, vi } from 'vitest'
import { MemoryStorage } from '../../../src/storage/memory.js'
import { codeOf, device, join, ready, relay } from '../../support/devices.js'

/** Storage whose writes can be held up. */
class SlowStorage extends MemoryStorage {
  gate: Promise<void> | null = null

  override async save(key, data) {
    await this.gate
    return super.save(key, data)
  }
}

const titles = (list) => list.items.map(({ title }) => title)

/** A reader's next run, in which a shared list has not loaded yet. */
async function loadingReader() {
  const { url } = await relay()
  const list = device({ sync: url }).createCollection()
  list.add({ title: 'theirs' })
  const reader = device({ sync: url })
  await join(list, reader, 'reader')
  const client = await reader.restart()
  return { client, list: client.collectionFromUrl(list.url) }
}

test('writes made straight after creating are queued in order, and unsaved until ready', async () => {
  const client = device()
  const doc = client.createDoc({ n: 0 })
  doc.change((d) => d.n++)
  const list = client.createCollection()
  const [a, b, c] = [...'abc'].map((title) => list.add({ title }))
  list.update(a, (item) => (item.title = 'A'))
  list.move(c, { before: a })
  list.remove(b)
  expect([doc.data, list.items, doc.status.saved, list.status.saved]).toEqual([{ n: 0 }, [], false, false])
  await Promise.all([doc.whenReady(), list.whenReady()])
  expect([doc.data, titles(list), list.status.error]).toEqual([{ n: 1 }, ['c', 'A'], null])
})

test('asOneStep and withoutUndo run their callback at once before ready, and keep their meaning', async () => {
  const list = device().createCollection()
  const ids = []
  list.asOneStep(() => {
    ids.push(list.add({ title: 'a' }), list.add({ title: 'b' }))
    list.withoutUndo(() => list.add({ title: 'kept' }))
  })
  expect(ids).toHaveLength(2)
  await list.whenReady()
  expect(titles(list)).toEqual(['a', 'b', 'kept'])
  list.undo()
  expect([titles(list), list.canUndo]).toEqual([['kept'], false])
})

test('refused queued writes all reach one private copy, those of asOneStep too', async () => {
  const { client, list } = await loadingReader()
  list.add({ title: 'alone' })
  list.asOneStep(() => list.add({ title: 'grouped' }))
  await list.flush()
  expect(list.status.errorCode).toBe('forbidden')
  expect(titles(await ready(client.collectionFromUrl(list.privateCopy)))).toEqual([
    'theirs',
    'alone',
    'grouped',
  ])
})

test("a reader's write throws once ready, even while its earlier ones are being copied", async () => {
  const { list } = await loadingReader()
  list.add({ title: 'early' })
  await list.whenReady()
  expect(await codeOf(() => list.add({ title: 'late' }))).toBe('forbidden')
})

test('a closed client stays closed, whatever is called on it', async () => {
  const opened = vi.fn()
  vi.stubGlobal(
    'BroadcastChannel',
    class extends BroadcastChannel {
      constructor(name: string) {
        super(name)
        opened()
      }
    },
  )
  onTestFinished(() => void vi.unstubAllGlobals())
  const client = device({ broadcastChannel: true })
  const doc = await ready(client.doc('note', {}))
  await client.close()
  client.disconnect()
  expect(opened).toHaveBeenCalledTimes(1)
  for (const call of [() => doc.presence({}), () => doc.broadcast(1), () => doc.onMessage(() => {})])
    expect(await codeOf(call)).toBe('not-initialized')
})

test('what is opened or accepted in the middle of restore() goes to the new identity', async () => {
  const { url } = await relay()
  const owner = device({ sync: url })
  const shared = owner.createDoc({ n: 1 })
  const link = await shared.inviteLink('writer')
  await shared.whenSynced()
  const phrase = (await device().identity()).recoveryPhrase()
  const client = device({ sync: url, storage: new SlowStorage() })
  const me = await client.identity()
  const note = await ready(client.doc('note', { n: 0 }))
  note.change((d) => d.n++)
  await note.flush()

  // The old identity's spaces close, and one of them has a last record to write.
  const { space } = note.opening
  let release!: () => void
  const isClosing = new Promise<void>((resolve) =>
    space.closing.on(() => {
      client.storage.gate = new Promise<void>((open) => (release = open))
      space.store.setNote('last', true)
      resolve()
    }),
  )
  const restored = me.restore(phrase)
  await isClosing
  const accepted = client.acceptInvite(link)
  const joined = client.docFromUrl(shared.url)
  const written = (async () => note.change((d) => d.n++))()
  written.catch(() => {})
  release()
  await Promise.all([restored, accepted])
  await expect(written).rejects.toThrow('restore()')
  await joined.whenSynced()
  await shared.whenSynced()
  expect([joined.data, shared.grants.map(({ recipientDid }) => recipientDid)]).toEqual([{ n: 1 }, [me.did]])
})

test('an import or an acceptance that close() follows at once is kept', async () => {
  const owner = device()
  const source = owner.createDoc({ n: 1 })
  const [bytes, link] = [await source.export(), await source.inviteLink('reader')]
  const client = device()
  const url = client.importDoc(bytes)
  const accepted = client.acceptInvite(link)
  const later = await client.restart()
  await accepted
  const listed = (await later.identity()).documents.map(({ url }) => url)
  expect(listed.sort()).toEqual([url, source.url].sort())
  expect((await ready(later.docFromUrl(url))).data).toEqual({ n: 1 })
})

test('whenSynced() and merge() finish when close() follows at once', async () => {
  const { url } = await relay()
  const client = device({ sync: url, backup: true })
  const doc = await ready(client.createDoc({ n: 0 }))
  const fork = await doc.fork()
  fork.change((d) => d.n++)
  await Promise.all([fork.whenSynced(), doc.whenSynced()])
  await Promise.all([doc.merge(fork), fork.close(), doc.close()])
  const again = client.docFromUrl(doc.url)
  again.change((d) => d.n++)
  await Promise.all([again.whenSynced(), again.close()])
  expect((await ready(client.docFromUrl(doc.url))).data).toEqual({ n: 2 })
})

test('whenSynced() rejects if restore() leaves the edits that it waits for unsent', async () => {
  const { url } = await relay()
  const client = device({ sync: url, backup: true })
  const note = await ready(client.doc('note', { n: 0 }))
  client.disconnect()
  note.change((d) => d.n++)
  const outcome = codeOf(() => note.whenSynced())
  await (await client.identity()).restore((await device().identity()).recoveryPhrase())
  client.connect()
  expect(await outcome).toBe('not-initialized')
})

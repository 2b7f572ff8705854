import { describe, expect, it, vi } from 'vitest'
import { Replica } from '../../../src/data/changes/replica.js'
import { Counter } from '../../../src/index.js'
import { device, ready } from '../../support/devices.js'
import { benchOf, pair } from '../../support/pair.js'

const INITIAL = { list: ['default'], gone: 1 }
const open = (client) => Promise.all([ready(client.doc('d', INITIAL)), ready(client.collection('c'))])
const cachesIn = async (storage) =>
  (await storage.loadRange([])).filter(({ key }) => key.at(-1).endsWith('-cache'))

async function edit(client, n) {
  const [doc, list] = await open(client)
  doc.change((d) => (d.list.push(n), delete d.gone))
  const [a, b, c] = [{ n }, { n, likes: new Counter(1) }, { n }].map((value) => list.add(value))
  list.update(b, (item) => item.likes.increment(n))
  list.move(b, { before: list.items[0].id })
  list.remove(c)
  if (n > 1) list.update(list.items[2].id, (item) => (item.first = a))
  return seen(client)
}

async function seen(client) {
  const [doc, list] = await open(client)
  const items = list.items.map(({ id }) => [list.get(id), list.lastChange(id), list.doc(id).history()])
  return [doc.data, doc.history(), items, doc.status.error, list.status.error]
}

describe('caches', () => {
  it.each([
    ['intact', () => {}],
    ['missing', (storage, { key }) => storage.remove(key)],
    [
      'damaged',
      (storage, { key, data }) =>
        storage.save(
          key,
          data.map((byte, i) => (i === 60 ? ~byte : byte)),
        ),
    ],
    ['cut short', (storage, { key, data }) => storage.save(key, data.slice(0, 50))],
    [
      'stale',
      (storage, { key }, old) => storage.save(key, old.find((cache) => `${cache.key}` === `${key}`).data),
    ],
  ])('give what the log does when %s', async (_, spoil) => {
    let client = device()
    await edit(client, 1)
    await client.close()
    const old = await cachesIn(client.storage)
    client = await client.restart()
    const expected = await edit(client, 2)
    await client.close()
    const caches = await cachesIn(client.storage)
    expect(caches).toHaveLength(2)
    for (const cache of caches) await spoil(client.storage, cache, old)
    client = await client.restart()
    expect(await seen(client)).toEqual(expected)
    const later = await edit(client, 3)
    expect(await seen(await client.restart())).toEqual(later)
  })

  it('show rows before the log is read, and without Automerge', async () => {
    const client = device()
    const [, , items] = await edit(client, 1)
    const built = vi.spyOn(Replica.prototype, 'update')
    const list = (await client.restart()).collection('c')
    const first = await new Promise((resolve) =>
      list.subscribe((rows) => rows.length > 0 && resolve([rows, list.status.ready])),
    )
    expect(first).toEqual([items.map(([item]) => item), false])
    await list.whenReady()
    expect([list.items === first[0], built.mock.calls.length]).toEqual([true, 0])
    built.mockRestore()
  })

  it('lose no edit that is refused after a restart', async () => {
    const { a, b, clients, apart } = await pair((client) => client.createDoc({ n: 0 }))
    apart()
    await a.revokeGrant(await clients[1].did())
    b.change((d) => (d.n = 1))
    await clients[1].close()
    clients[0].connect()
    await a.whenSynced()
    const again = await clients[1].restart()
    const doc = again.docFromUrl(a.url)
    await expect.poll(() => doc.privateCopy).not.toBe(null)
    expect(benchOf(doc).state.isRestored).toBe(true)
    expect((await ready(again.docFromUrl(doc.privateCopy))).data).toEqual({ n: 1 })
    expect(a.data).toEqual({ n: 0 })
  })
})

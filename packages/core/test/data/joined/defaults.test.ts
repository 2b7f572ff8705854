import { describe, expect, it } from 'vitest'
import { Counter, splice } from '../../../src/index.js'
import { device, ready, relay } from '../../support/devices.js'
import { meeting, pair } from '../../support/pair.js'

/** Two offline devices of one person, each with its own version of the app. */
async function versions(...initials) {
  const config = {
    sync: (await relay()).url,
    backup: true,
    recoveryPhrase: (await device().identity()).recoveryPhrase(),
  }
  const clients = initials.map(() => device(config))
  for (const client of clients) client.disconnect()
  const docs = await Promise.all(clients.map((client, i) => ready(client.doc('x', initials[i]))))
  return { docs, clients, ...meeting(clients, docs) }
}

describe('initial', () => {
  it('shows at once, and opening writes nothing', async () => {
    const client = device()
    const doc = client.doc('x', { n: 1 })
    expect(doc.data).toEqual({ n: 1 })
    await ready(doc)
    doc.change(() => {})
    await client.close()
    expect(
      (await client.storage.loadRange([])).filter(({ key }) => key.includes(doc.opening.space.id)),
    ).toEqual([])
    expect((await ready((await client.restart()).doc('x', { n: 2 }))).data).toEqual({ n: 2 })
  })

  it('is logged on the first share', async () => {
    const { b } = await pair((client) => client.doc('x', { list: ['a'], n: 1 }))
    expect(b.data).toEqual({ list: ['a'], n: 1 })
  })

  it('adds new keys, but neither hides nor resurrects what was written or deleted', async () => {
    let client = device()
    const initial = { n: 1, gone: 1, list: ['a'], map: { x: 1, y: 1 }, replaced: { x: 1 } }
    client
      .doc('x', initial)
      .change((d) => ((d.n = 2), delete d.gone, d.list.pop(), delete d.map.x, (d.replaced = {})))
    const next = { n: 9, gone: 9, list: ['a', 'b'], map: { x: 9, y: 9, z: 9 }, replaced: { x: 9 }, fresh: 9 }
    for (let run = 0; run < 3; run++) {
      client = await client.restart()
      const doc = await ready(client.doc('x', next))
      expect(doc.data).toEqual({ n: 2 + run, list: [], map: { y: 1, z: 9 }, replaced: {}, fresh: 9 })
      doc.change((d) => d.n++)
    }
  })

  it('lets two offline versions share one list and one text', async () => {
    const { docs, meet } = await versions(
      { items: ['hello'], text: 'one', box: { list: [], a: 1 } },
      { items: ['hello', 'more'], text: 'one', box: { list: [], b: 2 }, extra: true },
    )
    docs.forEach((doc, i) =>
      doc.change((d) => (d.items.push(i), d.box.list.push(i), splice(d, ['text'], 3 * i, 0, '*'))),
    )
    await meet()
    const { items, box, ...rest } = docs[0].data
    expect(docs[1].data).toEqual(docs[0].data)
    expect([[...items].sort(), [...box.list].sort()]).toEqual([
      [0, 1, 'hello', 'more'],
      [0, 1],
    ])
    expect([rest, box.a, box.b]).toEqual([{ text: '*one*', extra: true }, 1, 2])
  })

  it("lets a write or a deletion beat another version's default", async () => {
    const { docs, meet } = await versions(
      { n: 1, same: 1, gone: 'a', map: { gone: 1, n: 1 }, title: 'old', kind: [] },
      { n: 2, same: 2, gone: 7, map: { gone: 2, n: 2 }, title: 'new', kind: {} },
    )
    docs[0].change(
      (d) => ((d.n = d.map.n = 5), (d.same = 1), delete d.gone, delete d.map.gone, (d.kind = 'mine')),
    )
    docs[1].change((d) => (d.other = 1))
    await meet()
    const title = expect.stringMatching(/^(old|new)$/)
    expect(docs[0].data).toEqual({ n: 5, same: 1, map: { n: 5 }, title, kind: 'mine', other: 1 })
    expect([docs[1].data, docs[1].conflicts('n'), docs[1].status.error]).toEqual([docs[0].data, [], null])
  })

  it('gives way, unlogged, to what another device has logged', async () => {
    const { docs, meet } = await versions({ list: ['a'], n: 1 }, { list: ['b'], n: 2, own: 1 })
    docs[0].change((d) => d.list.push('c'))
    await meet()
    expect(docs[1].data).toEqual({ list: ['a', 'c'], n: 1, own: 1 })
    docs[1].change((d) => d.list.push('d'))
    await meet()
    expect(docs[0].data).toEqual({ list: ['a', 'c', 'd'], n: 1, own: 1 })
  })

  it("adds up both devices' increments of a default counter", async () => {
    const { docs, meet } = await versions({ likes: new Counter(0) }, { likes: new Counter(0), more: 1 })
    for (const doc of docs) doc.change((d) => d.likes.increment(2))
    await meet()
    expect(docs.map(({ data }) => data.likes.value)).toEqual([4, 4])
  })
})

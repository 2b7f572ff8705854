// Undo where several people have written one place.
import { describe, expect, it } from 'vitest'
import { Counter, splice } from '../../../src/index.js'
import { device, join, ready } from '../../support/devices.js'
import { meeting, pair } from '../../support/pair.js'

const start = () => ({
  x: 1,
  text: 'old',
  list: [1, { a: 'b' }],
  map: { n: new Counter(1) },
  at: new Date(1),
})
const write = (n) => (d) => {
  d.x = d.x + 100
  Object.assign(d, { x: n, text: `new ${n}`, map: { n }, at: new Date(n), added: n })
  d.list[0] = d.list[1] = n
}
const written = (n) => ({ x: n, text: `new ${n}`, list: [n, n], map: { n }, at: new Date(n), added: n })
const valueOf = ({ data: { id: _id, ...value } }) => value

describe.each(['a document', 'defaults', 'an item'])('two writes made apart to %s', (kind) => {
  async function open() {
    const shared = await pair((client) =>
      kind === 'an item'
        ? client.createCollection()
        : kind === 'defaults'
          ? client.doc('x', start())
          : client.createDoc(start()),
    )
    const { a, b, apart, meet } = shared
    const id = kind === 'an item' && a.add(start())
    await meet()
    const docOf = (space) => (id ? space.doc(id) : space)
    const docs = [a, b].map(docOf)
    apart()
    docs.forEach((doc, n) => doc.change(write(n + 2)))
    await meet()
    const expectAll = async (value) => {
      await meet()
      for (const doc of docs) expect([valueOf(doc), doc.status.error]).toEqual([value, null])
    }
    return { ...shared, spaces: [a, b], docs, docOf, expectAll }
  }

  it('go when both undo at once, and come back by redo', async () => {
    const { a, spaces, docs, docOf, apart, clients, expectAll } = await open()
    apart()
    for (const space of spaces) space.undo()
    await expectAll(start())
    expect(docs[0].conflicts('x')).toEqual([])
    spaces[1].redo()
    await expectAll(written(3))
    spaces[1].undo()
    await expectAll(start())
    const again = (await clients[0].restart())[kind === 'an item' ? 'collectionFromUrl' : 'docFromUrl'](a.url)
    expect(valueOf(docOf(await ready(again)))).toEqual(start())
  })

  it.each([0, 1])('go one by one, person %i first', async (who) => {
    const { spaces, docs, expectAll } = await open()
    spaces[who].undo()
    await expectAll(written(3 - who))
    expect(docs[0].conflicts('x')).toEqual([])
    spaces[1 - who].undo()
    await expectAll(start())
  })
})

it('goes back through runs of writes by three people, in any order', async () => {
  const { a, b, clients, sync } = await pair((client) => client.createDoc({ x: 0 }))
  const third = device({ sync })
  const docs = [a, b, await join(a, third)]
  const { apart, meet } = meeting([...clients, third], docs)
  for (const order of ['012012', '221100', '100212']) {
    apart()
    for (const step of [1, 2]) docs.forEach((doc, n) => doc.change((d) => (d.x = 10 * (n + 1) + step)))
    await meet()
    const standing = [11, 12, 21, 22, 31, 32]
    for (const who of order) {
      docs[who].undo()
      standing.splice(
        standing.findLastIndex((x) => Math.floor(x / 10) === +who + 1),
        1,
      )
      await meet()
      expect(standing.length > 0 ? standing : [0]).toContain(a.data.x)
      expect(docs.map(({ data }) => data.x)).toEqual(Array(3).fill(a.data.x))
    }
  }
})

it('undoes a write that someone replaced and then put back', async () => {
  const { a, b, meet } = await pair((client) => client.createDoc({ x: 1, text: 'one' }))
  for (const [n, doc] of [a, b].entries()) {
    doc.change((d) => Object.assign(d, { x: n + 2, text: `by ${n}` }))
    await meet()
  }
  for (const doc of [b, a]) await (doc.undo(), meet())
  expect(b.data).toEqual({ x: 1, text: 'one' })
})

it('brings an item back to its place when both undo a move and a removal', async () => {
  const { a, b, apart, meet } = await pair((client) => client.createCollection())
  const ids = [0, 1, 2].map((n) => a.add({ n }))
  await meet()
  apart()
  for (const [n, list] of [a, b].entries()) {
    list.move(ids[0], { after: ids[n + 1] })
    list.remove(ids[0])
  }
  await meet()
  apart()
  for (const list of [a, b, a, b]) list.undo()
  await meet()
  expect([a, b].map(({ items }) => items.map(({ n }) => n).join(''))).toEqual(['012', '012'])
})

it("withdraws from a conflict in a plain document, sparing the other app's write", async () => {
  const client = device()
  await ready(client.createDoc({}))
  const repo = client.getRepo()
  const handle = repo.create({ x: 1 })
  const theirs = repo.clone(handle)
  const doc = await ready(client.docFromUrl(handle.url))
  doc.change((d) => (d.x = 2))
  theirs.change((d) => (d.x = 3))
  handle.merge(theirs)
  doc.undo()
  expect([doc.data, doc.conflicts('x')]).toEqual([{ x: 3 }, []])
  doc.redo()
  expect(doc.data).toEqual({ x: 2 })
})

it('shows the right value when a deletion of the winner arrives together with a loser', async () => {
  const { a, b, clients, sync } = await pair((client) => client.createDoc({ x: 0, n: 0 }))
  const more = [device({ sync }), device({ sync })]
  const [c, d] = [await join(a, more[0]), await join(a, more[1])]
  const { apart, meet } = meeting([...clients, ...more], [a, b, c, d])
  await meet()
  apart()
  // The more someone has written before, the higher their value ranks.
  for (const [rank, doc] of [a, b, c].entries()) {
    for (let i = 0; i < rank; i++) doc.change((draft) => draft.n++)
    doc.change((draft) => (draft.x = rank + 1))
  }
  for (const [client, doc] of [
    [more[0], c],
    [clients[1], b],
    [more[1], d],
  ]) {
    client.connect()
    await doc.whenSynced()
    client.disconnect()
  }
  expect(d.conflicts('x')).toEqual([3, 2])
  c.change((draft) => delete draft.x)
  await meeting([clients[0], more[0]], [a, c]).meet()
  await meet()
  expect([a, b, c, d].map(({ data }) => data.x)).toEqual([2, 2, 2, 2])
})

it('puts back once what two people deleted, and undid one after the other', async () => {
  const value = { list: [{ n: 1 }, 2, 3], text: 'a🌱cd' }
  const { a, b, apart, meet } = await pair((client) => client.createDoc(value))
  apart()
  for (const doc of [a, b]) doc.change((d) => (d.list.shift(), d.list.pop(), splice(d, ['text'], 1, 3)))
  await meet()
  for (const doc of [a, b]) await (doc.undo(), meet())
  expect([a.data, b.data]).toEqual([value, value])
})

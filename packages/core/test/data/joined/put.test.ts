import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { Counter, splice } from '../../../src/index.js'
import { device, ready } from '../../support/devices.js'
import { granted, network, owner } from '../../support/network.js'
import { thrown } from '../../support/thrown.js'

async function apart() {
  const net = network()
  const a = await owner(net)
  const b = await granted(net, a, 'writer')
  a.list.remove(a.list.items[0].id)
  await net.settle()
  net.cut(a.client, b.client)
  async function meet() {
    net.heal()
    await net.settle()
    const late = await granted(net, a, 'reader')
    for (const { list } of [a, b, late]) expect([list.items, list.status.error]).toEqual([a.list.items, null])
    return a.list.items
  }
  return { net, clients: [a.client, b.client], a: a.list, b: b.list, meet }
}

describe('put', () => {
  it('adds under any id of up to 256 characters, which survives a restart with or without a cache', async () => {
    const ids = ['JIRA-1', 'a "b" \\ c\n', '__proto__', 'ü'.repeat(256), '😀'.repeat(256), ' ']
    let client = device()
    let list = await ready(client.collection('rows'))
    for (const id of ids) expect(list.put(id, { n: 1 })).toBe(id)
    list.update(ids[1], (row) => (row.n = 2))
    const want = ids.map((id, at) => ({ id, n: at === 1 ? 2 : 1 }))
    expect(list.items).toEqual(want)
    const backup = await list.export()
    client = await client.restart()
    list = await ready(client.collection('rows'))
    expect(list.items).toEqual(want)
    list.update(ids[0], (row) => (row.n = 3))
    expect(list.get(ids[0]).n).toBe(3)
    const other = device()
    await other.identity()
    expect((await ready(other.collectionFromUrl(other.importDoc(backup)))).items).toEqual(want)
  })

  it.each([[''], ['x'.repeat(257)], [7], [null], ['\ud800'], [{}]])(
    'refuses the id %j, and writes nothing',
    async (id) => {
      const list = await ready(device().createCollection())
      expect(thrown(() => list.put(id, { n: 1 }))).toMatchObject({
        code: 'invalid-value',
        message: expect.stringMatching(/1 to 256/),
      })
      expect([list.items, list.canUndo]).toEqual([[], false])
    },
  )

  it("takes a value's own id or an item's, and refuses one that would be lost", async () => {
    const list = await ready(device().createCollection())
    list.put('7', { id: 7, n: 1 })
    list.put('copy', list.get('7'))
    expect(list.items).toEqual([
      { id: '7', n: 1 },
      { id: 'copy', n: 1 },
    ])
    expect(thrown(() => list.put('8', { id: 'mine' })).code).toBe('invalid-value')
  })

  it('writes only what differs, and nothing if nothing does', async () => {
    const { a, b, meet, net, clients } = await apart()
    a.put('x', { title: 'one', tags: ['a'], old: 1 })
    await meet()
    const before = [a.get('x'), a.doc('x').history().length]
    a.put('x', { title: 'one', tags: ['a'], old: 1 })
    expect(a.get('x')).toBe(before[0])
    expect([a.doc('x').history().length, a.status.pendingChanges]).toEqual([1, 0])
    net.cut(...clients)
    a.put('x', { title: 'two', tags: ['a'] })
    b.update('x', (row) => row.tags.push('b'))
    expect(await meet()).toEqual([{ id: 'x', title: 'two', tags: ['a', 'b'] }])
  })

  it('brings a removed item back to its place, and is undone as an addition is', async () => {
    const list = await ready(device().createCollection())
    for (const id of 'ab') list.put(id, { n: 1 })
    list.remove('a')
    list.put('a', { n: 2 })
    expect(list.items).toEqual([
      { id: 'a', n: 2 },
      { id: 'b', n: 1 },
    ])
    list.undo()
    expect([list.items, list.removed]).toEqual([[{ id: 'b', n: 1 }], [{ id: 'a', n: 1 }]])
    list.undo()
    list.undo()
    expect(list.items).toEqual([{ id: 'a', n: 1 }])
  })

  it('gives an item a history that starts with it', async () => {
    const client = device()
    const list = await ready(client.createCollection())
    list.put('x', { title: 'one', tags: ['a'] })
    const item = list.doc('x')
    const [first] = item.history()
    list.update('x', (row) => row.tags.push('b'))
    const history = item.history()
    expect(history[0]).toEqual({ ...first, author: await client.did() })
    expect(history.map(({ heads }) => item.view(heads).tags)).toEqual([['a'], ['a', 'b']])
    expect(list.authorOf('x')).toBe(await client.did())
  })
})

describe('concurrent puts', () => {
  const rows = (at) =>
    ['1', '2', '3'].map((id) => [id, { title: `row ${id}`, tags: ['in'], votes: new Counter(0), at }])

  it('give each row of an import once, in its order, and keep the edits made to both', async () => {
    const { a, b, meet } = await apart()
    for (const [id, row] of rows(1)) a.put(id, row)
    for (const [id, row] of rows(2)) b.put(id, row)
    a.update('2', (row) => (row.tags.push('a'), splice(row, ['title'], 0, 0, 'A '), row.votes.increment()))
    b.update('2', (row) => (row.tags.unshift('b'), splice(row, ['title'], 5, 0, ' B'), row.votes.increment()))
    const items = await meet()
    expect(items.map(({ id }) => id)).toEqual(['1', '2', '3'])
    expect(items[1]).toMatchObject({ title: 'A row 2 B', tags: ['b', 'in', 'a'], votes: { value: 2 } })
  })

  const EDITS = {
    assignment: [(row) => (row.title = 'edited'), { title: 'edited', tags: ['a'] }],
    'edit of a text': [(row) => splice(row, ['title'], 3, 0, '!'), { title: 'one!', tags: ['a'] }],
    'edit of a list': [(row) => row.tags.push('c'), { title: 'one', tags: ['a', 'c'] }],
    deletion: [(row) => delete row.title, { tags: ['a'] }],
  }

  it.each(Object.keys(EDITS))('never beat an %s, however late and long they are', async (name) => {
    const { a, b, meet, net } = await apart()
    const [edit, want] = EDITS[name]
    a.put('x', { title: 'one', tags: ['a'] })
    a.update('x', edit)
    await net.advance('1h')
    b.put('x', { title: 'a far longer title '.repeat(9), tags: ['b'], extra: 1 })
    expect(await meet()).toEqual([{ id: 'x', ...want, extra: 1 }])
  })

  it('never beat a removal', async () => {
    const { a, b, meet, net } = await apart()
    a.put('x', { n: 1 })
    a.remove('x')
    await net.advance('1h')
    b.put('x', { n: 2 })
    expect(await meet()).toEqual([])
  })

  it('leave devices in agreement, with the last edit of each field that one person edited', async () => {
    const step = fc.record({
      who: fc.nat(1),
      id: fc.constantFrom('p', 'q'),
      n: fc.nat(3),
      does: fc.constantFrom('put', 'put', 'mark', 'push', 'read', 'meet'),
    })
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 14 }), async (steps) => {
        const { a, b, meet, net, clients } = await apart()
        const marks = { p: {}, q: {} }
        for (const [at, { who, id, n, does }] of steps.entries()) {
          const list = [a, b][who]
          if (does === 'meet') await (net.heal(), net.settle()).then(() => net.cut(...clients))
          else if (!list.has(id)) list.put(id, { title: `t${n}`, tags: [n], map: { [`k${n}`]: n } })
          else if (does === 'read') list.doc(id).history()
          else if (does === 'push') list.update(id, (row) => row.tags.push(`at ${at}`))
          else list.update(id, (row) => (row.map[`by${who}`] = marks[id][`by${who}`] = at))
        }
        for (const { id, map } of await meet()) expect(map).toMatchObject(marks[id])
        await net.close()
      }),
      { seed: 15, numRuns: 25 },
    )
  })
})

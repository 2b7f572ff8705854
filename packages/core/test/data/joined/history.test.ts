import { describe, expect, it } from 'vitest'
import { Counter, splice, updateText } from '../../../src/index.js'
import { codeOf, device, ready } from '../../support/devices.js'
import { benchOf, pair } from '../../support/pair.js'

describe('history', () => {
  it('lists the same edits and authors on every device, without defaults', async () => {
    const { a, b, clients, apart, meet } = await pair((client) =>
      client.doc('plan', { title: 'Trip', stops: [] }),
    )
    const [owner, guest] = await Promise.all(clients.map((client) => client.did()))
    expect(a.history()).toEqual([])
    a.change((d) => d.stops.push('Oslo'), 'First stop')
    await meet()
    apart()
    a.change((d) => (d.title = 'North'), 'Rename')
    b.change((d) => d.stops.push('Bergen'))
    await meet()
    const history = a.history()
    expect(b.history()).toEqual(history)
    expect(history[0]).toMatchObject({ author: owner, message: 'First stop' })
    expect(Object.fromEntries(history.slice(1).map((entry) => [entry.author, entry.message]))).toEqual({
      [owner]: 'Rename',
      [guest]: null,
    })
    expect(Math.abs(history[0].time - Date.now())).toBeLessThan(600_000)
    expect(b.view(history[0].heads)).toEqual({ title: 'Trip', stops: ['Oslo'] })
    expect(b.view(history[2].heads)).toEqual(b.data)
    expect(a.view(a.handle.heads())).toEqual(a.data)
    const again = await ready((await clients[1].restart()).docFromUrl(a.url))
    expect(again.history()).toEqual(history)
  })

  it('gives only the latest edits, whose versions take in all the older ones', async () => {
    const { a, b, apart, meet } = await pair((client) => client.doc('plan', { stops: [] }))
    for (let round = 0; round < 3; round++) {
      apart()
      for (const doc of [a, a, b, b, b]) doc.change((d) => d.stops.push(round))
      await meet()
    }
    expect(a.history({ last: 100 })).toEqual(a.history())
    for (let last = 0; last <= 15; last++) {
      const latest = a.history({ last })
      expect(b.history({ last })).toEqual(latest)
      expect(latest.map(({ heads }) => a.view(heads).stops.length)).toEqual(
        Array.from({ length: last }, (_, index) => 16 - last + index),
      )
    }
    for (const last of [-1, 1.5, NaN, '3', null])
      expect(await codeOf(() => a.history({ last }))).toBe('invalid-value')

    const list = await ready(device().createCollection())
    const item = list.doc(list.add({ n: 0 }))
    for (const n of [1, 2]) item.change((d) => (d.n = n))
    for (const last of [1, 2, 3]) expect(item.history({ last })).toEqual(item.history().slice(-last))
  })

  it('takes edits into a long history that was loaded in slices, and loses none made meanwhile', async () => {
    const { a, b, clients, meet } = await pair((client) => client.doc('long', { text: '' }))
    for (const doc of [a, b, a]) {
      for (let key = 0; key < 700; key++) doc.change((d) => splice(d, ['text'], 0, 0, 'x'))
      await meet()
    }
    await a.checkpoint()
    await meet()
    const again = await ready((await clients[1].restart()).docFromUrl(a.url))
    await again.whenSynced()

    const { state } = benchOf(again).content
    const prepare = state.prepare.bind(state)
    let shares = 0
    state.prepare = () => {
      if (++shares === 2) queueMicrotask(() => again.change((d) => splice(d, ['text'], 0, 0, 'B')))
      return prepare()
    }
    a.change((d) => splice(d, ['text'], 2099, 1, 'A'))
    const text = `B${'x'.repeat(2099)}A`
    for (const doc of [again, a])
      await new Promise((done) => doc.subscribe((data) => data.text === text && done()))
    expect(shares).toBeGreaterThan(10)
    expect(again.history()).toEqual(a.history())
    expect(again.status.error).toBeNull()
  })

  it("gives diffs under the app's keys, and refuses heads that are not its own", async () => {
    const doc = await ready(device().createDoc({ n: 0 }))
    doc.change((d) => (d['__proto__'] = 1))
    const [first, second] = doc.history().map(({ heads }) => heads)
    expect(doc.diff(first, second)).toEqual([{ action: 'put', path: ['__proto__'], value: 1 }])
    expect(doc.diff(second, first)).toEqual([{ action: 'del', path: ['__proto__'] }])
    for (const bad of [undefined, first[0], ['nonsense'], [7], [null]])
      expect(await codeOf(() => doc.view(bad))).toBe('invalid-value')
    expect(await codeOf(() => doc.diff(first, ['ab'.repeat(32)]))).toBe('not-found')
    expect(doc.view(first)).toEqual({ n: 0 })
    doc.change((d) => d.n++)
    expect(doc.data.n).toBe(1)
  })

  it('shows concurrent values until someone settles them', async () => {
    const { a, b, apart, meet } = await pair((client) =>
      client.doc('x', { theme: { color: 'red' }, list: [0] }),
    )
    apart()
    a.change((d) => ((d.theme.color = 'green'), (d.list[0] = 1)))
    b.change((d) => ((d.theme.color = 'blue'), (d.list[0] = 2)))
    await meet()
    const path = ['theme', 'color']
    expect(a.conflicts(path)).toEqual(b.conflicts(path))
    expect(a.conflicts(path)[0]).toBe(a.data.theme.color)
    expect(a.conflicts(path).sort()).toEqual(['blue', 'green'])
    expect(a.conflicts(['list', 0]).sort()).toEqual([1, 2])
    for (const other of ['theme', 'none', ['none', 'x'], ['list', 9], ['list', 'x']])
      expect(a.conflicts(other)).toEqual([])
    a.change((d) => ((d.theme.color = a.data.theme.color), (d.list[0] = a.data.list[0])))
    expect([a.conflicts(path), a.conflicts(['list', 0])]).toEqual([[], []])
  })

  it("starts an item's history with its add", async () => {
    const { a, b, clients, meet } = await pair((client) => client.createCollection())
    const [owner, guest] = await Promise.all(clients.map((client) => client.did()))
    const [other, id] = [a.add({ title: 'Other' }), a.add({ title: 'Milk', done: false })]
    await meet()
    const item = b.doc(id)
    const seen = []
    item.subscribe((data) => seen.push(data?.done))
    item.change((d) => (d.done = true), 'Bought')
    b.move(id, { before: other })
    item.set({ ...item.data, title: 'Oat milk' })
    await meet()
    const history = a.doc(id).history()
    expect(history.map(({ author }) => author)).toEqual([owner, guest, guest, guest])
    expect(item.history()).toEqual(history)
    expect(item.view(history[0].heads)).toEqual({ id, title: 'Milk', done: false })
    expect(item.diff(history[0].heads, history[2].heads)).toEqual([
      { action: 'put', path: ['done'], value: true },
    ])
    expect(a.get(id)).toEqual({ id, title: 'Oat milk', done: true })
    b.remove(id)
    expect([seen[0], seen.includes(true), seen.at(-1), item.data]).toEqual([
      false,
      true,
      undefined,
      undefined,
    ])
    expect(item.history()).toHaveLength(5)
    expect(await codeOf(() => item.change((d) => (d.done = false)))).toBe('not-found')
    expect([b.doc('none').data, b.doc('none').handle, b.doc('none').history()]).toEqual([undefined, null, []])
  })
})

describe('fork and merge', () => {
  it("merges by character, spares others' edits, and never doubles", async () => {
    const start = { text: 'The fox jumps', list: [{ n: 1 }, { n: 2 }], likes: new Counter(1), old: 1 }
    const { a, b, clients, meet } = await pair((client) => client.createDoc(start))
    const fork = await b.fork()
    expect([fork.data, fork.owner, fork.grants, fork.canUndo]).toEqual([
      start,
      await clients[1].did(),
      [],
      false,
    ])
    fork.change((d) => {
      updateText(d, ['text'], 'The quick fox jumps')
      d.list[1].n = 20
      d.list.push({ n: 3, at: new Date(5), name: 'c' })
      d.likes.increment(2)
      delete d.old
    })
    a.change((d) => {
      splice(d, ['text'], 13, 0, ' high')
      d.list.shift()
      d.likes.increment(10)
    })
    await meet()
    await b.merge(fork)
    await b.merge(fork)
    await meet()
    const list = [{ n: 20 }, { n: 3, at: new Date(5), name: 'c' }]
    expect(a.data).toEqual({ text: 'The quick fox jumps high', list, likes: new Counter(13) })
    expect(a.history().filter(({ message }) => message)).toMatchObject([
      { author: await clients[1].did(), message: 'Merged a fork' },
    ])
    expect(a.status.error).toBe(null)

    fork.change((d) => (splice(d, ['text'], 10, 0, 'red '), (d.list[2].n = 30)))
    const again = await clients[1].restart()
    const origin = again.docFromUrl(a.url)
    await origin.merge(again.docFromUrl(fork.url))
    await expect.poll(() => a.data.text).toBe('The quick red fox jumps high')
    expect(a.data.list.map(({ n }) => n)).toEqual([20, 30])
    origin.undo()
    expect(origin.data.text).toBe('The quick fox jumps high')
  })

  it('merges into a document that had only defaults, in a later version of the app', async () => {
    const client = device()
    const fork = await client.doc('x', { tags: ['a'] }).fork()
    fork.change((d) => d.tags.push('b'))
    const again = await client.restart()
    const doc = again.doc('x', { tags: ['z'], more: 1 })
    await doc.merge(again.docFromUrl(fork.url))
    expect(doc.data).toEqual({ tags: ['a', 'b'], more: 1 })
  })

  it('lets a reader fork but not merge, and refuses what is no fork of the document', async () => {
    const { a, b, clients } = await pair((client) => client.createDoc({}), 'reader')
    const fork = await b.fork()
    fork.change((d) => (d.n = 1))
    expect(await codeOf(() => b.merge(fork))).toBe('forbidden')
    for (const other of [a, clients[0].createDoc({}), {}, null])
      expect(await codeOf(() => a.merge(other))).toBe('invalid-value')
    const own = await a.fork()
    own.change((d) => (d.n = 2))
    await a.merge(own)
    expect(a.data).toEqual({ n: 2 })
  })
})

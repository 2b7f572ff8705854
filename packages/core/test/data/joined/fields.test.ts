import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { Counter, query, splice, updateText } from '../../../src/index.js'
import { device, ready } from '../../support/devices.js'
import { granted, network, owner } from '../../support/network.js'
import { thrown } from '../../support/thrown.js'

const fields = {
  name: { storedAs: 'title' },
  tags: { default: [] },
  state: {
    storedAs: 'done',
    read: (done) => (done ? 'closed' : 'open'),
    write: (state) => state === 'closed',
  },
}

/** One list, on a device with the first version of an app and on two with the second. */
async function versions(options: object = { fields }) {
  const net = network()
  const old = await owner(net)
  const others = [await granted(net, old, 'writer'), await granted(net, old, 'writer')]
  const [next, also] = others.map(({ client, list }) => client.collectionFromUrl(list.url, options))
  const cut = () => net.cut(old.client, ...others.map(({ client }) => client))
  const meet = () => (net.heal(), net.settle())
  return { old: old.list, next, also, id: old.list.items[0].id, cut, meet }
}

describe('two versions of an app on one list', () => {
  it('edit it at once, across a rename, a new field and a changed type', async () => {
    const { old, next, id, cut, meet } = await versions()
    expect(next.items).toEqual([{ id, name: 'first', tags: [], state: 'open' }])
    cut()
    old.update(id, (todo) => splice(todo, ['title'], 0, 0, 'the '))
    const theirs = old.add({ title: 'old', done: true })
    next.update(
      id,
      (card) => (splice(card, ['name'], 5, 0, ' card'), card.tags.push('new'), (card.state = 'closed')),
    )
    const ours = next.add({ name: 'new', tags: ['x'], state: 'open' })
    await meet()
    expect([id, theirs, ours].map((one) => old.get(one))).toEqual([
      { id, title: 'the first card', tags: ['new'], done: true },
      { id: theirs, title: 'old', done: true },
      { id: ours, title: 'new', tags: ['x'], done: false },
    ])
    expect([id, theirs].map((one) => next.get(one))).toEqual([
      { id, name: 'the first card', tags: ['new'], state: 'closed' },
      { id: theirs, name: 'old', tags: [], state: 'closed' },
    ])
  })

  it('store no default that nobody has written to', async () => {
    const { old, next, id, meet } = await versions()
    next.update(id, (card) => (card.name = `${card.tags.length} ${card.state} ${Object.keys(card).sort()}`))
    next.put(id, { ...next.get(id) })
    next.doc(id).set({ name: next.get(id).name })
    await meet()
    expect(old.items).toEqual([{ id, title: '0 open id,name,state,tags' }])
  })

  it.each([
    ['an empty list', [], (card, who) => card.it.push(who), (it) => it.toSorted(), ['a', 'b']],
    ['a list', ['x'], (card, who) => card.it.push(who), (it) => it.toSorted(), ['a', 'b', 'x']],
    ['an empty map', {}, (card, who) => (card.it[who] = 1), (it) => it, { a: 1, b: 1 }],
    ['a map', { all: [] }, (card, who) => card.it.all.push(who), (it) => it.all.toSorted(), ['a', 'b']],
    ['an empty text', '', (card, who) => splice(card, ['it'], 0, 0, who), (it) => [...it].sort(), ['a', 'b']],
    ['a text', '-', (card, who) => updateText(card, ['it'], who === 'a' ? 'a-' : '-b'), (it) => it, 'a-b'],
    ['a counter', new Counter(5), (card) => card.it.increment(), (it) => it.value, 7],
  ])(
    'share a default that is %s, when two people write to it at once',
    async (_, fallback, edit, read, want) => {
      const { old, next, also, id, cut, meet } = await versions({ fields: { it: { default: fallback } } })
      cut()
      next.update(id, (card) => ((card.title = 'both'), edit(card, 'a')))
      also.update(id, (card) => edit(card, 'b'))
      await meet()
      for (const list of [old, next, also])
        expect([read(list.get(id).it), list.status.error]).toEqual([want, null])
      next.undo()
      expect([next.get(id).title, next.canUndo]).toEqual(['first', false])
    },
  )
})

describe('fields', () => {
  it('show in queries, changes, the bin, history and conflicts, and an unchanged item keeps its identity', async () => {
    const { old, next, also, id, cut, meet } = await versions()
    const other = next.add({ name: 'second', tags: [], state: 'closed' })
    const [open, second, heard] = [query(next).where(({ state }) => state === 'open'), next.get(other), []]
    next.onChange(({ before, after }) => heard.push([before?.state, after?.state]))
    expect([open.count, query(next).search('sec', ['name']).count]).toEqual([1, 1])
    cut()
    old.update(id, (todo) => ((todo.done = true), (todo.title = 'theirs')))
    also.update(id, (card) => (card.name = 'ours'))
    await meet()
    expect([open.count, heard.at(-1)[1]]).toEqual([0, 'closed'])
    expect(next.get(other)).toBe(second)
    const item = next.doc(id)
    const [first, , last] = item.history().map(({ heads }) => heads)
    expect(item.view(first)).toEqual({ id, name: 'first', tags: [], state: 'open' })
    expect(new Set(item.diff(first, last).map(({ path }) => path[0]))).toEqual(new Set(['name', 'state']))
    expect(item.diff(first, last)).toContainEqual({ action: 'put', path: ['state'], value: 'closed' })
    expect(item.conflicts('name').sort()).toEqual(['ours', 'theirs'])
    next.remove(other)
    expect(next.removed).toEqual([second])
  })

  it('work on a document, with a schema that judges what the app sees', async () => {
    const client = device()
    const schema = z.object({ name: z.string().max(5), tags: z.array(z.string()), state: z.string() })
    const doc = await ready(
      client.doc('note', { name: 'new', tags: ['a'], state: 'open' }, { fields, schema }),
    )
    doc.change((data) => ((data.state = 'closed'), data.tags.push('b')))
    expect(thrown(() => doc.change((data) => (data.name = 'too long'))).message).toContain('at name')
    expect(client.doc('note', {}).data).toEqual({ title: 'new', tags: ['a', 'b'], done: true })
    doc.change((data) => delete data.tags)
    expect(doc.data.tags).toEqual([])
    doc.change((data) => data.tags.push('c'))
    doc.set({ ...doc.data, name: 'set' })
    expect(doc.data).toEqual({ name: 'set', tags: ['c'], state: 'closed' })
  })

  it('write what an edit does to a converted value after assigning it, and refuse one that would read back otherwise', async () => {
    const words = { read: (text) => text?.split(' '), write: (all) => all.join(' ') }
    const { next, id } = await versions({
      fields: { words, state: { read: fields.state.read }, n: { read: Number, default: 0 } },
    })
    next.update(id, (card) => ((card.words ??= []).push('a', 'b'), (card.n = 2)))
    expect(next.get(id)).toMatchObject({ words: ['a', 'b'], n: 2 })
    expect(thrown(() => next.add({ state: 'open' })).message).toContain('Give it a write function')
  })

  it('let two names change places', async () => {
    const { old, next, id, meet } = await versions({
      fields: { title: { storedAs: 'note' }, note: { storedAs: 'title' } },
    })
    next.update(id, (card) => (card.title = card.note.toUpperCase()))
    await meet()
    expect(old.get(id)).toEqual({ id, title: 'first', note: 'FIRST' })
  })

  it('report a value that `read` fails on, show the rest, and leave it as it is', async () => {
    const words = {
      storedAs: 'title',
      read: (title) => title.split(' '),
      write: (all) => all.join(' '),
      default: [],
    }
    const { old, next, id, meet } = await versions({ fields: { words } })
    next.update(id, (card) => card.words.push('word'))
    const odd = old.add({ title: 7, n: 1 })
    await meet()
    expect([old.get(id).title, next.get(odd)]).toEqual(['first word', { id: odd, words: [], n: 1 }])
    expect(next.status.error).toContain('The field words cannot be read')
    next.update(odd, (card) => (card.n += 1 + card.words.length))
    await meet()
    expect(old.get(odd)).toEqual({ id: odd, title: 7, n: 2 })
  })

  it('refuse a stored name in a write', async () => {
    const { next, id } = await versions()
    for (const write of [() => next.add({ title: 'x' }), () => next.update(id, (card) => (card.title = 'x'))])
      expect(thrown(write).message).toBe('title is only how name is stored. Use that name.')
    expect(next.canUndo).toBe(false)
  })

  it.each([
    [[], 'is an object'],
    [{ name: 'title' }, 'described by an object'],
    [{ name: { storedas: 'title' } }, 'not storedas'],
    [{ name: { storedAs: 1 } }, 'storedAs is the name'],
    [{ a: { storedAs: 'b' }, b: { default: 1 } }, 'under one name'],
    [{ key: { storedAs: 'id' } }, 'no field'],
    [{ a: { read: 1 } }, 'functions'],
    [{ a: { write: String } }, 'needs read'],
    [{ a: { default: () => [] } }, 'Cannot store a function'],
  ])('refuse %j', (bad, message) => {
    expect(thrown(() => device().collection('x', { fields: bad })).message).toContain(message)
  })
})

describe('check', () => {
  it("is asked about each of this device's writes that changes an item, and about nobody else's", async () => {
    const asked = []
    const check = ({ id, before, after, role }) => void asked.push([id, before?.name, after?.name, role])
    const { old, next, id, meet } = await versions({ fields, check })
    next.put('p', { name: 'a' })
    next.put('p', { name: 'a' })
    next.update('p', (card) => (card.name = 'b'))
    next.doc('p').set({ name: 'c' })
    next.doc('p').handle.change((stored) => (stored.title = 'd'))
    next.move('p', { before: id })
    next.remove('p')
    next.restore('p')
    next.remove('p')
    next.put('p', { name: 'e' })
    old.add({ title: 'theirs' })
    await meet()
    const pairs = [
      [undefined, 'a'],
      ['a', 'b'],
      ['b', 'c'],
      ['c', 'd'],
      ['d', undefined],
      [undefined, 'd'],
      ['d', undefined],
      [undefined, 'e'],
    ]
    expect(asked).toEqual(pairs.map((pair) => ['p', ...pair, 'writer']))
  })

  it('refuses a write with its reason, and nothing is written', async () => {
    const check = ({ after }) => (!after || after.tags.length > 1) && 'Not so.'
    const { next, id } = await versions({ fields: { tags: { default: ['x'] } }, check })
    const before = next.items
    const writes = [
      () => next.add({ tags: [1, 2] }),
      () => next.update(id, (card) => card.tags.push(1)),
      () => next.remove(id),
    ]
    for (const write of writes)
      expect(thrown(write)).toMatchObject({ code: 'invalid-value', message: 'Not so.' })
    expect([next.items, next.canUndo, next.status.pendingChanges]).toEqual([before, false, 0])
  })

  it('works on a document, and must be a synchronous function', async () => {
    const client = device()
    const doc = await ready(
      client.doc('n', { n: 1 }, { check: ({ before, after }) => after.n < before.n && 'It only rises.' }),
    )
    doc.change((data) => data.n++)
    expect(thrown(() => doc.set({ n: 0 })).message).toBe('It only rises.')
    expect(
      thrown(() => client.doc('n', {}, { check: async () => 'late' }).change((data) => data.n++)).message,
    ).toContain('asynchronous')
    expect(thrown(() => client.doc('n', {}, { check: 'no' })).code).toBe('invalid-value')
    expect(doc.data).toEqual({ n: 2 })
  })
})

import * as A from '@automerge/automerge'
import fc from 'fast-check'
import { createStore } from 'solid-js/store/dist/store.js'
// eslint-disable-next-line svelte/no-svelte-internal -- this is what `$state` compiles to
import { proxy } from 'svelte/internal/client'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { piecesOf } from '../../../src/data/fill.js'
import { Counter, splice, updateText } from '../../../src/index.js'
import { codeOf, device, ready } from '../../support/devices.js'
import { values } from '../../support/edits.js'
import { pair } from '../../support/pair.js'
import { thrown } from '../../support/thrown.js'

const ODD = {
  date: new Date('1969-02-03T04:05:06.789Z'),
  bytes: Uint8Array.of(0, 255),
  counter: new Counter(-3),
  emoji: '👩‍👩‍👧 \0\u0001\ufeff',
  marked: '\ufeffx',
  tagged: '\u0001d5',
  empty: '',
  '': 'no name',
  'a/b': { '\u0001at': 1, constructor: 2, toJSON: 3 },
  numbers: [0, -1, 0.1, 2 ** 53, -1e300, NaN, Infinity, -Infinity],
  ...JSON.parse('{"__proto__":{"x":1}}'),
}
const entries = (value) => Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))
const nest = (depth) => (depth === 0 ? 1 : [nest(depth - 1)])

describe('values', () => {
  it('survive every way in, the relay and a restart', async () => {
    const { a, b, clients, meet } = await pair((client) => client.doc('x', { initial: ODD }))
    a.change((d) => (d.written = ODD))
    const list = await ready(clients[0].collection('list'))
    const [, edited] = [list.add(ODD), list.add(ODD)]
    list.update(edited, (item) => (item.n = 1))
    await meet()
    const again = await clients[0].restart()
    const { data } = await ready(again.doc('x', {}))
    const items = (await ready(again.collection('list'))).items.map(({ id: _id, n: _n, ...value }) => value)
    for (const value of [b.data.initial, b.data.written, data.initial, data.written, items[0], items[1]])
      expect(entries(value)).toEqual(entries(ODD))
    expect({}.x).toBeUndefined()
  })

  it('read the same from a draft, and through a schema', async () => {
    const seen = []
    const schema = { '~standard': { validate: (value) => (seen.push(value), { value }) } }
    const doc = await ready(device().createDoc({ odd: ODD }, { schema }))
    doc.change((d) => (d.copy = d.odd))
    expect(entries(doc.data.copy)).toEqual(entries(ODD))
    expect(entries(seen.find((value) => value.copy).copy)).toEqual(entries(ODD))
  })

  it('omit or delete a field that is undefined', async () => {
    const doc = await ready(device().createDoc({ a: 1, b: undefined }))
    doc.change((d) => ((d.a = undefined), (d.c = { x: undefined, y: null })))
    expect(doc.data).toStrictEqual({ c: { y: null } })
  })

  it('may be Svelte and Solid proxies, and spreads of a row', async () => {
    const list = await ready(device().createCollection())
    const plain = () => ({ tags: ['a', { b: 1 }], at: new Date(1) })
    for (const value of [proxy(plain()), createStore(plain())[0]]) {
      const id = list.add(value)
      list.update(id, (item) => ((item.inner = value), item.tags.push(value.tags[1])))
      const expected = { ...plain(), tags: ['a', { b: 1 }, { b: 1 }], inner: plain() }
      expect(list.get(id)).toStrictEqual({ ...expected, id })
      const copy = list.add({ ...list.get(id) })
      expect(list.get(copy)).toStrictEqual({ ...expected, id: copy })
    }
    expect(await codeOf(() => list.add({ id: 'mine' }))).toBe('invalid-value')
  })

  const cycle = { list: [] }
  cycle.list.push(cycle)
  it.each([
    [() => {}, 'a function, at a.b[1]'],
    [new Map(), 'a Map (use plain data), at a.b[1]'],
    [new (class Point {})(), 'a Point'],
    [1n, 'a bigint'],
    [Symbol(), 'a symbol'],
    [undefined, 'undefined (use null), at a.b[1]'],
    [new Date(NaN), 'an invalid Date'],
    [new Float32Array(1), 'a Float32Array'],
    [new Counter(0.5), 'a Counter that is not whole'],
    [cycle, 'contains itself, at a.b[1].list[0]'],
  ])('are refused with their path, and change nothing: %#', async (bad, message) => {
    const client = device()
    const doc = await ready(client.createDoc({ a: { b: [0] }, n: 0 }))
    const { data } = doc
    const value = { a: { b: [0, bad] } }
    const ways = [
      () => doc.change((d) => (d.n++, d.a.b.push(bad))),
      () => doc.set(value),
      () => client.doc('x', value),
      () => client.createCollection().add(value),
    ]
    for (const way of ways)
      expect(thrown(way)).toMatchObject({ code: 'invalid-value', message: expect.stringContaining(message) })
    expect([doc.data === data, doc.canUndo, doc.history().length]).toEqual([true, false, 1])
  })

  it('are refused past the limits, and taken up to them', async () => {
    const { a, b, meet } = await pair((client) => client.createDoc({ text: '' }))
    const big = new Uint8Array(2 * 1024 * 1024 - 100)
    expect(await codeOf(() => a.change((d) => (d.deep = nest(64))))).toBe('too-large')
    expect(await codeOf(() => a.change((d) => ((d.x = big), (d.y = big))))).toBe('too-large')
    expect(await codeOf(() => a.change((d) => (d.x = Array(2 ** 30).fill(0, 0, 3e5))))).toBe('too-large')
    expect(await codeOf(() => a.change((d) => updateText(d, ['text'], '€'.repeat(8e5))))).toBe('too-large')
    a.change((d) => ((d.deep = nest(63)), (d.half = 'a\ud83d')))
    a.change((d) => (d.big = big))
    await meet()
    expect([b.data.deep, b.data.big.length, b.data.half]).toEqual([nest(63), big.length, 'a\ufffd'])
  })

  it('are written in pieces when a text is past the limit of one write', () => {
    const text = `${'x'.repeat(512 * 1024 - 1)}🌱${'€'.repeat(700_000)}`
    const pieces = [...piecesOf({ list: [text] }, [])]
    expect(pieces.map(({ path, from }) => [path.join('.'), from])).toEqual([
      ['list', undefined],
      ...[undefined, 0, 524_289, 1_048_577].map((from) => ['list.0', from]),
    ])
    expect(
      pieces
        .slice(1)
        .map(({ value }) => value)
        .join('') === text,
    ).toBe(true)
    expect(pieces[2].value.endsWith('🌱')).toBe(true)
  })

  it('can outgrow one write, and still be forked', async () => {
    const doc = await ready(device().createDoc({ parts: { list: [] } }))
    for (let i = 1; i <= 7; i++)
      doc.change((d) => d.parts.list.push({ i, bytes: new Uint8Array(1_500_000).fill(i) }))
    const fork = await doc.fork()
    expect(fork.data.parts.list.map(({ i, bytes }) => [i, bytes.length, bytes.at(-1)])).toEqual(
      [1, 2, 3, 4, 5, 6, 7].map((i) => [i, 1_500_000, i]),
    )
    expect([fork.status.error, fork.history().length > 4]).toEqual([null, true])
  })
})

describe('drafts', () => {
  it('change nothing when the edit throws, is asynchronous, or is nested', async () => {
    const doc = await ready(device().createDoc({ list: [{ n: 1 }, { n: 2 }] }))
    const { data } = doc
    const fail = (d) => {
      d.list.pop()
      d.list.pop()
      throw new Error('mine')
    }
    expect(() => doc.change(fail)).toThrow('mine')
    expect(await codeOf(() => doc.change(async (d) => d.list.pop()))).toBe('invalid-value')
    expect(await codeOf(() => doc.change(() => doc.change((d) => d.list.pop())))).toBe('invalid-value')
    let kept
    doc.change((d) => (kept = d))
    expect(await codeOf(() => kept.list.pop())).toBe('invalid-value')
    expect(() => data.list.push(1)).toThrow(TypeError)
    expect(doc.data).toBe(data)
    doc.change((d) => d.list[1].n++)
    expect([doc.data, doc.data.list[0] === data.list[0]]).toEqual([{ list: [{ n: 1 }, { n: 3 }] }, true])
  })

  it('have lists that act as arrays do', async () => {
    const doc = await ready(device().createDoc({}))
    const element = fc.oneof(
      fc.nat(4),
      fc.constantFrom('a', 'b'),
      fc.record({ n: fc.nat(4) }, { noNullPrototype: true }),
    )
    const index = fc.integer({ min: -6, max: 6 })
    const byText = (a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b))
    const call = fc.oneof(
      fc.tuple(fc.constantFrom('push', 'unshift', 'concat', 'fill'), element),
      fc.tuple(fc.constantFrom('pop', 'shift', 'reverse', 'splice', 'flat')),
      fc.tuple(fc.constantFrom('splice', 'slice', 'at', 'indexOf', 'includes'), index),
      fc.tuple(fc.constantFrom('splice', 'copyWithin'), index, index),
      fc.tuple(fc.constant('splice'), index, index, element, element),
      fc.tuple(fc.constant('sort'), fc.constant(byText)),
      fc.tuple(
        fc.constantFrom('filter', 'map', 'find', 'findIndex', 'some'),
        fc.constant((x) => x?.n > 1 || x > 1),
      ),
    )
    const plain = (value) => JSON.parse(JSON.stringify([value]))
    fc.assert(
      fc.property(fc.array(element, { maxLength: 6 }), fc.array(call, { maxLength: 6 }), (start, calls) => {
        let model = structuredClone(start)
        doc.change((d) => (d.list = start))
        doc.change((d) => {
          for (const [name, ...args] of calls) {
            const [got, wanted] = [d.list[name](...args), model[name](...args)]
            expect(plain(got)).toEqual(plain(wanted))
            if (['filter', 'concat', 'slice'].includes(name)) [d.list, model] = [got, wanted]
          }
        })
        expect(doc.data.list).toEqual(model)
      }),
      { seed: 5, numRuns: 100 },
    )
  })

  it('swap and move elements', async () => {
    const doc = await ready(device().createDoc({ list: [{ n: 1 }, { n: 2 }, { n: 3 }] }))
    doc.change(({ list }) => ([list[0], list[2]] = [list[2], list[0]]))
    doc.change(({ list }) => list.splice(2, 0, ...list.splice(0, 1)))
    expect(doc.data.list).toEqual([{ n: 2 }, { n: 1 }, { n: 3 }])
  })

  it("keep others' work through d.list = d.list.filter(…)", async () => {
    const { a, b, apart, meet } = await pair((client) =>
      client.createDoc({ list: [{ n: 1 }, { n: 2 }], tags: ['x', 'y'] }),
    )
    apart()
    a.change(
      (d) => ((d.list = d.list.filter(({ n }) => n > 1)), (d.tags = d.tags.filter((tag) => tag !== 'x'))),
    )
    b.change((d) => ((d.list[1].n = 20), d.list.push({ n: 3 }), d.tags.push('z')))
    await meet()
    expect(a.data).toEqual({ list: [{ n: 20 }, { n: 3 }], tags: ['y', 'z'] })
  })

  it('edit text by character, under any key', async () => {
    const { a, b, apart, meet } = await pair((client) =>
      client.createDoc({ 'a/b': ['🌱 grows'], n: 1, plain: 'x' }),
    )
    const path = ['a/b', 0]
    apart()
    a.change((d) => updateText(d, path, 'A 🌳 grows'))
    b.change((d) => (splice(d['a/b'], [0], 8, 0, ' tall!!'), splice(d, path, 15, -1)))
    b.change((d) => A.mark(d, ['plain'], { start: 0, end: 1 }, 'bold', true))
    await meet()
    expect([a.data['a/b'], a.status.error]).toEqual([['A 🌳 grows tall!'], null])
    expect(A.marks(a.handle.doc(), ['plain'])).toMatchObject([{ name: 'bold' }])
    for (const edit of [
      (d) => splice(d, path, 99, 0, 'x'),
      (d) => updateText(d, ['n'], ''),
      (d) => updateText(d, path, 5),
    ])
      expect(await codeOf(() => a.change(edit))).toBe('invalid-value')
    expect(await codeOf(() => updateText(a.data, path, ''))).toBe('invalid-value')
  })
})

describe('set', () => {
  it('makes the data equal any value, and then writes nothing more', async () => {
    const doc = await ready(device().createDoc({}))
    for (const value of fc.sample(fc.record({ a: values, b: fc.array(values) }), { seed: 9, numRuns: 100 })) {
      doc.set(value)
      const { data } = doc
      expect(data).toEqual(value)
      doc.set({ ...data })
      expect(doc.data).toBe(data)
    }
  })

  it("lets two people save one form and keep each other's fields", async () => {
    const form = {
      name: 'Ada',
      address: { city: 'Paris', zip: '1' },
      rows: [
        { id: 1, n: 1 },
        { id: 2, n: 2 },
      ],
      note: 'x',
    }
    const { a, b, apart, meet } = await pair((client) => client.createDoc(form))
    apart()
    a.set({ ...form, address: { city: 'Rome', zip: '1' }, rows: [{ id: 2, n: 2 }], note: undefined })
    b.set({
      ...form,
      name: 'Eve',
      address: { city: 'Paris', zip: '2' },
      rows: [form.rows[0], { id: 2, n: 9 }],
    })
    await meet()
    expect(a.data).toEqual({ name: 'Eve', address: { city: 'Rome', zip: '2' }, rows: [{ id: 2, n: 9 }] })
  })
})

describe('schema', () => {
  const schema = z.object({ title: z.string(), tags: z.array(z.string()) })

  it('refuses a bad local write whole, with the path', async () => {
    const client = device()
    const good = { title: 'a', tags: ['x'] }
    const doc = await ready(client.createDoc(good, { schema }))
    const list = await ready(client.createCollection({ schema: schema.strict() }))
    const id = list.add(good)
    const edit = (d) => ((d.title = 'b'), d.tags.push(1))
    const bad = { title: 'b', tags: ['x', 1] }
    const ways = [
      () => doc.change(edit),
      () => doc.set(bad),
      () => client.doc('x', bad, { schema }),
      () => list.add(bad),
      () => list.update(id, edit),
      () => list.doc(id).change(edit),
      () => list.doc(id).set(bad),
    ]
    for (const way of ways)
      expect(thrown(way)).toMatchObject({
        code: 'invalid-value',
        message: expect.stringContaining('at tags[1]:'),
      })
    expect([doc.data, list.items]).toEqual([good, [{ ...good, id }]])
    list.update(id, (item) => item.tags.push('y'))
    doc.change((d) => d.tags.push('y'))
    expect([doc.data.tags, list.get(id).tags, list.status.error]).toEqual([['x', 'y'], ['x', 'y'], null])
  })

  it("reports others' data that does not fit, and keeps it and unknown fields through edits", async () => {
    const { a, b, meet } = await pair((client) => client.createDoc({ title: 'a', tags: [] }, { schema }))
    b.change((d) => (d.tags.push(7), (d.newer = true)))
    await meet()
    expect(a.status).toMatchObject({
      ready: true,
      errorCode: 'invalid-value',
      error: expect.stringContaining('tags[0]'),
    })
    a.change((d) => d.tags.unshift('x'))
    a.set({ ...a.data, title: 'b' })
    expect(a.data).toEqual({ title: 'b', tags: ['x', 7], newer: true })
    a.change((d) => d.tags.pop())
    expect(a.status.error).toBe(null)
  })

  it('keeps the fields of a newer app when an older one saves its form', async () => {
    const { a, b, meet } = await pair((client) => client.createDoc({ title: 'a', tags: [] }, { schema }))
    b.change((d) => (d.newer = true))
    await meet()
    a.set({ title: 'b', tags: [] })
    expect(a.data).toEqual({ title: 'b', tags: [], newer: true })
  })

  it('reports an item that does not fit', async () => {
    const { a, b, meet } = await pair((client) => client.createCollection({ schema }))
    const id = b.add({ title: 1, tags: [] })
    await meet()
    expect([a.items.length, a.status.error.includes(id), a.doc(id).status.errorCode]).toEqual([
      1,
      true,
      'invalid-value',
    ])
    a.remove(id)
    expect(a.status.error).toBe(null)
  })
})

// Within one callback a draft acts as plain data does, whatever references the code keeps.
import * as A from '@automerge/automerge'
import fc from 'fast-check'
import { createStore } from 'solid-js/store/dist/store.js'
import { describe, expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { Counter, splice, updateText } from '../../../src/index.js'
import { codeOf, device, ready } from '../../support/devices.js'
import { pair } from '../../support/pair.js'
import { thrown } from '../../support/thrown.js'
import { copy, programs, run, show, start } from '../../support/programs.js'

const RUNS = Number(process.env.KITH_RUNS ?? 40)
const SEED = Number(process.env.KITH_SEED ?? 13)

describe('random programs', () => {
  /** Runs a few programs on `doc` and on plain data. Gives the data before each and after the last. */
  function compare(doc, few) {
    const states = [start()]
    for (const program of few) {
      const plain = copy(states.at(-1))
      const wanted = run(program, plain, false)
      doc.change((draft) => expect(run(program, draft, true)).toEqual(wanted))
      expect(show(doc.data)).toEqual(show(plain))
      states.push(plain)
    }
    return states.map(show)
  }

  function undoAndRedo(space, doc, states) {
    const passed = [show(doc.data)]
    while (space.canUndo) passed.unshift((space.undo(), show(doc.data)))
    expect(passed[0]).toEqual(states[0])
    for (const state of passed) expect(states).toContainEqual(state)
    for (const state of passed.slice(1)) expect((space.redo(), show(doc.data))).toEqual(state)
  }

  const samples = fc.sample(fc.array(programs, { minLength: 1, maxLength: 3 }), { seed: SEED, numRuns: RUNS })

  it('give the same in items: here, after undo, on a peer and after a restart', async () => {
    const { a, b, clients, meet } = await pair((client) => client.createCollection())
    const ends = samples.map((few) => {
      let doc
      a.withoutUndo(() => (doc = a.doc(a.add(start()))))
      const states = compare(doc, few)
      undoAndRedo(a, doc, states)
      a.opening.bench.undo.clear()
      return states.at(-1)
    })
    await meet()
    const again = await ready((await clients[0].restart()).collectionFromUrl(a.url))
    for (const { items, status } of [b, again]) expect([items.map(show), status.error]).toEqual([ends, null])
  })

  it('give the same in a document: here, after undo, on a peer and after a restart', async () => {
    const { a, b, clients, meet } = await pair((client) => client.doc('x', start()))
    for (const [index, few] of samples.slice(0, RUNS / 2).entries()) {
      a.set(start())
      a.opening.bench.undo.clear()
      const states = compare(a, few)
      undoAndRedo(a, a, states)
      if (index % 3 === 0) expect((await meet(), show(b.data))).toEqual(states.at(-1))
    }
    await meet()
    const last = show(a.data)
    const again = await ready((await clients[0].restart()).doc('x', {}))
    for (const { data, status } of [b, again]) expect([show(data), status.error]).toEqual([last, null])
  })
})

const KINDS = {
  'a document': (client, value, options?) => ready(client.createDoc(value, options)),
  'an item': async (client, value, options?) => {
    const list = await ready(client.createCollection(options))
    return list.doc(list.add(value))
  },
  'a plain document': (client, value, options?) =>
    ready(client.docFromUrl(client.getRepo().create(value).url, options)),
}

describe.each(Object.keys(KINDS))('a draft of %s', (kind) => {
  const open = async (value, options?) => {
    const client = device()
    await ready(client.createDoc({}))
    return KINDS[kind](client, value, options)
  }

  it('follows the objects that the callback keeps', async () => {
    const doc = await open({ rows: [], due: new Date(0), bytes: Uint8Array.of(1), list: [1, 2, 3] })
    const row = { n: 0 }
    doc.change((d) => {
      ;(d.tags ??= []).push('a')
      d.rows.push(row)
      row.n = 5
      expect([d.rows[0] === row, d.rows.indexOf(row)]).toEqual([true, 0])
      d.due.setUTCFullYear(2030)
      d.bytes[0] = 2
      const old = d.list
      d.list = old.filter(
        function (n) {
          return n >= this.least
        },
        { least: 2 },
      )
      d.dropped = old.length - d.list.length
    })
    row.n = 6
    expect(doc.data).toMatchObject({ tags: ['a'], rows: [{ n: 5 }], list: [2, 3], dropped: 1 })
    expect([doc.data.due.getUTCFullYear(), doc.data.bytes[0]]).toEqual([2030, 2])
  })

  it('checks what is done to them', async () => {
    const doc = await open({ rows: [] }, { schema: z.object({ rows: z.array(z.object({ n: z.number() })) }) })
    const late = (spoil) => () => doc.change((d) => (d.rows.push({ n: 1 }), spoil(d.rows[0])))
    expect(thrown(late((row) => (row.n = 'one'))).message).toContain('rows[0].n')
    expect(thrown(late((row) => (row.run = () => {}))).message).toContain('a function, at rows[0].run')
    expect(thrown(late((row) => (row.self = row))).message).toContain('contains itself')
    expect(await codeOf(late((row) => (row.big = new Uint8Array(3e6))))).toBe('too-large')
    for (const edit of [
      (d) => (d.rows.length = 0.5),
      (d) => Object.defineProperty(d, 'rows', { get: () => [] }),
      (d) => Object.freeze(d),
    ])
      expect(await codeOf(() => doc.change(edit))).toBe('invalid-value')
    // What is no longer in the data is the app's own again.
    doc.change((d) => (d.rows.push({ n: 1 }), (d.rows.pop().run = () => {})))
    expect(doc.data.rows).toEqual([])
  })

  it('can edit what it was given frozen, in a store, or with a counter or a text', async () => {
    const doc = await open({ map: { inner: { n: 1 }, at: new Date(1) } })
    const { map } = doc.data
    const [store] = createStore({ list: [] })
    doc.change((d) => {
      Object.assign(d, {
        frozen: map,
        spread: { ...map },
        store,
        fresh: { text: 'a', likes: new Counter(1) },
      })
      d.frozen.inner.n = d.spread.inner.n = 2
      d.frozen.at.setTime(2)
      d.store.list.push(1)
      d.fresh.likes.increment(2)
      d.fresh.later = map
      d.fresh.later.inner.n = 3
      splice(d.fresh, ['text'], 1, 0, 'c')
      updateText(d, ['fresh', 'text'], `>${d.fresh.text}`)
      A.splice(d, ['fresh', 'text'], 2, 0, 'b')
    })
    expect(doc.data).toMatchObject({
      map: { inner: { n: 1 }, at: new Date(1) },
      frozen: { inner: { n: 2 }, at: new Date(2) },
      spread: { inner: { n: 2 } },
      store: { list: [1] },
      fresh: { text: '>abc', likes: new Counter(3), later: { inner: { n: 3 } } },
    })
    expect(store.list).toEqual([])
  })

  it('hands back removed elements that outlive it', async () => {
    const doc = await open({ list: [{ tags: ['a'] }] })
    let removed
    doc.change(
      (d) =>
        ([removed] = d.list.splice(
          d.list.findIndex(({ tags }) => tags.length),
          1,
        )),
    )
    removed.tags.push('b')
    doc.change((d) => d.list.push(removed))
    expect([removed, doc.data.list]).toEqual([{ tags: ['a', 'b'] }, [{ tags: ['a', 'b'] }]])
  })

  it('refuses a callback that goes on later, with that error alone', async () => {
    const doc = await open({ n: 0 })
    const unhandled = []
    const note = (error) => unhandled.push(error)
    process.on('unhandledRejection', note)
    onTestFinished(() => void process.off('unhandledRejection', note))
    const later = async (d) => (await null, (d.n = 1))
    const generator = function* (d) {
      yield (d.n = 1)
    }
    for (const edit of [later, generator]) expect(await codeOf(() => doc.change(edit))).toBe('invalid-value')
    await new Promise(setImmediate)
    expect([unhandled, doc.data.n]).toEqual([[], 0])
  })
})

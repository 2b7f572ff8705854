// Lists and maps that people start under one key while apart.
import * as A from '@automerge/automerge'
import fc from 'fast-check'
import { describe, expect, it, onTestFinished } from 'vitest'
import { MemoryStorage } from '../../../src/storage/memory.js'
import { device, join, ready, relay } from '../../support/devices.js'
import { meeting, pair } from '../../support/pair.js'
import { copy, programs, run, show, start } from '../../support/programs.js'
import { releaseOne } from '../../support/release-1.js'

const sorted = (list) => [...list].sort()
const tag = (name) => (d) => {
  if (!d.tags) d.tags = []
  d.tags.push(name)
}

/** Two people's views of a document, or of an item, that starts as `value`. */
async function open(kind, value) {
  const shared = await pair((client) =>
    kind === 'an item' ? client.createCollection() : client.createDoc(value),
  )
  const { a, b, clients, meet } = shared
  const id = kind === 'an item' && a.add(value)
  await meet()
  const docOf = (space) => (id ? space.doc(id) : space)
  const reopen = async (who) =>
    docOf(await ready((await clients[who].restart())[id ? 'collectionFromUrl' : 'docFromUrl'](a.url)))
  return { ...shared, x: docOf(a), y: docOf(b), reopen }
}

describe.each(['a document', 'an item'])('in %s', (kind) => {
  it('two lists show as one, at any depth, for everyone and after a restart', async () => {
    const { x, y, apart, meet, reopen } = await open(kind, { rows: [{}], none: null, other: { n: 1 } })
    apart()
    for (const [doc, name] of [
      [x, 'x'],
      [y, 'y'],
    ]) {
      doc.change(tag(name))
      doc.change((d) => {
        tag(name)(d.rows[0])
        ;(d.none ??= []).push(name)
        ;((d.by ??= {}).day ??= []).push(name)
        d.by[name] = true
        d.meta ??= { tags: [], kind: 'k' }
        d.meta.tags.push(name)
        ;(d.seen ??= { version: 1 })[name] = true
      })
    }
    await meet()
    const { data } = x
    expect(data.seen).toEqual({ version: 1, x: true, y: true })
    for (const list of [data.tags, data.rows[0].tags, data.none, data.by.day, data.meta.tags])
      expect(sorted(list)).toEqual(['x', 'y'])
    expect([data.by.x, data.by.y, x.conflicts('tags'), x.conflicts(['by', 'day'])]).toEqual([
      true,
      true,
      [],
      [],
    ])
    expect([y.data, x.view(x.history().at(-1).heads)]).toEqual([data, data])
    x.change((d) => d.other.n++)
    expect([x.data.tags === data.tags, x.data.rows === data.rows]).toEqual([true, true])
    await meet()
    expect((await reopen(1)).data).toEqual(x.data)
  })

  it('either part takes later edits, from anyone', async () => {
    const { x, y, apart, meet } = await open(kind, {})
    apart()
    for (const doc of [x, y]) doc.change(tag({ n: 0, text: '' }))
    await meet()
    const [from] = x.history().slice(-1)
    for (const [doc, at] of [
      [x, 0],
      [y, 0],
      [x, 1],
    ]) {
      doc.change((d) => d.tags[at].n++)
      await meet()
    }
    expect([x.data.tags.map(({ n }) => n), y.data]).toEqual([[2, 1], x.data])
    const before = structuredClone(x.view(from.heads))
    A.applyPatches(before, x.diff(from.heads, x.history().at(-1).heads))
    expect(before).toEqual(x.data)
  })

  it('values that were written whole stay rivals', async () => {
    const { x, y, apart, meet } = await open(kind, { old: [0] })
    apart()
    for (const [n, doc] of [x, y].entries())
      doc.change((d) => Object.assign(d, { point: [n, n], size: { [`w${n}`]: n }, old: [] }).old.push(n))
    await meet()
    expect([x.data.point.length, Object.keys(x.data.size).length, x.data.old.length]).toEqual([2, 1, 1])
    for (const key of ['point', 'size', 'old']) expect(x.conflicts(key)).toHaveLength(2)
  })

  it.each([0, 1])('undo by person %i takes back only their own, and redo brings it back', async (who) => {
    const { a, b, x, y, apart, meet } = await open(kind, {})
    const [spaces, docs] = [
      [a, b],
      [x, y],
    ]
    apart()
    docs.forEach((doc, n) => doc.change(tag(n)))
    await meet()
    docs[1 - who].change(tag(2))
    await meet()
    spaces[who].undo()
    await meet()
    expect([x.data.tags, y.data.tags]).toEqual(Array(2).fill([1 - who, 2]))
    spaces[who].redo()
    await meet()
    expect(sorted(docs[1 - who].data.tags)).toEqual([0, 1, 2])
    spaces[who].undo()
    await meet()
    for (let i = 0; i < 2; i++) spaces[1 - who].undo()
    await meet()
    expect(x.data.tags ?? []).toEqual([])
  })

  it('random programs act on joins as on plain data', async () => {
    const { a, x, y, apart, meet } = await open(kind, {})
    const seed = Number(process.env.KITH_SEED ?? 5)
    for (const program of fc.sample(programs, { seed, numRuns: Number(process.env.KITH_RUNS ?? 6) })) {
      x.set({})
      await meet()
      apart()
      for (const doc of [x, y]) {
        doc.change((d) => Object.assign(d, { rows: [], map: { a: {} } }))
        doc.change((d) => (d.rows.push(...start().rows), Object.assign(d.map.a, start())))
      }
      await meet()
      const [before, plain] = [show(x.data), copy(x.data)]
      expect(before.rows).toHaveLength(8)
      const wanted = run(program, plain, false)
      a.opening.bench.undo.clear()
      x.change((draft) => expect(run(program, draft, true)).toEqual(wanted))
      await meet()
      expect([show(x.data), show(y.data)]).toEqual([show(plain), show(plain)])
      a.undo()
      expect(show(x.data)).toEqual(before)
    }
  })
})

it("joins a default with a list that an older app started, and a fork's with the origin's", async () => {
  const { url: sync } = await relay()
  const first = device({ sync, backup: true })
  const clients = [
    first,
    device({ sync, backup: true, recoveryPhrase: (await first.identity()).recoveryPhrase() }),
  ]
  const docs = await Promise.all([{}, { tags: [] }].map((initial, n) => ready(clients[n].doc('x', initial))))
  const { apart, meet } = meeting(clients, docs)
  apart()
  docs.forEach((doc, n) => doc.change(tag(n)))
  await meet()
  expect(docs.map(({ data }) => sorted(data.tags))).toEqual(Array(2).fill([0, 1]))

  const [doc] = docs
  const fork = await doc.fork()
  const { tags } = doc.data
  for (const [name, one] of Object.entries({ doc, fork })) one.change((d) => (d.more ??= []).push(name))
  fork.change((d) => d.tags.splice(1, 1, 'new'))
  await doc.merge(fork)
  expect([sorted(doc.data.more), doc.data.tags]).toEqual([
    ['doc', 'fork'],
    [tags[0], 'new'],
  ])
})

it('stays readable by release 1, and shows both lists after its upgrade', async () => {
  const { url: sync } = await relay()
  const storage = new MemoryStorage()
  const old = releaseOne.core.createClient({ sync, storage })
  onTestFinished(() => old.close())
  const clients = [device({ sync }), device({ sync })]
  const spaces = await Promise.all([clients[0].createDoc({ x: 1 }), clients[0].createCollection()].map(ready))
  const id = spaces[1].add({ x: 1 })
  const [theirs, olds] = [clients[1], old].map((client) =>
    Promise.all(spaces.map((space) => join(space, client))),
  )
  const docsOf = ([doc, list]) => [doc, list.doc(id)]
  const all = [spaces, await theirs, await olds]
  const { apart, meet } = meeting([...clients, old], all.flat())
  apart()
  for (const n of [0, 1]) for (const doc of docsOf(all[n])) doc.change(tag(n))
  for (const n of [0, 1]) for (const doc of docsOf(all[n])) doc.change((d) => (d.x = n + 2))
  await meet()
  for (const n of [0, 1]) {
    for (const space of all[n]) space.undo()
    await meet()
    expect(docsOf(all[2]).map(({ data }) => data.x)).toEqual(n ? [1, 1] : [3, 3])
  }
  for (const { data, status } of docsOf(all[2]))
    expect([data.tags.length, data.x, status.error]).toEqual([1, 1, null])

  await old.close()
  const upgraded = device({ storage })
  const again = await Promise.all(
    [upgraded.docFromUrl(spaces[0].url), upgraded.collectionFromUrl(spaces[1].url)].map(ready),
  )
  expect([again[0].data, again[1].items]).toEqual([spaces[0].data, spaces[1].items])
  expect([again[0].data.tags.length, again[1].items[0].tags.length]).toEqual([2, 2])
})

it('shows everyone, and a new device, the same after random edits, undos and meetings', async () => {
  const { a, b, clients, sync, apart, meet } = await pair((client) => client.createDoc(start()))
  const act = fc.tuple(fc.noBias(fc.nat(1)), fc.noBias(fc.nat(7)), programs)
  const seed = Number(process.env.KITH_SEED ?? 8)
  const numRuns = Number(process.env.KITH_RUNS ?? 12)
  for (const acts of fc.sample(fc.array(act, { minLength: 4, maxLength: 8 }), { seed, numRuns })) {
    apart()
    for (const [who, what, program] of acts) {
      const doc = [a, b][who]
      if (what < 2) doc.undo()
      else if (what === 2) doc.redo()
      else if (what === 3) doc.change((d) => delete d.tags && delete d.by)
      else if (what === 4) doc.change((d) => Object.assign((d.by ??= {}), { [who]: [] }, { both: [] }))
      else if (what === 5) doc.change((d) => Array.isArray((d.tags ??= [])) && d.tags.push({ who }))
      else doc.change((d) => run(program.slice(0, 6), d, true))
    }
    await meet()
    expect([show(a.data), a.status.error, b.status.error]).toEqual([show(b.data), null, null])
  }
  expect(show((await join(a, device({ sync }))).data)).toEqual(show(a.data))
  expect(show((await ready((await clients[1].restart()).docFromUrl(a.url))).data)).toEqual(show(a.data))
})

import * as A from '@automerge/automerge'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { writeChange } from '../src/content/columns.js'
import { derive } from '../src/content/derive.js'
import { deriveAdd } from '../src/collection/history.js'
import { changesOf } from '../src/document/defaults.js'
import { Counter, splice } from '../src/index.js'
import { encodeValue } from '../src/values/encoding.js'
import { readValue } from '../src/values/stored.js'
import { device, ready, relay } from './devices.js'
import { values } from './edits.js'
import { meeting, pair } from './pair.js'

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

describe('derived changes', () => {
  const load = (changes) =>
    A.applyChanges(
      A.init(),
      changes.map(({ bytes }) => bytes),
    )[0]
  const json = fc.dictionary(
    fc.string({ unit: 'binary', maxLength: 3 }),
    fc.oneof(fc.jsonValue({ maxDepth: 3 }), values),
  )
  const odd = {
    bytes: Uint8Array.of(1, 2),
    numbers: [NaN, Infinity, -Infinity, 2 ** 60, -5],
    at: new Date(-1),
  }

  it("have the bytes of Automerge's own encoder", () => {
    let compared = 0
    for (const tree of fc.sample(json, { seed: 6, numRuns: 60 })) {
      for (const { bytes, hash } of [
        ...changesOf(tree),
        deriveAdd('i', { position: 'a0', value: encodeValue(tree) }),
      ]) {
        const decoded = A.decodeChange(bytes)
        expect(decoded.hash).toBe(hash)
        // Its encoder goes through JSON, which has no bytes and rounds some fractions.
        if (
          decoded.ops.some((op) => Array.isArray(op.value) || (op.datatype === 'float64' && op.value !== 2.5))
        )
          continue
        expect(A.encodeChange(decoded)).toEqual(bytes)
        compared++
      }
    }
    expect(compared).toBeGreaterThan(300)
    const target = { counter: 3, actor: 'bb' }
    const { bytes } = writeChange('aa', 'cc'.repeat(32), 4, [
      { action: 'del', obj: { counter: 1, actor: 'dd' }, at: target, pred: target },
    ])
    expect(A.encodeChange(A.decodeChange(bytes))).toEqual(bytes)
  })

  it('show their value, also after save and load', () => {
    const long = {
      list: Array.from({ length: 40 }, (_, i) => [i]),
      map: Object.fromEntries(Array.from({ length: 300 }, (_, i) => [i, i])),
    }
    for (const tree of [
      odd,
      long,
      ...fc.sample(fc.record({ a: values, b: values }), { seed: 8, numRuns: 30 }),
    ]) {
      const whole = derive('test', null, (ops) => ops.put(null, 'tree', tree))
      expect(readValue(A.load(A.save(load(changesOf(tree)))))).toEqual(tree)
      expect(readValue(A.load(A.save(load([whole]))))).toEqual({ tree })
    }
  })

  it('never change, because every device and version must build them alike', () => {
    const value = { ...odd, text: 'é🌱', likes: new Counter(2), map: { z: null, a: true }, half: 0.5 }
    expect(encodeValue(value)).toMatchInlineSnapshot(
      `"{"at":"\\u0001d-1","bytes":"\\u0001bAQI=","half":0.5,"likes":"\\u0001c2","map":{"a":true,"z":null},"numbers":["\\u0001nNaN","\\u0001nInfinity","\\u0001n-Infinity",1152921504606847000,-5],"text":"é🌱"}"`,
    )
    expect(deriveAdd('item', { position: 'a0', value: encodeValue(value) }).hash).toMatchInlineSnapshot(
      `"69cef88477cbd79a9ac0683d54904df3e7e93955036630c04a9ddc6d201e3485"`,
    )
    expect(A.getHeads(load(changesOf(value)))).toMatchInlineSnapshot(`
      [
        "1c674c84de4e0ec8f8ce30b1e1d7f68852735cec874aaf986f869e1eab4bdc0f",
        "49088571dd973939bf9c909274d0cf85bb4ec01c0da1a26f582e3bcd5aab0577",
        "559beb123e45cb3f0a449e3e8fc7095b96000624539d7e2216351bb89335ad58",
        "90b22dac0a66ca92ef0ab33e54abac6c46b87298421ba7c6f40c84cd5a152f55",
        "acf386b15824fd3dbec4e4466289cc34f0746a6615576e53dbb044213bc4b9da",
        "bca509a536db7a8a9f55ae15049ef3ad9917bbc76ad13e07bc9329bbdae0ed38",
        "c86825af3a070715fb9e270e0cb15dba84ea6e8eefeeb12157bb87acf6240467",
        "fd3617788a0cb867d19a0f79220b966efcfbf65d06d4d6bf70aff0770bbce0a1",
      ]
    `)
  })
})

// Every way to write refuses what is past the limit, before it has copied or encoded it.
import * as A from '@automerge/automerge'
import { describe, expect, it } from 'vitest'
import { splice, updateText } from '../../../src/index.js'
import { codeOf, device, ready } from '../../support/devices.js'

const bytes = new Uint8Array(2e8)
const text = 'x'.repeat(5e7)
/** Small in memory, and 2⁴⁰ values when written out. */
const doubled = Array.from({ length: 40 }).reduce((part) => [part, part], 'x'.repeat(999))
const VALUES = [{ l: [bytes] }, { text }, { [text]: 1 }, { doubled }]
const whole = { start: 0, end: 1 }

const EDITS = [
  ...VALUES.flatMap((value) => [
    (d) => Object.assign(d, value),
    (d) => d.list.push(value),
    (d) => (d.list = d.list.filter(Boolean)).push(value),
    (d) => Object.assign((d.fresh = {}), value),
    (d) => A.splitBlock(d, ['text'], 0, value),
    (d) => A.updateSpans(d, ['text'], [{ type: 'block', value }]),
  ]),
  ...[splice, A.splice].map((how) => (d) => how(d, ['text'], 0, 0, text)),
  ...[updateText, A.updateText].map((how) => (d) => how(d, ['text'], text)),
  (d) => ((d.fresh = { text: '' }), splice(d, ['fresh', 'text'], 0, 0, text)),
  ...[text, bytes].map((value) => (d) => A.mark(d, ['text'], whole, 'big', value)),
  (d) => A.mark(d, ['text'], whole, text, true),
  (d) => A.unmark(d, ['text'], whole, text),
  (d) => A.updateSpans(d, ['text'], [{ type: 'text', value: text }]),
  (d) => A.updateSpans(d, ['text'], [{ type: 'text', value: 'a', marks: { big: bytes } }]),
]

const start = () => ({ text: 'a', list: [1] })
const KINDS = {
  'a document': (client) => client.createDoc(start()),
  'an item': async (client) => {
    const list = await ready(client.createCollection())
    return list.doc(list.add(start()))
  },
  'a plain document': async (client) => (
    await ready(client.createDoc({})),
    client.docFromUrl(client.getRepo().create(start()).url)
  ),
}

describe.each(Object.keys(KINDS))('%s', (kind) => {
  it('refuses each way in as too-large, and stays as it was', async () => {
    const doc = await ready(await KINDS[kind](device()))
    const { data } = doc
    const ways = [
      ...VALUES.map((value) => () => doc.set(value)),
      () => doc.change((d) => (d.n = 1), text),
      ...EDITS.map((edit) => () => doc.change(edit)),
      // A plain document's handle is Automerge's own.
      ...(kind === 'a plain document' ? [] : EDITS).map((edit) => () => doc.handle.change(edit)),
    ]
    expect(await Promise.all(ways.map(codeOf))).toEqual(ways.map(() => 'too-large'))
    expect([doc.data, doc.status.error]).toEqual([data, null])
  })

  it('lets set() repeat more than one write may add', async () => {
    const doc = await ready(await KINDS[kind](device()))
    for (const key of 'ab') doc.change((d) => (d[key] = new Uint8Array(1_500_000)))
    doc.set({ ...doc.data, c: new Uint8Array(1_500_000) })
    expect(await codeOf(() => doc.set({ ...doc.data, a: 0, d: new Uint8Array(3e6) }))).toBe('too-large')
    expect(Object.keys(doc.data)).toContain('c')
  })
})

it('refuses a large start, item or imported value', async () => {
  const client = device()
  const list = await ready(client.createCollection())
  for (const value of VALUES) {
    for (const way of [() => client.createDoc(value), () => client.doc('x', value), () => list.add(value)])
      expect(await codeOf(way)).toBe('too-large')
  }
  const file = A.save(A.from({ bytes: new Uint8Array(9e6) }))
  expect(await codeOf(() => client.docFromUrl(client.importDoc(file)).whenReady())).toBe('too-large')
})

it('copies an item that has outgrown an entry', async () => {
  const [list, stranger] = [await ready(device().createCollection()), device()]
  const id = list.add({})
  for (const key of 'abcd') list.update(id, (item) => (item[key] = new Uint8Array(1_500_000)))
  await stranger.identity()
  const copy = await ready(stranger.collectionFromUrl(stranger.importDoc(await list.export())))
  expect([Object.keys(copy.get(id)), copy.status.error]).toEqual([[...'abcd', 'id'], null])
})

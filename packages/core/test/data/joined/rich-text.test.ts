// Marks and blocks, through copies, merges and undo.
import * as A from '@automerge/automerge'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { splice, updateText } from '../../../src/index.js'
import { codeOf, device, ready } from '../../support/devices.js'
import { benchOf, pair } from '../../support/pair.js'

const paragraph = { type: new A.ImmutableString('paragraph'), parents: [], attrs: { level: 1, note: 'n' } }

function style(d, path = ['text']) {
  A.splitBlock(d, path, 0, paragraph)
  A.mark(d, path, { start: 1, end: 4, expand: 'after' }, 'bold', true)
  A.mark(d, path, { start: 5, end: 7, expand: 'none' }, 'link', 'https://example.org')
}

const TEXT = 'one 🌱 two'
const styled = () => A.change(A.from({ text: TEXT }), (d) => style(d))
const spansOf = (doc, path = ['text']) => A.spans(doc.handle.doc(), path)
const STYLED = A.spans(styled(), ['text'])

/** The text has the format of `style`, down to which of its marks take in what is typed after them. */
function expectStyled(doc, path = ['text']) {
  expect(spansOf(doc, path)).toEqual(STYLED)
  const type = (at) => (d) => [7, 4].forEach((index) => A.splice(d, at, index, 0, '!'))
  const typed = A.change(A.clone(doc.handle.doc()), type(path))
  expect(A.spans(typed, path)).toEqual(A.spans(A.change(styled(), type(['text'])), ['text']))
}

describe('marks and blocks survive', () => {
  it('a fork, an imported backup and an imported Automerge file', async () => {
    const [client, stranger] = [device(), device()]
    const doc = await ready(client.createDoc({ rows: [{ text: TEXT }] }))
    const path = ['rows', 0, 'text']
    doc.change((d) => style(d, path))
    const list = await ready(client.createCollection())
    const [plain, id] = [list.add({ text: TEXT }), list.add({ text: TEXT })]
    list.update(id, (item) => style(item))
    await stranger.identity()
    const { length } = doc.history()
    expectStyled(await doc.fork(), path)
    expectStyled(await ready(stranger.docFromUrl(stranger.importDoc(await doc.export()))), path)
    expectStyled(await ready(stranger.docFromUrl(stranger.importDoc(A.save(styled())))))
    const copy = await ready(stranger.collectionFromUrl(stranger.importDoc(await list.export())))
    expectStyled(copy.doc(id))
    expect([copy.get(plain).text, copy.canUndo, doc.history().length]).toEqual([TEXT, false, length])
    expectStyled(doc, path)
  })

  it("a removed member's private copy", async () => {
    const { a, b, clients } = await pair((client) => client.createDoc({ text: TEXT }))
    clients[1].disconnect()
    b.change((d) => style(d))
    await a.revokeGrant(await clients[1].did())
    await a.whenSynced()
    clients[1].connect()
    await expect.poll(() => b.privateCopy).not.toBe(null)
    expectStyled(await ready(clients[1].docFromUrl(b.privateCopy)))
  })

  it('moves and copies inside a document', async () => {
    const doc = await ready(device().createDoc({}))
    doc.change((d) => {
      Object.assign(d, { rows: [{ id: 1, text: TEXT }, { id: 2 }, { id: 3 }], texts: [TEXT, 'b', 'c'] })
      style(d, ['rows', 0, 'text'])
      style(d, ['texts', 0])
    })
    const moves = [
      () => doc.change(({ rows }) => rows.push(rows.shift())),
      () => doc.change((d) => (d.rows = [d.rows[2], d.rows[0], d.rows[1]])),
      () => doc.set({ ...doc.data, rows: [1, 2, 0].map((at) => doc.data.rows[at]) }),
      () => doc.change(({ rows }) => rows.sort((a, b) => a.id - b.id)),
    ]
    for (const move of moves)
      expectStyled(doc, (move(), ['rows', doc.data.rows.findIndex(({ id }) => id === 1), 'text']))
    doc.change((d) => ((d.copy = { of: d.rows[0] }), d.texts.sort()))
    expectStyled(doc, ['copy', 'of', 'text'])
    expectStyled(doc, ['texts', 2])
  })

  it('a merge, with what the origin did meanwhile', async () => {
    const doc = await ready(device().createDoc({ text: TEXT }))
    const fork = await doc.fork()
    fork.change((d) => (style(d), (d.fresh = TEXT), style(d, ['fresh'])))
    await doc.merge(fork)
    expectStyled(doc)
    expectStyled(doc, ['fresh'])
    const theirs = (d) => {
      A.updateBlock(d, ['text'], 0, { type: 'heading' })
      A.unmark(d, ['text'], { start: 1, end: 2 }, 'bold')
    }
    const ours = (d) => (
      A.splice(d, ['text'], 11, 0, ' three'),
      A.mark(d, ['text'], { start: 8, end: 14 }, 'em', true)
    )
    fork.change(theirs)
    doc.change(ours)
    const before = spansOf(doc)
    await doc.merge(fork)
    expect(spansOf(doc)).toEqual(A.spans(A.change(A.change(styled(), ours), theirs), ['text']))
    doc.undo()
    expect(spansOf(doc)).toEqual(before)
  })

  it("a handle's update", async () => {
    const doc = await ready(device().createDoc({ text: TEXT }))
    doc.handle.update((stored) => A.change(stored, (d) => style(d)))
    expectStyled(doc)
  })

  it.each([
    ['deleting the field', (d) => delete d.text],
    ['replacing the text', (d) => (d.text = 'other')],
    ['deleting all of it', (d) => splice(d, ['text'], 0, 11)],
    ['deleting a part', (d) => splice(d, ['text'], 3, 4, 'x')],
    ['updateText', (d) => updateText(d, ['text'], 'two')],
    ['unmark', (d) => A.unmark(d, ['text'], { start: 0, end: 11 }, 'link')],
    ['another mark', (d) => A.mark(d, ['text'], { start: 0, end: 9, expand: 'both' }, 'link', 'other')],
    ['joinBlock', (d) => A.joinBlock(d, ['text'], 0)],
  ])('the undo of %s', async (_, edit) => {
    const doc = await ready(device().createDoc({ text: TEXT }))
    doc.change((d) => style(d))
    doc.change(edit)
    doc.undo()
    expectStyled(doc)
    doc.undo()
    expect(spansOf(doc)).toEqual([{ type: 'text', value: TEXT }])
    doc.redo()
    expectStyled(doc)
  })
})

it('edits rich text as Automerge does, and undoes and redoes every step', async () => {
  const { a, b, meet } = await pair((client) => client.createDoc({}))
  const edit =
    ([how, i, j, k]) =>
    (d) => {
      const [start, end] = [i, j].map((n) => n % (d.text.length + 1)).sort((x, y) => x - y)
      const name = ['bold', 'link'][k % 2]
      const isBlock = d.text[start] === '\ufffc'
      if (how === 0) A.splice(d, ['text'], start, end - start, '')
      if (how === 1) A.splice(d, ['text'], 0, 0, 'ab')
      if (how === 2 && end > start) A.mark(d, ['text'], { start, end, expand: 'after' }, name, k % 3)
      if (how === 3 && end > start) A.unmark(d, ['text'], { start, end, expand: 'after' }, name)
      if (how === 4) (isBlock ? A.updateBlock : A.splitBlock)(d, ['text'], start, { level: k })
      if (how === 5 && isBlock) A.joinBlock(d, ['text'], start)
      if (how === 6) {
        const spans = [
          { type: 'block', value: { level: i } },
          { type: 'text', value: 'plain ' },
          { type: 'text', value: `t${j}`, marks: { [name]: true } },
        ]
        A.updateSpans(d, ['text'], k % 2 ? spans : spans.reverse())
      }
    }
  const step = fc.tuple(...[6, 99, 99, 99].map((most) => fc.noBias(fc.nat(most))))
  const seed = Number(process.env.KITH_SEED ?? 2)
  for (const steps of fc.sample(fc.array(step, { minLength: 8, maxLength: 12 }), {
    seed,
    numRuns: Number(process.env.KITH_RUNS ?? 12),
  })) {
    a.set({})
    a.set({ text: 'some plain words' })
    benchOf(a).undo.clear()
    let model = A.from({ text: a.data.text })
    for (const one of steps) {
      a.asOneStep(() => a.change((d) => (edit(one)(d), (d.n = (d.n ?? 0) + 1))))
      model = A.change(model, edit(one))
      expect(spansOf(a)).toEqual(A.spans(model, ['text']))
    }
    const states = []
    for (; a.canUndo; a.undo()) states.unshift(spansOf(a))
    expect(spansOf(a)).toEqual([{ type: 'text', value: 'some plain words' }])
    for (const state of states) expect((a.redo(), spansOf(a))).toEqual(state)
  }
  await meet()
  expect([spansOf(b), b.status.error]).toEqual([spansOf(a), null])
  for (const bad of [
    (d) => A.mark(d, ['text'], { start: 0, end: 999 }, 'bold', true),
    (d) => A.mark(d, ['text'], { start: 0, end: 1 }, 'bold', {}),
    (d) => A.splitBlock(d, ['text'], 999, {}),
  ])
    expect(await codeOf(() => a.change(bad))).toBe('invalid-value')
})

describe('updateText', () => {
  const random = (unit, length, seed) =>
    fc.sample(fc.noBias(fc.constantFrom(...unit)), { seed, numRuns: length }).join('')

  it("merges with someone else's typing between far-apart edits", async () => {
    const text = random('abcdefghij  \n', 5000, 3)
    const { a, b, apart, meet } = await pair((client) => client.createDoc({ text }))
    apart()
    a.change((d) => updateText(d, ['text'], `<${text.slice(1, -1)}>`))
    b.change((d) => splice(d, ['text'], 2500, 5, '#'))
    await meet()
    expect(a.data.text).toBe(`<${text.slice(1, 2500)}#${text.slice(2505, -1)}>`)
  })
})

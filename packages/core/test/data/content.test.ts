// The data room alone: payloads with their authors go in, and values and payloads come out.
import { beforeAll, describe, expect, it } from 'vitest'
import { writePayload } from '../../src/base/payload.js'
import { preload } from '../../src/base/platform/wasm.js'
import { planMove } from '../../src/data/collection/move.js'
import { Content } from '../../src/data/content.js'
import { Editor } from '../../src/data/editor.js'
import { fill } from '../../src/data/fill.js'
import { Gathering } from '../../src/data/gathering.js'
import { Voice } from '../../src/data/voice.js'
import { UndoStack } from '../../src/data/history/undo.js'
import { authorsOf, historyOf } from '../../src/data/history/versions.js'
import { newState, snapshotFrom, snapshotOf } from '../../src/data/snapshot.js'
import { thrown } from '../support/thrown.js'

beforeAll(preload)

/** Someone with an editor, whose payloads pile up in `written`. `author` is one hex digit. */
function desk(author, kind = 'doc', limit = Infinity) {
  const feed = author.repeat(32)
  const written = []
  const stamp = { author, feed, time: 1000 }
  const write = (plain) => written.push({ id: `${author} ${written.length}`, stamp, plain })
  const state = newState(kind, feed)
  const content = new Content(state, limit, new Gathering(() => ({ stamp, write })))
  const random = (length) => crypto.getRandomValues(new Uint8Array(length))
  const surroundings = {
    author,
    feed,
    now: () => 1000,
    random,
    checkWritable() {},
    voice: new Voice(() => {}),
  }
  const editor = new Editor(state, surroundings, content)
  const payloads = () => (content.writer.flush(), [...written])
  return {
    ...{ state, content, editor, feed, payloads },
    undo: new UndoStack(editor),
    /** Makes an edit, and gives the payload that holds it. */
    change: (edit) => (editor.change('', ({ root }) => edit(root)), payloads().at(-1)),
    take: (...given) => (content.take(given), content.work(Infinity)),
  }
}

describe('a document', () => {
  it('comes to the same from its payloads in any order, and names their authors', () => {
    const [a, b] = [desk('a'), desk('b')]
    const first = a.change((d) => (d.list = ['a']))
    b.take(first)
    const [second, third] = [b.change((d) => d.list.push('b')), a.change((d) => (d.n = 1))]
    const feeds = new Map([a, b].map(({ feed }) => [feed, feed[0]]))
    for (const order of [
      [first, second, third],
      [third, second, first],
      [second, first, third],
    ]) {
      const reader = desk('c')
      for (const payload of order) reader.take(payload)
      expect([reader.state.data, reader.content.problem]).toEqual([{ list: ['a', 'b'], n: 1 }, null])
      const authors = historyOf(reader.state.replica().doc, authorsOf(feeds)).map(({ author }) => author)
      expect(authors.sort()).toEqual(['a', 'a', 'b'])
    }
  })

  it('gathers the edits of one task into one payload, and writes none for an edit that throws', async () => {
    const a = desk('a')
    for (const key of 'xy') a.editor.change('', ({ root }) => (root[key] = 1))
    await Promise.resolve()
    expect(thrown(() => a.change((d) => ((d.x = 2), (d.y = new Map())))).code).toBe('invalid-value')
    expect([a.payloads().length, a.state.data]).toEqual([1, { x: 1, y: 1 }])
  })

  it("leaves out a payload that is unreadable, or holds another's change, and says so", () => {
    const good = desk('a').change((d) => (d.x = 1))
    const stolen = { ...desk('b').change((d) => (d.y = 1)), stamp: good.stamp }
    const junk = writePayload({ edits: 1, records: '{', changes: [] })
    for (const bad of [stolen, { ...stolen, plain: null }, { ...stolen, plain: junk }]) {
      const reader = desk('c')
      reader.take(bad, good)
      expect([reader.state.data, reader.content.problem.code]).toEqual([{ x: 1 }, 'invalid-value'])
    }
  })

  it('holds back what is past its limit, and shows the rest when it starts over without that', () => {
    const small = desk('a').change((d) => (d.x = 1))
    const large = desk('b').change((d) => (d.text = 'x'.repeat(5000)))
    const { content, state, take } = desk('c', 'doc', 1000)
    take(small, large)
    expect([state.data, content.overflow.code, content.held]).toEqual([{ x: 1 }, 'too-large', [large.id]])
    content.startOver([small])
    expect([state.data, content.overflow, content.held]).toEqual([{ x: 1 }, null, []])
  })

  it('undoes only its own edits, by payloads that others take like any', () => {
    const [a, b] = [desk('a'), desk('b')]
    b.take(a.change((d) => Object.assign(d, { x: 1, list: [] })))
    const edit = a.change((d) => ((d.x = 2), d.list.push('a')))
    a.take(b.change((d) => d.list.push('b')))
    a.undo.undo()
    b.take(edit, a.payloads().at(-1))
    for (const { state } of [a, b]) expect(state.data).toEqual({ x: 1, list: ['b'] })
  })
})

describe('a collection', () => {
  const titles = ({ state }) => state.rows.items.map(({ title }) => title).join('')

  it('takes additions, edits and moves in slices', () => {
    const [a, b] = [desk('a', 'collection'), desk('b', 'collection')]
    for (const title of 'xyz') {
      a.editor.add(title, { title })
      a.content.writer.flush()
    }
    a.editor.change('y', ({ root }) => (root.title = 'Y'))
    planMove(a.editor, 'z', 'x', -1)()
    b.content.take(a.payloads())
    b.content.work(0)
    expect([b.content.isBehind, b.content.waiting]).toEqual([true, 3])
    b.content.work(Infinity)
    expect([titles(a), titles(b), b.content.isBehind]).toEqual(['zxY', 'zxY', false])
    expect(b.state.stampOf('y').author).toBe('a')
  })

  it('is copied with its ids and order, and without its history', () => {
    const [a, copy] = [desk('a', 'collection'), desk('b', 'collection')]
    for (const title of 'xy') a.editor.add(title, { title })
    planMove(a.editor, 'y', 'x', -1)()
    fill(copy.editor, snapshotOf(a.state))
    expect(snapshotFrom('collection', copy.payloads()).items).toEqual([
      { id: 'y', title: 'y' },
      { id: 'x', title: 'x' },
    ])
    expect(copy.state.record('y').history.changes).toEqual([])
  })
})

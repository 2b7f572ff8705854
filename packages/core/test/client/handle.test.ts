import * as A from '@automerge/automerge'
import { automergeSyncPlugin } from '@automerge/automerge-codemirror'
import { DocHandle } from '@automerge/automerge-repo/slim'
import { Window } from 'happy-dom'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { z } from 'zod'
import { splice } from '../../src/index.js'
import { codeOf, device, join, ready } from '../support/devices.js'
import { pair } from '../support/pair.js'

/** A real CodeMirror editor on a handle. */
async function editorOn(handle, key = 'text') {
  const { EditorView } = await import('@codemirror/view')
  const window = new Window()
  for (const name of ['window', 'document', 'MutationObserver']) vi.stubGlobal(name, window[name])
  const view = new EditorView({
    doc: handle.doc()[key],
    extensions: [automergeSyncPlugin({ handle, path: [key] })],
    parent: window.document.body,
  })
  onTestFinished(() => view.destroy())
  return {
    text: () => view.state.doc.toString(),
    type: (from, insert, to = from) => view.dispatch({ changes: { from, to, insert } }),
  }
}

describe('doc.handle', () => {
  it("is a handle in the client's Repo, until the space closes", async () => {
    const client = device()
    const doc = client.doc('notes', { n: 0 })
    expect(doc.handle).toBe(null)
    const { handle } = await ready(doc)
    expect(handle).toBeInstanceOf(DocHandle)
    expect(handle.url).toBe(doc.url)
    expect(await client.getRepo().find(doc.url)).toBe(handle)
    expect(handle.doc()).toEqual({ n: 0 })
    const patches = []
    handle.on('change', (event) => patches.push(...event.patches))
    doc.change((d) => (d.n = 1))
    expect(patches.at(-1)).toMatchObject({ action: 'put', path: ['n'], value: 1 })
    await doc.flush()
    doc.close()
    await expect.poll(() => Object.keys(client.getRepo().handles)).toEqual([])
    expect((await ready(client.doc('notes', { n: 0 }))).handle.doc()).toEqual({ n: 1 })
  })

  it('logs edits made by change, changeAt, update and ref, and can undo them', async () => {
    const client = device()
    const doc = await ready(client.doc('notes', { text: 'one', n: 0 }))
    const { handle } = doc
    const start = handle.heads()
    handle.change((d) => A.splice(d, ['text'], 3, 0, ' two'), { message: 'Count on' })
    expect(handle.changeAt(start, (d) => A.updateText(d, ['text'], 'zero one'))).toHaveLength(1)
    handle.update((d) => A.change(d, (draft) => (draft.tags = [{ name: 'a' }, new A.Counter(2)])))
    handle.ref('n').change(() => 5)
    const expected = { text: 'zero one two', n: 5, tags: [{ name: 'a' }, new A.Counter(2)] }
    expect(doc.data).toEqual(expected)
    expect(doc.history().map(({ message }) => message)).toContain('Count on')
    doc.undo()
    expect(handle.doc().n).toBe(0)
    doc.redo()
    expect((await ready((await client.restart()).doc('notes', {}))).data).toEqual(expected)
  })

  it('shows and reports only what changeAt changed, under any order of actors', async () => {
    let client = device()
    let doc = await ready(client.doc('notes', { text: '.' }))
    doc.change((d) => splice(d, ['text'], 1, 0, 'end'))
    let [at] = doc.handle.history().slice(-2)
    for (let run = 1; run <= 6; run++) {
      client = await client.restart()
      doc = await ready(client.doc('notes', {}))
      const patches = []
      doc.handle.on('change', (event) => patches.push(...event.patches))
      doc.handle.changeAt(at, () => {})
      expect(() => doc.handle.changeAt(at, (d) => ((d.x = 1), (d.y = new Map())))).toThrow('Map')
      at = doc.handle.changeAt(at, (d) => splice(d, ['text'], 0, 0, '>'))
      expect(doc.data.text).toBe(`${'>'.repeat(run)}.end`)
      expect(patches).toEqual([{ action: 'splice', path: ['text', 0], value: '>' }])
    }
    doc.change((d) => splice(d, ['text'], 0, 6))
    expect([doc.data, doc.status.error]).toEqual([{ text: '.end' }, null])
  })

  it('refuses foreign changes, and edits that break a limit or the schema', async () => {
    const client = device()
    const doc = await ready(client.doc('a', { text: '' }, { schema: z.object({ text: z.string().max(5) }) }))
    const { handle } = doc
    const foreign = client.getRepo().create({ text: 'theirs' })
    expect(await codeOf(() => handle.merge(foreign))).toBe('forbidden')
    expect(await codeOf(() => handle.update((d) => A.merge(d, foreign.doc())))).toBe('forbidden')
    expect(await codeOf(() => handle.update(() => foreign.doc()))).toBe('forbidden')
    expect(await codeOf(() => handle.change((d) => A.splice(d, ['text'], 0, 0, 'too long')))).toBe(
      'invalid-value',
    )
    expect(await codeOf(() => handle.change((d) => (d.text = 'x'.repeat(3e6))))).toBe('too-large')
    expect(() => handle.change((d) => A.splice(d, ['text'], 0, 0, 'x'.repeat(3e6)))).toThrow('at most')
    expect([doc.data, handle.doc(), doc.history()]).toEqual([{ text: '' }, { text: '' }, []])
  })

  it("drops what is written behind the handle's back, and goes on", async () => {
    const { a, b, meet } = await pair((client) => client.createDoc({ n: 0 }))
    A.change(a.handle.doc(), (d) => (d.stray = true))
    a.change((d) => (d.n = 1))
    expect(await codeOf(() => a.change((d) => ((d.n = 2), a.history(), (d.m = 3))))).toBe('invalid-value')
    a.change((d) => d.n++)
    await meet()
    expect([a.data, b.data, a.handle.doc()]).toEqual([{ n: 2 }, { n: 2 }, { n: 2 }])
  })

  it("refuses a reader's edit", async () => {
    const { a, b } = await pair((client) => client.createDoc({ n: 0 }), 'reader')
    const { handle } = b
    const edit = (d) => (d.n = 1)
    expect(await codeOf(() => handle.change(edit))).toBe('forbidden')
    expect(await codeOf(() => handle.changeAt(handle.heads(), edit))).toBe('forbidden')
    expect(await codeOf(() => handle.update((d) => A.change(d, edit)))).toBe('forbidden')
    a.change((d) => (d.n = 2))
    await expect.poll(() => handle.doc().n).toBe(2)
  })

  it('keeps two CodeMirror editors in step, through a partition and an undo', async () => {
    const { a, b, apart, meet } = await pair((client) => client.createDoc({ text: 'shared 🌱' }))
    const [left, right] = [await editorOn(a.handle), await editorOn(b.handle)]
    apart()
    for (const [i, key] of [...'Our '].entries()) left.type(i, key)
    right.type(9, ' notes')
    await meet()
    expect([left.text(), right.text(), a.data.text]).toEqual(Array(3).fill('Our shared 🌱 notes'))
    a.undo()
    expect(left.text()).toBe('shared 🌱 notes')
  })

  it('takes voided edits out of CodeMirror', async () => {
    const { a, b, clients, sync } = await pair((client) => client.createDoc({ text: 'base' }))
    const thirdClient = device({ sync })
    const third = await join(a, thirdClient)
    const editor = await editorOn(third.handle)
    const removed = await clients[1].did()
    clients[0].disconnect()
    await a.revokeGrant(removed)
    // Concurrent with the edit to be voided, so that the editor knows of two heads and only one survives.
    clients[1].disconnect()
    b.change((d) => splice(d, ['text'], 4, 0, ' void'))
    editor.type(0, 'my ')
    await third.whenSynced()
    clients[1].connect()
    await expect.poll(editor.text).toBe('my base void')
    clients[0].connect()
    await expect.poll(() => third.data.text).toBe('my base')
    expect(editor.text()).toBe('my base')
    editor.type(7, '!')
    await expect.poll(() => a.data.text).toBe('my base!')
    // The undo stack outlives the rebuild.
    third.undo()
    third.undo()
    expect(editor.text()).toBe('base')
  })

  it('gives each item a handle of its own, which outlasts edits to many other items', async () => {
    const { a, b, meet } = await pair((client) => client.createCollection())
    const ids = Array.from({ length: 300 }, () => a.add({ text: 'note' }))
    const { handle } = a.doc(ids[0])
    expect(a.doc(ids[0]).handle).toBe(handle)
    expect(a.doc(ids[1]).handle.url).not.toBe(handle.url)
    const editor = await editorOn(handle)
    for (const id of ids.slice(1)) a.update(id, (item) => (item.seen = true))
    editor.type(4, 's')
    await meet()
    b.update(ids[0], (item) => splice(item, ['text'], 0, 0, 'my '))
    await expect.poll(editor.text).toBe('my notes')
    a.remove(ids[0])
    expect(await codeOf(() => handle.change((d) => (d.text = '')))).toBe('not-found')
  })
})

// Where documents, items and plain Automerge documents, which share one class, must still differ.
import { generateAutomergeUrl } from '@automerge/automerge-repo'
import { expect, it, vi } from 'vitest'
import { codeOf, device, ready } from '../support/devices.js'

it('gives an item no member that would act on its whole collection', async () => {
  const list = await ready(device().createCollection())
  const item = list.doc(list.add({ n: 1 }))
  expect(['delete', 'leave', 'inviteLink', 'undo', 'fork', 'export'].filter((name) => name in item)).toEqual(
    [],
  )
})

it('keeps both of two sets of an item that wait for the collection to load', async () => {
  const client = device()
  const id = (await ready(client.collection('list'))).add({ title: 'old', done: false })
  const list = (await client.restart()).collection('list')
  const item = list.doc(id)
  const stateWhenSet = await new Promise((resolve) => {
    const stop = item.watch(() => {
      if (!item.data) return
      stop()
      resolve(item.status.state)
      item.set({ ...item.data, done: true })
      item.set({ ...item.data, title: 'new' })
    })
  })
  await item.flush()
  expect([stateWhenSet, item.data]).toEqual(['loading', { id, title: 'new', done: true }])
})

it('tells nobody of a move that moves nothing', async () => {
  const list = await ready(device().createCollection())
  const [a, b] = [list.add({}), list.add({})]
  const listener = vi.fn()
  list.watch(listener)
  list.move(a, { before: b })
  expect(listener).not.toHaveBeenCalled()
})

it('knows each step of undo by one object, through undo and redo', async () => {
  const list = await ready(device().createCollection())
  const steps = () => [list.undoStep, list.redoStep].map((step) => step && names.get(step))
  const names = new WeakMap<object, string>()
  expect(steps()).toEqual([null, null])
  const id = list.add({ n: 1 })
  names.set(list.undoStep!, 'add')
  list.asOneStep(() => [2, 3].forEach((n) => list.update(id, (item) => (item.n = n))))
  names.set(list.undoStep!, 'count')
  list.withoutUndo(() => list.add({}))
  expect(steps()).toEqual(['count', null])
  list.undo()
  expect(steps()).toEqual(['add', 'count'])
  list.undo()
  expect(steps()).toEqual([null, 'add'])
  list.redo()
  expect(steps()).toEqual(['add', 'count'])
  list.remove(id)
  expect(steps()).toEqual([undefined, null])
})

it('has nothing to undo, and so nothing to lose, in a plain document that has not loaded', async () => {
  const client = device()
  const doc = client.docFromUrl(generateAutomergeUrl())
  doc.undo()
  doc.redo()
  expect(doc.status.saved).toBe(true)
  await client.close()
})

it("rejects a plain document's waits once its client is closed", async () => {
  const client = device()
  await ready(client.createDoc({}))
  const doc = await ready(client.docFromUrl(client.getRepo().create({ n: 1 }).url))
  await client.close()
  for (const wait of ['whenReady', 'flush', 'compact', 'export'])
    expect(await codeOf(() => doc[wait]())).toBe('not-initialized')
})

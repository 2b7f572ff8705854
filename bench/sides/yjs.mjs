// Yjs: a Y.Map for each item and a Y.Array for its tags, so that they merge as they do in Kith.
import { randomUUID } from 'node:crypto'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as Y from 'yjs'
import { checkTodos, todos } from '../src/data.mjs'
import { memory, timed } from '../src/meter.mjs'

const listOf = (doc) => doc.getArray('todos')

const itemOf = ({ tags, ...fields }) => new Y.Map(Object.entries({ ...fields, tags: Y.Array.from(tags) }))

function addAll(doc, values) {
  const list = listOf(doc)
  // `push` walks the list from its start each time. `insert` remembers its place, and is far faster.
  for (const value of values) list.insert(list.length, [itemOf(value)])
}

export function seedList({ n, folder }) {
  const [doc, file] = [new Y.Doc(), join(folder, 'stored')]
  addAll(doc, todos(n))
  writeFileSync(file, Y.encodeStateAsUpdate(doc))
  return { file }
}

export async function add({ n, batch }) {
  const [doc, values] = [new Y.Doc(), todos(n)]
  const { ms } = await timed(() => (batch ? doc.transact(() => addAll(doc, values)) : addAll(doc, values)))
  checkTodos(listOf(doc).toJSON(), n)
  return { ms }
}

/** The items are in a Y.Map by id, which keeps no order. */
export async function addKeyed({ n }) {
  const [map, values] = [new Y.Doc().getMap('todos'), todos(n)]
  const ids = values.map(() => randomUUID())
  const { ms } = await timed(() => values.forEach((value, at) => map.set(ids[at], itemOf(value))))
  checkTodos(
    ids.map((id) => map.get(id).toJSON()),
    n,
  )
  return { ms }
}

export async function reopen({ n, seed }) {
  const update = new Uint8Array(readFileSync(seed.file))
  const { ms, list } = await timed(() => {
    const doc = new Y.Doc()
    const list = listOf(doc)
    Y.applyUpdate(doc, update)
    return { list }
  })
  checkTodos(list.toJSON(), n)
  return { ms }
}

async function memoryOf(n, fill) {
  const doc = new Y.Doc()
  const before = await memory()
  fill(doc)
  const mb = (await memory()) - before
  checkTodos(listOf(doc).toJSON(), n)
  return { mb }
}

export const memoryAdded = ({ n }) => memoryOf(n, (doc) => addAll(doc, todos(n)))

export const memoryReopened = ({ n, seed }) =>
  memoryOf(n, (doc) => Y.applyUpdate(doc, readFileSync(seed.file)))

// Yjs: a Y.Array with a Y.Map for each item, so that fields merge one by one, as they do in Kith.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as Y from 'yjs'
import { checkTodos, todos } from '../src/data.mjs'
import { memory, timed } from '../src/meter.mjs'

const listOf = (doc) => doc.getArray('todos')

function addAll(doc, values) {
  const list = listOf(doc)
  // `push` walks the list from its start each time. `insert` remembers its place, and is far faster.
  for (const value of values) list.insert(list.length, [new Y.Map(Object.entries(value))])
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

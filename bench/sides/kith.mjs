// Kith's client, through its public API and as built.
import { ok, strictEqual } from 'node:assert'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { deserialize, serialize } from 'node:v8'
import { NodeFSStorageAdapter } from '@automerge/automerge-repo-storage-nodefs'
import { createClient, preload, splice } from '@kith/core'
import { MemoryStorage } from '@kith/core/testing'
import { checkTodos, todos, typing } from '../src/data.mjs'
import { measureEdits, TOP } from '../src/edits.mjs'
import { measureSearch } from '../src/search.mjs'
import { memory, timed, traffic } from '../src/meter.mjs'

await preload()

/** Resolves with the time at which `isWhole` first holds for what the space shows. */
function whenWhole(space, isWhole, elapsed) {
  return new Promise((resolve, reject) => {
    space.subscribe((value) => isWhole(value) && resolve(elapsed()))
    space.whenReady().catch(reject)
  })
}

async function newList(config, isPart = false) {
  const client = createClient(config)
  const list = isPart ? client.createWorkspace().collection('todos') : client.createCollection()
  await list.whenReady()
  await list.flush()
  return { client, list }
}

/** By then an idle device has begun on its checkpoint. */
const IDLE_MS = 11_000

/** Uploads a space, leaves it idle, closes its client, and keeps what the storage then holds. `measure` runs before it closes. */
async function keep(client, space, storage, folder, measure) {
  client.connect()
  await space.whenSynced()
  await setTimeout(IDLE_MS)
  await space.whenSynced()
  const seed = {
    written: await measure?.(),
    space: space.url,
    phrase: (await client.identity()).recoveryPhrase(),
    file: join(folder, 'stored'),
  }
  await client.close()
  writeFileSync(seed.file, serialize(await storage.loadRange([])))
  return seed
}

async function restore({ file }, storage = new MemoryStorage()) {
  for (const { key, data } of deserialize(readFileSync(file))) await storage.save(key, new Uint8Array(data))
  return storage
}

/** The settings of another device of the person who made `seed`. */
const newDevice = ({ url, phrase }) => ({
  sync: url,
  backup: true,
  recoveryPhrase: phrase,
  storage: new MemoryStorage(),
})

/** Checks what is in storage at this moment, by opening a copy of it. */
async function checkStored(storage, url, check) {
  const copy = new MemoryStorage()
  for (const { key, data } of await storage.loadRange([])) await copy.save(key, data)
  const list = createClient({ storage: copy }).collectionFromUrl(url)
  await list.whenReady()
  check(list.items)
}

export async function seedList({ n, edited, url, folder }) {
  const storage = new MemoryStorage()
  const { client, list } = await newList({ storage, sync: url, backup: true })
  client.disconnect()
  for (const todo of todos(n)) {
    const id = list.add(todo)
    if (!edited) continue
    await list.flush()
    list.update(id, (item) => void (item.done = !item.done))
    await list.flush()
    await setImmediate()
  }
  return keep(client, list, storage, folder)
}

export async function add({ n }) {
  const [values, storage] = [todos(n), new MemoryStorage()]
  const { list } = await newList({ storage })
  const { ms } = await timed(async () => {
    for (const value of values) list.add(value)
    await list.flush()
  })
  await checkStored(storage, list.url, (items) => checkTodos(items, n))
  checkTodos(list.items, n)
  return { ms }
}

export async function reopen({ n, seed, open = (client) => client.collectionFromUrl(seed.space) }) {
  const storage = await restore(seed)
  let first
  const { ms, whole, list } = await timed(async (elapsed) => {
    const list = open(createClient({ storage }))
    const whole = await whenWhole(list, (items) => items.length === n && (first ??= items), elapsed)
    await list.whenReady()
    return { whole, list }
  })
  for (const items of [first, list.items]) checkTodos(items, n)
  return { whole, ready: ms }
}

const PARTS = 200

/** The part that is opened has a thousandth of the items, and the others share the rest. */
export async function seedWorkspace({ n, url, folder }) {
  const storage = new MemoryStorage()
  const client = createClient({ storage, sync: url, backup: true })
  const team = client.createWorkspace()
  await team.whenReady()
  client.disconnect()
  const few = Math.ceil(n / 1000)
  for (let at = 0; at < PARTS; at++) {
    const part = team.collection(`part ${at}`)
    for (const todo of todos(at === PARTS / 2 ? few : Math.ceil((n - few) / (PARTS - 1)))) part.add(todo)
    await part.flush()
  }
  strictEqual(team.parts.length, PARTS)
  return keep(client, team, storage, folder)
}

export function reopenPart({ n, seed }) {
  const open = (client) => client.workspaceFromUrl(seed.space).collection(`part ${PARTS / 2}`)
  return reopen({ n: Math.ceil(n / 1000), seed, open })
}

export async function sync({ n, edited, seed }) {
  const config = newDevice(seed)
  const { ms, items } = await timed(async () => {
    const list = createClient(config).collectionFromUrl(seed.space)
    await list.whenReady()
    await list.whenSynced()
    await list.flush()
    return { items: list.items }
  })
  checkTodos(items, n, edited)
  return { ms }
}

export async function edit({ n, scale, step, isPart }) {
  const model = todos(n)
  const { client, list } = await newList({ storage: new MemoryStorage() }, isPart)
  const ids = model.map((todo) => list.add(todo))
  await list.flush()
  const isSearch = step === 'search'
  const all = client.query(list).orderBy('priority', 'desc')
  const open = (isSearch ? all.search('the', ['title']) : all).where(({ done }) => !done)
  const top = step === 'groupBy' ? all.limit(TOP).groupBy('done') : open.limit(TOP)
  let notices = 0
  top.subscribe(() => notices++)
  if (step === 'groupBy')
    all.groupBy('done').subscribe((groups) => strictEqual(groups[0].count + groups[1].count, n))
  const shown = model.map((todo) => ({ ...todo, done: todo.done || (isSearch && !/\bthe/.test(todo.title)) }))
  return measureEdits(shown, scale, {
    edit: (index, priority) => list.update(ids[index], (item) => void (item.priority = priority)),
    top: () => (top.groups?.[0] ?? top).items,
    stored: () => list.flush(),
    notices: () => notices,
  })
}

export async function search({ n }) {
  const { client, list } = await newList({ storage: new MemoryStorage() })
  for (const todo of todos(n)) list.add(todo)
  await list.flush()
  return measureSearch(n, () => (text) => client.query(list).search(text, ['title']).items)
}

// For memory, storage is in files: like IndexedDB, and unlike MemoryStorage, they are outside the process.
async function memoryOf(storage, n, open) {
  const client = createClient({ storage })
  await client.identity()
  const before = await memory()
  const list = await open(client)
  await list.flush()
  strictEqual(list.items.length, n)
  const mb = (await memory()) - before
  checkTodos(list.items, n)
  ok(client.isInitialized())
  return { mb }
}

export function memoryAdded({ n, folder }) {
  return memoryOf(new NodeFSStorageAdapter(folder), n, async (client) => {
    const list = client.createCollection()
    await list.whenReady()
    for (const todo of todos(n)) list.add(todo)
    return list
  })
}

export async function memoryReopened({ n, folder, seed }) {
  await restore(seed, new NodeFSStorageAdapter(folder))
  return memoryOf(new NodeFSStorageAdapter(folder), n, async (client) => {
    const list = client.collectionFromUrl(seed.space)
    await list.whenReady()
    return list
  })
}

export async function seedText({ n, url, folder }) {
  const [storage, { keys }] = [new MemoryStorage(), typing(n)]
  const client = createClient({ storage, sync: url, backup: true })
  await client.identity()
  const before = await memory()
  const doc = client.createDoc({ text: '' })
  await doc.whenReady()
  client.disconnect()
  for (const key of keys) {
    doc.change((draft) => splice(draft, ['text'], ...key))
    await doc.flush()
    await setImmediate()
  }
  return keep(client, doc, storage, folder, async () => {
    const stored = (await storage.loadRange([])).reduce((sum, { data }) => sum + data.length, 0)
    // Storage is in memory here, and is left out as IndexedDB would be.
    return { mb: (await memory()) - before - stored / 1e6, kb: stored / 1000, keys: keys.length }
  })
}

export async function reopenText({ n, seed }) {
  const [storage, { text }] = [await restore(seed), typing(n)]
  const { ms, whole, doc } = await timed(async (elapsed) => {
    const doc = createClient({ storage }).docFromUrl(seed.space)
    const whole = await whenWhole(doc, (data) => data?.text === text, elapsed)
    await doc.whenReady()
    return { whole, doc }
  })
  strictEqual(doc.data.text, text)
  return { whole, ready: ms, ...seed.written }
}

export async function syncText({ n, seed }) {
  const [config, kb] = [newDevice(seed), traffic()]
  const { ms, text } = await timed(async () => {
    const doc = createClient(config).docFromUrl(seed.space)
    await doc.whenReady()
    await doc.whenSynced()
    await doc.flush()
    return { text: doc.data.text }
  })
  strictEqual(text, typing(n).text)
  return { ms, kb: kb() }
}

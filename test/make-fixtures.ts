import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Counter, createClient, updateText } from '@kith/core'
import { startRelay } from '@kith/relay'
import { MemoryStorage } from '../packages/core/src/storage/memory.js'

/** Plays a short story among an owner, a writer, a reader and someone who is removed, and stores what it leaves. */
export async function makeFixtures(folder: string): Promise<void> {
  const store = mkdtempSync(join(tmpdir(), 'kith-fixtures-'))
  const relay = await startRelay({ port: 0, store })
  const storage = new MemoryStorage()
  const owner = createClient({ sync: relay.url, storage, backup: true, inviteBase: 'https://app.example' })
  const [writer, reader, removed] = [0, 1, 2].map(() => createClient({ sync: relay.url }))
  const clients = { owner, writer, reader, removed }
  const dids: Record<string, string> = {}
  for (const [name, client] of Object.entries(clients)) dids[name] = (await client.identity()).did

  const doc = owner.doc<any>('notes', { title: 'Untitled', tags: [] })
  const list = owner.collection<any>('todos')
  await Promise.all([doc.whenReady(), list.whenReady()])
  const file = await doc.files.add(new File(['The text of a file.\n'], 'a.txt', { type: 'text/plain' }))
  doc.change((data) => {
    const values = { when: new Date(1e12), bytes: Uint8Array.of(0, 1, 255), visits: new Counter(1) }
    Object.assign(data, { title: 'Trip', file, ...values, nested: { none: null, half: 0.5, empty: '' } })
  }, 'start')
  const [milk, eggs, tea] = ['milk', 'eggs', 'tea'].map((title) => list.add({ title, done: false }))

  // Nothing here may lapse, so the links can be accepted for ever.
  const forever = { acceptWithin: null }
  const used = await doc.inviteLink('writer', forever)
  await doc.grant(dids.reader, 'reader')
  await doc.grant(dids.removed, 'writer')
  await list.grant(dids.writer, 'writer')
  await Promise.all([doc.whenSynced(), list.whenSynced()])
  await writer.acceptInvite(used)
  const [theirDoc, theirList] = [writer.docFromUrl<any>(doc.url!), writer.collectionFromUrl<any>(list.url!)]
  await Promise.all([theirDoc.whenSynced(), theirList.whenSynced()])
  theirDoc.change((data) => {
    updateText(data, ['title'], 'Trip north 🧭')
    data.tags.push('summer')
    data.visits.increment(2)
  }, 'plan')
  theirList.update(milk, (item) => void (item.done = true))
  await Promise.all([
    new Promise((resolve) => doc.subscribe((data) => data.tags.length > 0 && resolve(null))),
    new Promise((resolve) => list.subscribe(() => list.get(milk)?.done && resolve(null))),
  ])

  // The removal brings a second content key.
  await doc.revokeGrant(dids.removed)
  doc.change((data) => void data.tags.push('boat'), 'after the removal')
  list.remove(eggs)
  list.move(tea, { before: milk })
  const token = await list.createToken('writer', forever)
  const link = await doc.inviteLink('reader', forever)
  await Promise.all([doc.whenSynced(), list.whenSynced()])

  const facts = { dids, doc: doc.url, list: list.url, items: { milk, tea }, history: doc.history() }
  const files = {
    'facts.json': `${JSON.stringify(facts, null, 2)}\n`,
    'doc.kith': await doc.export(),
    'list.kith': await list.export(),
    'token.txt': `${token}\n`,
    'link.txt': `${link}\n`,
    'phrase.txt': `${(await owner.identity()).recoveryPhrase()}\n`,
  }
  for (const client of Object.values(clients)) await client.close()
  await relay.close()

  rmSync(folder, { recursive: true, force: true })
  mkdirSync(join(folder, 'relay'), { recursive: true })
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content)
  const records = (await storage.loadRange([])).map(({ key, data }) => [
    key.join('/'),
    Buffer.from(data!).toString('base64'),
  ])
  writeFileSync(
    join(folder, 'device.json'),
    `${JSON.stringify(Object.fromEntries(records.sort()), null, 2)}\n`,
  )
  copyFileSync(join(store, 'relay.db'), join(folder, 'relay', 'relay.db'))
  rmSync(store, { recursive: true })
}

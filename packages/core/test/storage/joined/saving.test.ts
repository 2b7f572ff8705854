import { setImmediate } from 'node:timers/promises'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { describe, expect, it } from 'vitest'
import { codeOf, device, join, ready, relay } from '../../support/devices.js'
import { add, FaultyStorage, open, placeOf, recordsIn } from '../../support/disks.js'

const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' })

async function onFullDisk(config = {}) {
  const storage = new FaultyStorage()
  const client = device({ ...config, storage })
  const doc = await open(client)
  await add(doc, 'one')
  storage.fault = (call) => call === 'write' && full
  return { storage, client, doc }
}

describe('an adapter that fails', () => {
  it('makes flush reject, keeps the edits, and heals by itself', async () => {
    const { storage, client, doc } = await onFullDisk()
    expect(await codeOf(() => add(doc, 'two'))).toBe('storage')
    expect(await codeOf(() => add(doc, 'three'))).toBe('storage')
    expect(doc.status).toMatchObject({ ready: true, saved: false, error: expect.stringContaining('full') })

    let told
    doc.subscribe(() => (told = doc.status))
    storage.fault = () => null
    await expect.poll(() => told).toMatchObject({ saved: true, error: null })
    expect((await open(await client.restart())).data.items).toEqual(['one', 'two', 'three'])
  })

  it('heals at once on retry', async () => {
    const { storage, doc } = await onFullDisk({ platform: { after: () => () => {} } })
    await codeOf(() => add(doc, 'two'))
    storage.fault = () => null
    doc.retry()
    await expect.poll(() => doc.status).toMatchObject({ saved: true, error: null })
  })

  it('makes closing the client reject', async () => {
    const { client, doc } = await onFullDisk()
    doc.change((data) => void data.items.push('two'))
    expect(await codeOf(client.close)).toBe('storage')
  })

  it('keeps the edit of a closed document until it is saved', async () => {
    const { storage, client, doc } = await onFullDisk()
    await codeOf(() => add(doc, 'two'))
    doc.close()
    await setImmediate()
    storage.fault = () => null
    expect((await open(await client.restart())).data.items).toEqual(['one', 'two'])
  })

  it('stops a change of identity that would drop the edit', async () => {
    const { storage, client, doc } = await onFullDisk()
    storage.fault = (call, key) => call === 'write' && key.includes('/spaces/') && full
    await codeOf(() => add(doc, 'two'))
    const identity = await client.identity()
    const { did } = identity
    const phrase = (await device().identity()).recoveryPhrase()
    expect(await codeOf(() => identity.restore(phrase))).toBe('storage')
    expect([identity.did, doc.data.items]).toEqual([did, ['one', 'two']])
  })

  it('does not hold back the upload', async () => {
    const { url } = await relay()
    const storage = new FaultyStorage()
    const doc = await open(device({ sync: url, storage }))
    const theirs = await join(doc, device({ sync: url }))
    storage.fault = (call) => call === 'write' && full
    await codeOf(() => add(doc, 'one'))
    await expect.poll(() => theirs.data.items).toEqual(['one'])
  })

  it.each(['identity', '/log'])('to read %s gives no empty document, and a retry loads it', async (part) => {
    const storage = new FaultyStorage()
    const first = device({ storage })
    await add(await open(first), 'one')
    await first.close()
    storage.fault = (call, key) => call === 'read' && key.endsWith(part) && new Error('the disk is busy')
    const doc = (await first.restart()).doc('x', { items: [] })
    await expect(doc.whenReady()).rejects.toMatchObject({
      code: 'storage',
      message: expect.stringContaining('the disk is busy'),
    })
    storage.fault = () => null
    doc.retry()
    expect((await ready(doc)).data.items).toEqual(['one'])
  })

  it('loses nothing in compact, and leaves the document saved', async () => {
    const { client, doc } = await onFullDisk()
    expect(await codeOf(() => doc.compact())).toBe('storage')
    expect(doc.status).toMatchObject({ saved: true, error: null })
    expect((await open(await client.restart())).data.items).toEqual(['one'])
  })
})

describe('getSize and compact', () => {
  it('measures the log and the cache, without their frames', async () => {
    const first = device()
    const doc = await open(first)
    expect(doc.getSize()).toBe(0)
    doc.change((data) => void (data.photo = crypto.getRandomValues(new Uint8Array(50_000))))
    expect(doc.getSize()).toBeGreaterThan(50_000)
    const again = await open(await first.restart())
    const records = await recordsIn(first.storage, `${placeOf(again)}/(log|doc-cache)`)
    expect(again.getSize()).toBe(records.reduce((sum, { data }) => sum + data.length - 17, 0))
  })

  it('folds the pieces into one, and keeps the history', async () => {
    const client = device()
    const doc = await open(client)
    await add(doc, 1, 2, 3, 4, 5)
    const history = doc.history()
    const segments = async () => (await recordsIn(client.storage, `${placeOf(doc)}/log/`)).length
    expect(await segments()).toBeGreaterThanOrEqual(5)
    await Promise.all([doc.compact(), doc.compact()])
    expect(await segments()).toBe(1)
    const again = await open(await client.restart())
    expect([again.data.items, again.history()]).toEqual([[1, 2, 3, 4, 5], history])
  })

  it('folds by itself, also with two clients on one storage', async () => {
    const first = device()
    const clients = [first, device({ storage: first.storage })]
    const lists = await Promise.all(clients.map((client) => ready(client.collection('numbers'))))
    const write = async (list) => {
      for (let n = 0; n < 220; n++) {
        list.add({ n })
        await list.flush()
      }
    }
    await Promise.all(lists.map(write))
    await Promise.all(clients.map((client) => client.close()))
    const list = await ready((await first.restart()).collection('numbers'))
    expect(list.items).toHaveLength(440)
    expect((await recordsIn(first.storage, `${placeOf(list)}/log/`)).length).toBeLessThan(60)
  })

  it('loses nothing when two clients keep folding the same pieces', async () => {
    const first = device()
    await add(await open(first), 'start')
    const docs = [await open(first), await open(device({ storage: first.storage }))]
    for (let round = 0; round < 6; round++) {
      if (round % 2 === 0) await Promise.all(docs.map((doc, who) => add(doc, `${who}-${round}`)))
      await Promise.all(docs.map((doc) => doc.compact()))
    }
    expect((await open(device({ storage: first.storage }))).data.items).toHaveLength(7)
  })
})

describe('a closed space', () => {
  setFlagsFromString('--expose-gc')
  const collect = runInNewContext('gc')

  it.each(['doc', 'collection'])('leaves memory, as a shared %s', async (kind) => {
    const client = device({ sync: (await relay()).url })
    const use = async () => {
      const live = await ready(kind === 'doc' ? client.createDoc({ n: 0 }) : client.createCollection())
      live.subscribe(() => {})
      if (kind === 'doc') live.handle.change((data) => void data.n++)
      else live.update(live.add({ n: 0 }), (item) => void item.n++)
      await live.inviteLink('reader')
      await live.whenSynced()
      const { space, bench } = live.opening
      live.close()
      return [space, space.log, bench.state].map((part) => new WeakRef(part))
    }
    const parts = await use()
    const alive = async () => {
      await setImmediate()
      collect()
      return parts.map((part) => part.deref() !== undefined)
    }
    await expect.poll(alive, { interval: 200 }).toEqual([false, false, false])
  })
})

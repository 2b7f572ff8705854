import { randomUUID } from 'node:crypto'
import type { StorageKey } from '@automerge/automerge-repo/slim'
import { describe, expect, it, onTestFinished } from 'vitest'
import { MemoryStorage } from '../../../src/storage/memory.js'
import { device, ready } from '../../support/devices.js'
import { add, open } from '../../support/disks.js'

/** Storage that can hold back the answer to a read of a log, as it was when it was asked for. */
class SlowStorage extends MemoryStorage {
  gate: Promise<void> | null = null
  waiting = 0

  override async loadRange(prefix: StorageKey) {
    const chunks = await super.loadRange(prefix)
    if (this.gate && prefix.at(-1) === 'log') {
      this.waiting++
      await this.gate
    }
    return chunks
  }
}

function browser() {
  const config = { name: randomUUID(), storage: new SlowStorage(), broadcastChannel: true }
  return { ...config, tab: (more = {}) => device({ ...config, ...more }) }
}

describe('tabs', () => {
  it('shows an edit that a tab made, just before it closed, while this one was loading', async () => {
    const { tab, storage, name } = browser()
    const [writer, reader] = [tab(), tab()]
    const doc = await open(writer)
    await add(doc, 'one')
    await reader.identity()

    let release = () => {}
    storage.gate = new Promise((resolve) => (release = resolve))
    const loading = reader.doc('x', { items: [] })
    await expect.poll(() => storage.waiting).toBe(1)
    const channel = new BroadcastChannel(`kith:${name}`)
    onTestFinished(() => channel.close())
    const heard = new Promise((resolve) => (channel.onmessage = resolve))
    await add(doc, 'two')
    await writer.close()
    await heard
    release()
    await expect.poll(() => loading.data.items).toEqual(['one', 'two'])
  })

  it('merges what each has written without hearing the other', async () => {
    const { name } = browser()
    const recoveryPhrase = (await device().identity()).recoveryPhrase()
    const docs = []
    const deaf = [device({ name, recoveryPhrase }), device({ name, recoveryPhrase })]
    for (const [who, client] of deaf.entries()) await add(await open(client), who, who + 2)
    for (const client of deaf) docs.push(await open(await client.restart({ broadcastChannel: true })))
    for (const doc of docs) await expect.poll(() => [...doc.data.items].sort()).toEqual([0, 1, 2, 3])
  })

  it('leaves a tab that was given a recovery phrase as it is when another restores', async () => {
    const { tab } = browser()
    const [own, other] = [await device().identity(), await device().identity()]
    const [pinned, follower, restorer] = [tab({ recoveryPhrase: own.recoveryPhrase() }), tab(), tab()]
    await Promise.all([pinned.identity(), follower.identity()])
    await (await restorer.identity()).restore(other.recoveryPhrase())
    await expect.poll(follower.did).toBe(other.did)
    expect(await pinned.did()).toBe(own.did)
  })

  it('tells the other tabs of a deletion', async () => {
    const { tab } = browser()
    const mine = await ready(tab().createDoc({ n: 1 }))
    await mine.flush()
    const theirs = await ready(tab().docFromUrl(mine.url))
    await mine.delete()
    await expect.poll(() => theirs.status.state).toBe('deleted')
    expect([mine.privateCopy, theirs.privateCopy]).toEqual([null, null])
  })
})

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { NodeFSStorageAdapter } from '@automerge/automerge-repo-storage-nodefs'
import { describe, expect, it, onTestFinished } from 'vitest'
import { bundle } from '../../../../../scripts/bundle.mjs'
import { device, ready } from '../../support/devices.js'
import { add, folder, open, placeOf } from '../../support/disks.js'

// Each client gets an adapter of its own, because the adapter also keeps what it saves in memory.
const on = (path: string, config = {}) => device({ ...config, storage: new NodeFSStorageAdapter(path) })

const filesIn = (path: string, part = ''): string[] =>
  (readdirSync(path, { recursive: true }) as string[])
    .map((name) => join(path, name))
    .filter((file) => file.replaceAll('\\', '/').includes(part) && statSync(file).isFile())

describe("on Node's file adapter", () => {
  it('keeps the identity, documents, history and collections across a restart', async () => {
    const path = folder()
    const first = on(path)
    const doc = await open(first)
    await add(doc, 'one', 'two')
    const history = doc.history()
    const id = (await ready(first.collection('todos'))).add({ title: 'milk' })
    const did = await first.did()
    await first.close()

    const second = on(path)
    expect(await second.did()).toBe(did)
    expect((await second.identity()).documents).toHaveLength(2)
    const again = await open(second)
    expect([again.data, again.history(), again.status.error]).toEqual([
      { items: ['one', 'two'] },
      history,
      null,
    ])
    expect((await ready(second.collection('todos'))).items).toEqual([{ id, title: 'milk' }])
  })

  it('keeps namespaces apart, and inside the folder, whatever they are called', async () => {
    const outer = folder()
    const path = join(outer, 'data')
    const names = [
      'a',
      'A',
      'ab',
      '..',
      '../up',
      'a/b',
      'C:\\x',
      'nul',
      ' ',
      '\0',
      '日記 🗒️',
      'n'.repeat(500),
    ]
    const dids: string[] = []
    for (const name of names) {
      const client = on(path, { name })
      await add(await open(client), name)
      dids.push(await client.did())
      await client.close()
    }
    expect(new Set(dids).size).toBe(names.length)
    expect(readdirSync(outer)).toEqual(['data'])
    for (const name of names) expect((await open(on(path, { name }))).data.items).toEqual([name])
  })

  it('runs two namespaces side by side on one adapter, where one name starts the other', async () => {
    const storage = new NodeFSStorageAdapter(folder())
    const clients = ['app', 'app2'].map((name) => device({ storage, name }))
    await Promise.all(clients.map(async (client, index) => add(await open(client), index)))
    for (const [index, client] of clients.entries())
      expect((await open(await client.restart())).data.items).toEqual([index])
  })

  it("removes a deleted space's content from the disk, what another client wrote included", async () => {
    const path = folder()
    const client = on(path)
    const doc = await open(client)
    await add(doc, 'x'.repeat(50_000))
    const other = on(path)
    await add(await open(other), 'y'.repeat(50_000))
    await other.close()
    const [place, url] = [placeOf(doc), doc.url]
    const size = () => filesIn(path, place).reduce((sum, file) => sum + readFileSync(file).length, 0)

    await doc.delete()
    await client.close()
    expect(size()).toBeLessThan(5000)
    const next = on(path)
    await expect(next.docFromUrl(url).whenReady()).rejects.toMatchObject({ code: 'deleted' })
    expect((await open(next)).data.items).toEqual([])
  })

  it('loses nothing when two clients write, fold and read at once', async () => {
    const path = folder()
    const first = on(path)
    await add(await open(first), 'start')
    const docs = [await open(first), await open(on(path))]
    const saved = ['start']
    const write = async (doc, who: number) => {
      for (let n = 0; n < 30; n++) {
        await add(doc, `${who}-${n}`)
        saved.push(`${who}-${n}`)
        if (n % 3 === 0) await doc.compact()
      }
    }
    const read = async () => {
      const client = on(path)
      const expected = [...saved]
      expect((await open(client)).data.items).toEqual(expect.arrayContaining(expected))
      await client.close()
    }
    const keepReading = async () => {
      for (let round = 0; round < 8; round++) await read()
    }
    await Promise.all([...docs.map(write), keepReading()])
    expect(saved).toHaveLength(61)
    await read()
  })

  it('has every saved edit after its process is killed while writing', { timeout: 180_000 }, async () => {
    const writer = await bundle('packages/core/test/support/storage-writer.ts')
    onTestFinished(writer.remove)
    const path = folder()
    const dids = new Set()
    for (const lines of [1, 4, 7, 9, 13, 18]) {
      const child = spawn(process.execPath, [writer.file, path], { stdio: ['ignore', 'pipe', 'inherit'] })
      onTestFinished(() => void child.kill('SIGKILL'))
      let printed = ''
      child.stdout.on('data', (text) => (printed += text).split('\n').length > lines && child.kill('SIGKILL'))
      await once(child, 'close')
      const saved = printed.split('\n').slice(0, -1).map(Number)
      expect(saved.length).toBeGreaterThanOrEqual(lines)

      const client = on(path)
      const numbers = (await ready(client.collection('numbers'))).items.map(({ n }) => n)
      expect(numbers.length).toBeGreaterThan(Math.max(...saved))
      expect(numbers).toEqual([...numbers.keys()])
      dids.add(await client.did())
      await client.close()
    }
    expect(dids.size).toBe(1)
    expect((await ready(on(path).collection('numbers'))).status.error).toBeNull()
  })
})

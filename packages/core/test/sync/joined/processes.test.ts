import { generateAutomergeUrl } from '@automerge/automerge-repo'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { bundle } from '../../../../../scripts/bundle.mjs'
import { startPostgres } from '../../../../relay/test/postgres.js'
import { runKith } from '../../../../relay/test/process.js'
import { device, join, ready, relay } from '../../support/devices.js'
import { stockServer } from '../../support/stock-server.js'

let main
beforeAll(async () => void (main = await bundle('packages/cli/src/main.ts')))
afterAll(() => main.remove())

async function relayProcess(store, port = 0) {
  const run = runKith(main.file, ['relay', '--store', store, '--port', `${port}`])
  onTestFinished(() => run.kill())
  return { ...run, ...(await run.listening()) }
}

test('a relay that is killed mid-write 20 times keeps every edit that it confirmed', async () => {
  const store = mkdtempSync(`${tmpdir()}/kith-`)
  onTestFinished(() => rmSync(store, { recursive: true, force: true }))
  let server = await relayProcess(store)
  const sync = server.url
  const [writer, reader] = [device({ sync }), device({ sync })]
  const list = await ready(writer.createCollection())
  const seen = await join(list, reader, 'reader')
  let added = 0
  let interrupted = 0
  for (let kill = 0; kill < 20; kill++) {
    reader.disconnect()
    writer.connect()
    await list.whenSynced()
    const enough = added + 1 + kill
    while (added - list.status.pendingChanges < enough) {
      list.add({ n: added++ })
      await new Promise(setImmediate)
    }
    list.add({ n: added++ })
    await server.kill()
    await expect.poll(() => list.status.online).toBe(false)
    // The writer stays away, so that it cannot make good what the relay has lost.
    writer.disconnect()
    const confirmed = added - list.status.pendingChanges
    if (confirmed < added) interrupted++
    server = await relayProcess(store, new URL(sync).port)
    reader.connect()
    await seen.whenSynced()
    expect(seen.items.slice(0, confirmed)).toEqual(list.items.slice(0, confirmed))
  }
  expect(interrupted).toBeGreaterThan(10)
  writer.connect()
  await list.whenSynced()
  await seen.whenSynced()
  expect(seen.items.length).toBe(added)
}, 400_000)

test('clients of two relay processes on one PostgreSQL share edits, presence and a removal', async () => {
  const postgres = await startPostgres()
  onTestFinished(() => postgres.stop())
  const store = await postgres.database()
  const servers = [await relayProcess(store), await relayProcess(store)]
  const [a, b] = servers.map(({ url }) => device({ sync: url }))
  const here = await ready(a.createDoc({ n: 0 }))
  const there = await join(here, b)
  for (let n = 1; n <= 30; n++) {
    const [from, to] = n % 2 ? [here, there] : [there, here]
    from.change((d) => (d.n = n))
    await from.whenSynced()
    await to.whenSynced()
    expect(to.data.n).toBe(n)
  }
  const [mine, theirs] = [here.presence({ name: 'a' }), there.presence({ name: 'b' })]
  await expect.poll(() => [mine, theirs].map(({ peers }) => peers[0]?.state.name)).toEqual(['b', 'a'])
  const heard = new Promise((resolve) => there.onMessage(resolve))
  here.broadcast('hello')
  expect(await heard).toBe('hello')
  await here.revokeGrant(await b.did())
  await expect.poll(() => there.status).toMatchObject({ state: 'denied', errorCode: 'revoked' })
}, 180_000)

test('a script exits by itself after close()', async () => {
  const script = await bundle('packages/core/test/support/script.ts')
  onTestFinished(script.remove)
  const servers = await Promise.all([relay(), stockServer(), stockServer()])
  await servers[2].close()
  const run = runKith(script.file, [...servers.map(({ url }) => url), generateAutomergeUrl()])
  onTestFinished(() => run.kill())
  expect(await run.ended).toEqual({ code: 0, stdout: 'closed\n', stderr: '' })
}, 120_000)

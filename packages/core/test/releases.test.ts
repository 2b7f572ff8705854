// Devices and relays of release 1 beside today's, on real sockets.
import { expect, it, onTestFinished } from 'vitest'
import { MemoryStorage } from '../src/storage/memory.js'
import { device, join, ready, relay } from './devices.js'
import { releaseOne } from './release-1.js'

function oldDevice(config) {
  const storage = new MemoryStorage()
  const client = releaseOne.core.createClient({ inviteBase: 'https://app.example', storage, ...config })
  onTestFinished(() => client.close())
  return client
}

async function oldRelay() {
  const started = await releaseOne.relay.startRelay({ port: 0 })
  onTestFinished(() => started.close())
  return started
}

it.each([
  ['release 1', oldRelay],
  ['today', relay],
])('edits, links, grants and removals cross between releases, through a relay of %s', async (_, start) => {
  const { url: sync } = await start()
  for (const [host, guest] of [
    [device, oldDevice],
    [oldDevice, device],
  ]) {
    const [owner, joiner] = [host({ sync }), guest({ sync })]
    const { did } = await joiner.identity()
    const here = await ready(owner.createDoc({ n: 0 }))
    const there = await join(here, joiner)
    there.change((d) => (d.n = 1))
    await expect.poll(() => here.data.n).toBe(1)
    await here.grant(did, 'reader')
    await expect.poll(() => there.role).toBe('reader')
    expect(await here.revokeGrant(did)).toEqual([did])
    await expect.poll(() => there.status).toMatchObject({ state: 'denied', errorCode: 'revoked' })
    await here.grant(did, 'writer')
    here.change((d) => (d.n = 2))
    await expect.poll(() => [there.role, there.data.n]).toEqual(['writer', 2])
  }
})

// A download of several pages starts with the entries that end access, so that nobody applies content that is void.
import { isAccess, START } from '@kith/log'
import { expect, onTestFinished, test } from 'vitest'
import { device, join, ready } from '../../core/test/support/devices.js'
import { spaceOf } from '../../core/test/support/network.js'
import { releaseOne } from '../../core/test/support/release-1.js'
import { MemoryStorage } from '../../core/src/storage/memory.js'
import { spaceWith } from './floods.js'
import { connect, hashesIn, hashesOf, relayFor, upload } from './setup.js'

test('the access entries up to the last ending come first, and again in their pages', async () => {
  const { owner, sender } = spaceWith('writer')
  for (let edit = 0; edit < 600; edit++) owner.write()
  const relay = await relayFor()
  const admin = await upload(relay, owner)
  const removal = owner.revoke(sender)
  const ahead = owner.entries.filter(isAccess)
  await admin.push(owner.space, [removal, owner.rotate()])

  const client = await connect(relay, owner.identity)
  const [first, ...pages] = await client.download(owner.space)
  expect([hashesIn(first), first.cursor]).toEqual([hashesOf(ahead), START])
  expect(pages.length).toBeGreaterThan(1)
  expect(hashesIn(...pages).sort()).toEqual(hashesOf(owner.entries).sort())
})

test.each([
  ['today', device],
  ['release 1', releaseOne.core.createClient],
])('a client of %s syncs through such a download', async (release, createClient) => {
  const relay = await relayFor()
  const sync = relay.url
  const [host, guest] = [device({ sync }), device({ sync })]
  const here = await ready(host.createCollection())
  here.add({ title: 'first' })
  const there = await join(here, guest)
  await here.whenSynced()
  host.disconnect()
  await here.revokeGrant(await guest.did())
  // Pages of work that the removal has not seen, and so voids.
  for (let edit = 0; edit < 4; edit++) {
    there.add({ title: 'void', filling: crypto.getRandomValues(new Uint8Array(65_536)) })
    await there.whenSynced()
  }
  host.connect()
  here.add({ title: 'last' })
  await here.whenSynced()

  const recoveryPhrase = (await host.identity()).recoveryPhrase()
  const raw = await connect(relay, spaceOf(here).me.identity)
  expect((await raw.download(spaceOf(here).id))[0].cursor).toEqual(START)

  const late = createClient({ sync, recoveryPhrase, storage: new MemoryStorage() })
  onTestFinished(() => late.close())
  const list = late.collectionFromUrl(here.url)
  const shown = new Set<string>()
  list.subscribe(() => list.items.forEach(({ title }) => shown.add(title)))
  await list.whenSynced()
  expect([list.items.map(({ title }) => title), list.grants]).toEqual([['first', 'last'], []])
  if (release === 'today') expect(shown).not.toContain('void')
  list.add({ title: 'reply' })
  await expect.poll(() => here.items.length).toBe(3)
})

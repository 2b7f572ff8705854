import { randomBytes } from 'node:crypto'
import { expect, it } from 'vitest'
import { device, join, ready, relay } from '../support/devices.js'

it('raises loadProgress through a first download, and reaches 100 only when ready', async () => {
  const { url: sync } = await relay()
  const list = await ready(device({ sync }).createCollection())
  for (let i = 0; i < 12; i++) {
    list.add({ bytes: new Uint8Array(randomBytes(200_000)) })
    await list.flush()
  }
  const link = await list.inviteLink('reader')
  await list.whenSynced()

  const guest = device({ sync })
  const theirs = guest.collectionFromUrl((await guest.acceptInvite(link)).docUrl)
  const seen = [theirs.status]
  theirs.watch(() => seen.push(theirs.status))
  await theirs.whenSynced()

  expect(seen[0]).toMatchObject({ loadProgress: 0, totalCount: 0, loadedCount: 0 })
  expect(seen.some(({ loadProgress }) => loadProgress > 0 && loadProgress < 100)).toBe(true)
  expect(seen.filter(({ ready, loadProgress }) => ready !== (loadProgress === 100))).toEqual([])
  expect(theirs.status).toMatchObject({ loadProgress: 100, totalCount: 12, loadedCount: 12 })
})

it('counts the items that are there, on both sides and after a restart', async () => {
  const { url: sync } = await relay()
  const host = device({ sync })
  const list = await ready(host.collection('todos'))
  const [first] = ['a', 'b', 'c'].map((title) => list.add({ title }))
  const theirs = await join(list, device({ sync }))
  list.remove(first)

  const two = { totalCount: 2, loadedCount: 2 }
  expect(list.status).toMatchObject(two)
  await expect.poll(() => theirs.status).toMatchObject(two)
  expect((await ready((await host.restart()).collection('todos'))).status).toMatchObject(two)
})

it('opens a document by the id that it reports', async () => {
  const client = device()
  const { id } = await ready(client.createDoc({ title: 'Plan' }))
  expect((await ready(client.docFromId(id))).data).toEqual({ title: 'Plan' })
})

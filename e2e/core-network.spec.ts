import { once } from 'node:events'
import { connect, createServer, type AddressInfo, type Socket } from 'node:net'
import { startRelay } from '@kith/relay'
import { expect } from '@playwright/test'
import { add, itemsOf, openDoc, siteAt, statusOf, test, watchFromOutside } from './core-setup.js'
import { inviteStory } from './core-story.js'

test('going offline and online shows in the status', async ({ site, profile }) => {
  const ada = await profile()
  const page = await site.tab(ada)
  await openDoc(page)
  const outside = await watchFromOutside(site, page)
  await statusOf(page).toMatchObject({ online: true, syncing: false, pendingChanges: 0 })
  const syncedAt = () => page.evaluate(() => doc.status.lastSyncedAt.getTime())

  await ada.setOffline(true)
  await statusOf(page).toMatchObject({ online: false })
  const before = await syncedAt()
  await add(page, 'one')
  await add(page, 'two')
  await statusOf(page).toMatchObject({ online: false, syncing: false, saved: true, pendingChanges: 2 })
  expect(await syncedAt()).toBe(before)
  expect(outside()).toEqual([])

  await ada.setOffline(false)
  await statusOf(page).toMatchObject({ online: true, syncing: false, pendingChanges: 0, error: null })
  expect(await syncedAt()).toBeGreaterThan(before)
  await expect.poll(outside).toEqual(['one', 'two'])
})

test("with no server, `online` follows the browser's word", async ({ site, profile }) => {
  const ada = await profile()
  const page = await site.tab(ada, { sync: undefined })
  await openDoc(page)
  await page.evaluate(() => void doc.subscribe(() => Object.assign(window, { told: doc.status.online })))
  for (const online of [false, true]) {
    await ada.setOffline(!online)
    await expect.poll(() => page.evaluate(() => (window as any).told)).toBe(online)
  }
})

test('the invite story works on a non-secure origin', async ({ built, profile }) => {
  // The relay must be told its public port before it starts, so a forwarder takes a free one first.
  const sockets: Socket[] = []
  const front = createServer((socket) => {
    const back = connect(Number(new URL(relay.url).port), '127.0.0.1')
    for (const end of [socket, back]) sockets.push(end.on('error', () => (socket.destroy(), back.destroy())))
    socket.pipe(back).pipe(socket)
  }).listen(0, '127.0.0.1')
  await once(front, 'listening')
  const publicUrl = `ws://lan.test:${(front.address() as AddressInfo).port}`
  const relay = await startRelay({ port: 0, static: built, publicUrl })
  try {
    const site = siteAt(relay.url, publicUrl)
    const adas = await profile()
    const [ada, bob] = [await site.tab(adas), await site.tab(await profile())]
    const features = await ada.evaluate(() => [isSecureContext, 'subtle' in crypto, 'locks' in navigator])
    expect(features).toEqual([false, false, false])
    await inviteStory(ada, bob)

    const stored = await site.tab(adas, { sync: undefined, broadcastChannel: false })
    await openDoc(stored)
    await itemsOf(stored).toEqual(await ada.evaluate(() => doc.data.items))
  } finally {
    front.close()
    for (const socket of sockets) socket.destroy()
    await relay.close()
  }
})

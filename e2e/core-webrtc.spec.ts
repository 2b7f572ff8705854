import { expect } from '@playwright/test'
import { statusOf, test } from './core-setup.js'
import { inviteStory } from './core-story.js'

declare const DataChannelAdapter: any, adapter: any

test('the invite story works over WebRTC between two pages, with no server', async ({ site, profile }) => {
  const sockets: string[] = []
  const visit = async () => {
    const context = await profile()
    // Without a media permission, Chromium hides its addresses behind multicast names.
    await context.grantPermissions(['microphone', 'camera'])
    const page = await context.newPage()
    page.on('websocket', (socket) => sockets.push(socket.url()))
    await page.goto(site.origin)
    await page.evaluate(() => {
      Object.assign(window, { adapter: new DataChannelAdapter() })
      window.client = kith.init({ network: [adapter] })
      return kith.identity().then(() => {})
    })
    return page
  }
  const [ada, bob] = [await visit(), await visit()]
  const offer = await ada.evaluate(() => adapter.describe())
  const answer = await bob.evaluate((offer) => adapter.describe(offer), offer)
  await ada.evaluate((answer) => adapter.describe(answer), answer)

  await inviteStory(ada, bob)
  await statusOf(ada).toMatchObject({ peers: 1 })
  await bob.evaluate(() => client.close())
  await statusOf(ada).toMatchObject({ peers: 0 })
  expect(sockets).toEqual([])
})

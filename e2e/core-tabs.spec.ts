import { expect, type BrowserContext, type Page } from '@playwright/test'
import { add, itemsOf, openDoc, statusOf, test, watchFromOutside } from './core-setup.js'

const didOf = (page: Page): Promise<string> => page.evaluate(async () => (await kith.identity()).did)

/** Makes each page count its messages to other tabs and to the relay, and its writes to storage. */
const countActivity = (profile: BrowserContext): Promise<unknown> =>
  profile.addInitScript(() => {
    const activity = { messages: 0, frames: 0, writes: 0 }
    const count = (prototype: any, method: string, kind: keyof typeof activity): void => {
      const original = prototype[method]
      prototype[method] = function (...args: unknown[]) {
        activity[kind]++
        return original.apply(this, args)
      }
    }
    count(BroadcastChannel.prototype, 'postMessage', 'messages')
    count(WebSocket.prototype, 'send', 'frames')
    for (const method of ['put', 'add', 'delete']) count(IDBObjectStore.prototype, method, 'writes')
    Object.assign(window, { activity })
  })

test('five tabs on a first visit get one identity and one document, converge, and go quiet', async ({
  site,
  profile,
}) => {
  const ada = await profile()
  await countActivity(ada)
  const tabs = await Promise.all([0, 1, 2, 3, 4].map(() => ada.newPage()))
  await Promise.all(tabs.map((page) => page.goto(site.origin)))
  // One message starts them all, so that they race for the first identity.
  for (const [index, page] of tabs.entries()) {
    await page.evaluate(
      ({ sync, index }) => {
        const go = Object.assign(window, { go: new BroadcastChannel('go') }).go
        go.onmessage = () => {
          go.close()
          kith.init({ sync, backup: true })
          window.doc = kith.doc('x', { items: [] })
          doc.change((data: any) => void data.items.push(`tab ${index}`))
        }
      },
      { sync: site.sync, index },
    )
  }
  // A channel joins its name a moment after it is made, so the message goes out until all have heard it.
  const haveStarted = async (): Promise<boolean[]> => {
    await tabs[0].evaluate(() => new BroadcastChannel('go').postMessage(null))
    return Promise.all(tabs.map((page) => page.evaluate(() => 'doc' in window)))
  }
  await expect.poll(haveStarted).not.toContain(false)

  const all = tabs.map((_, index) => `tab ${index}`)
  for (const page of tabs) {
    await expect.poll(() => page.evaluate(() => window.doc?.data.items.toSorted())).toEqual(all)
    await statusOf(page).toMatchObject({ saved: true, syncing: false, pendingChanges: 0, error: null })
  }
  const views = await Promise.all(
    tabs.map(async (page) => [await didOf(page), await page.evaluate(() => [doc.url, doc.data])]),
  )
  for (const view of views) expect(view).toEqual(views[0])

  // Two looks that are further apart than any of the client's delayed saves see the same counts.
  let counts: any[] = []
  const isUnchanged = async (): Promise<boolean> => {
    const before = JSON.stringify(counts)
    counts = await Promise.all(tabs.map((page) => page.evaluate(() => (window as any).activity)))
    return JSON.stringify(counts) === before
  }
  await expect.poll(isUnchanged, { intervals: [3000] }).toBe(true)
  for (const count of counts) expect(Math.min(...Object.values<number>(count))).toBeGreaterThan(0)
})

test('tabs stay in step with no server, and a later one catches up', async ({ site, profile }) => {
  const ada = await profile()
  const local = { sync: undefined }
  const [one, two] = [await site.tab(ada, local), await site.tab(ada, local)]
  for (const page of [one, two])
    await page.evaluate(() => (window.list = kith.collection('todos')).whenReady())
  const id = await one.evaluate(() => list.add({ title: 'milk', done: false }))
  await expect.poll(() => two.evaluate(() => list.items.length)).toBe(1)
  await two.evaluate((id) => list.update(id, (item: any) => void (item.done = true)), id)

  const three = await site.tab(ada, local)
  await three.evaluate(() => void (window.list = kith.collection('todos')))
  for (const page of [one, three])
    await expect.poll(() => page.evaluate(() => list.items)).toEqual([{ id, title: 'milk', done: true }])
})

test('a tab that does not have the document open uploads what a closed tab left', async ({
  site,
  profile,
}) => {
  const ada = await profile()
  const [writer, other] = [await site.tab(ada), await site.tab(ada)]
  await didOf(other)
  await openDoc(writer)
  const outside = await watchFromOutside(site, writer)
  await writer.evaluate(() => client.disconnect())

  await add(writer, 'first')
  await expect.poll(outside).toEqual(['first'])
  // The other tab has now cleared the record of unsent work, which the writer must set again.
  await expect.poll(() => other.evaluate(() => (client as any).runtime.session.spaces.all.length)).toBe(1)
  await add(writer, 'last')
  await writer.close()
  await expect.poll(outside).toEqual(['first', 'last'])
})

test('a restore in one tab is followed by the others, and overwrites nothing', async ({ site, profile }) => {
  const laptop = await site.tab(await profile(), { backup: true })
  await openDoc(laptop)
  await add(laptop, 'from the laptop')
  await laptop.evaluate(() => doc.whenSynced())
  const phraseOf = (page: Page) => page.evaluate(async () => (await kith.identity()).recoveryPhrase())
  const restore = (page: Page, phrase: string) =>
    page.evaluate(async (phrase) => (await kith.identity()).restore(phrase), phrase)

  const phone = await profile()
  const [one, two] = [await site.tab(phone), await site.tab(phone)]
  for (const page of [one, two]) await openDoc(page)
  await add(two, 'from the phone')
  const earlier = await phraseOf(one)

  await restore(one, await phraseOf(laptop))
  await expect.poll(() => didOf(two)).toBe(await didOf(laptop))
  for (const page of [one, two]) await itemsOf(page).toEqual(['from the laptop'])

  await restore(two, earlier)
  for (const page of [one, two]) await itemsOf(page).toEqual(['from the phone'])
})

import { expect, type Page } from '@playwright/test'
import { add, itemsOf, openDoc, statusOf, test, watchFromOutside } from './core-setup.js'

test('an edit followed at once by a reload survives, and is uploaded', async ({ site, profile }) => {
  const page = await site.tab(await profile())
  const expected: string[] = []
  const editAndReload = async (item: string): Promise<void> => {
    const loaded = page.waitForEvent('load')
    await page.evaluate((item) => {
      // Off the relay, so that only storage can have kept the edit.
      client.disconnect()
      doc.change((data: any) => void data.items.push(item))
      location.reload()
    }, item)
    await loaded
    await site.start(page)
    expected.push(item)
  }

  await openDoc(page)
  await editAndReload('the first edit ever')
  await openDoc(page)
  expect(await page.evaluate(() => doc.data.items)).toEqual(expected)

  const outside = await watchFromOutside(site, page)
  for (let round = 0; round < 5; round++) {
    await editAndReload(`round ${round}`)
    // The new page uploads it without opening the document.
    await expect.poll(outside).toEqual(expected)
    await openDoc(page)
    expect(await page.evaluate(() => doc.data.items)).toEqual(expected)
  }
})

test('an edit followed at once by closing the tab survives, and is uploaded', async ({ site, profile }) => {
  const ada = await profile()
  let page = await site.tab(ada)
  await openDoc(page)
  const outside = await watchFromOutside(site, page)
  const expected: string[] = []
  for (let round = 0; round < 5; round++) {
    expected.push(`round ${round}`)
    await page.evaluate((item) => {
      client.disconnect()
      doc.change((data: any) => void data.items.push(item))
    }, `round ${round}`)
    await page.close()
    page = await site.tab(ada)
    await expect.poll(outside).toEqual(expected)
    await openDoc(page)
  }
})

test('a connection that has been closed reopens', async ({ site, profile }) => {
  const ada = await profile()
  await ada.addInitScript(() => {
    const { transaction } = IDBDatabase.prototype
    IDBDatabase.prototype.transaction = function (...args) {
      Object.assign(window, { database: this })
      return transaction.apply(this, args)
    }
  })
  const page = await site.tab(ada)
  await openDoc(page)
  for (const item of ['one', 'two']) {
    await page.evaluate(() => (window as any).database.close())
    await add(page, item)
    await page.evaluate(() => doc.flush())
  }
  await statusOf(page).toMatchObject({ saved: true, error: null })
  await page.reload()
  await site.start(page)
  await openDoc(page)
  await itemsOf(page).toEqual(['one', 'two'])
})

test('a full disk shows in the status, and the edit is saved once there is room', async ({
  site,
  profile,
}) => {
  const ada = await profile()
  const page = await ada.newPage()
  const cdp = await ada.newCDPSession(page)
  await page.goto(site.origin)
  // Before the first write, because Chromium remembers for a while how much room it has seen.
  await cdp.send('Storage.overrideQuotaForOrigin', { origin: site.origin, quotaSize: 200_000 })
  await site.start(page)
  await openDoc(page)
  await add(page, 'small')
  await page.evaluate(() => doc.flush())

  const failure = await page.evaluate(() => {
    const photo = new Uint8Array(600_000)
    for (let at = 0; at < photo.length; at += 60_000) crypto.getRandomValues(photo.subarray(at, at + 60_000))
    doc.change((data: any) => void (data.photo = photo))
    return doc.flush().catch((error: any) => error.code)
  })
  expect(failure).toBe('storage')
  await add(page, 'after')
  await statusOf(page).toMatchObject({
    ready: true,
    saved: false,
    errorCode: 'storage',
    error: expect.stringMatching(/full/),
  })
  const shown = (page: Page) => page.evaluate(() => [doc.data.items, doc.data.photo?.length])
  expect(await shown(page)).toEqual([['small', 'after'], 600_000])

  await cdp.send('Storage.overrideQuotaForOrigin', { origin: site.origin })
  await expect
    .poll(() => page.evaluate(() => doc.status), { timeout: 60_000 })
    .toMatchObject({ saved: true, error: null })
  await page.reload()
  await site.start(page)
  await openDoc(page)
  expect(await shown(page)).toEqual([['small', 'after'], 600_000])
})

test('persistent storage is asked for once, at the first write', async ({ site, profile }) => {
  const ada = await profile()
  await ada.addInitScript(() => {
    if (!isSecureContext) return
    const { persist } = StorageManager.prototype
    Object.assign(window, { asked: 0 })
    StorageManager.prototype.persist = function () {
      ;(window as any).asked++
      return persist.call(this)
    }
  })
  const page = await site.tab(ada)
  const asked = () => page.evaluate(() => (window as any).asked)
  await openDoc(page)
  expect(await asked()).toBe(0)
  await add(page, 'one')
  await add(page, 'two')
  expect(await asked()).toBe(1)
})

// Chromium keeps a value of over 64 kB in a file of its own, and reads and writes it in a further step.
test('large edits followed at once by a reload survive', async ({ site, profile }) => {
  const page = await site.tab(await profile(), { sync: undefined })
  await openDoc(page)
  const sizes: number[] = []
  for (const size of [120_000, 600_000, 120_000, 1_800_000]) {
    const loaded = page.waitForEvent('load')
    await page.evaluate((size) => {
      const bytes = new Uint8Array(size)
      for (let at = 0; at < size; at += 60_000) crypto.getRandomValues(bytes.subarray(at, at + 60_000))
      doc.change((data: any) => void data.items.push(bytes))
      location.reload()
    }, size)
    await loaded
    sizes.push(size)
    await site.start(page, { sync: undefined })
    await openDoc(page)
    expect(await page.evaluate(() => doc.data.items.map((bytes: Uint8Array) => bytes.length))).toEqual(sizes)
  }
})

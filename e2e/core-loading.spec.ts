import { expect } from '@playwright/test'
import { add, itemsOf, openDoc, test } from './core-setup.js'

test('a stored list paints its rows while the WebAssembly is held back', async ({ site, profile }) => {
  const page = await site.tab(await profile())
  await page.evaluate(async () => {
    await (window.list = kith.collection('todos')).whenReady()
    const [id] = ['milk', 'eggs', 'tea'].map((title) => list.add({ title }))
    list.update(id, (item: any) => void (item.title = 'oat milk'))
  })
  await expect.poll(() => page.evaluate(() => list.status.saved)).toBe(true)
  await page.evaluate(() => client.close())

  let release = (): void => {}
  const released = new Promise<void>((resolve) => (release = resolve))
  await page.route('**/*.wasm', (route) => released.then(() => route.continue()))
  const asked = page.waitForRequest('**/*.wasm')
  await page.reload()
  await site.start(page)
  await page.evaluate(() => void (window.list = kith.collection('todos')))
  await asked
  const titles = () => page.evaluate(() => list.items.map((item: any) => item.title))
  await expect.poll(titles).toEqual(['oat milk', 'eggs', 'tea'])

  await page.evaluate(() => void list.add({ title: 'early' }))
  expect(await page.evaluate(() => list.status)).toMatchObject({ ready: false, saved: false })
  release()
  await expect.poll(titles).toEqual(['oat milk', 'eggs', 'tea', 'early'])
})

test('the WebAssembly is fetched as a file, without its base64 copy', async ({ site, profile }) => {
  const ada = await profile()
  const urls: string[] = []
  ada.on('request', (request) => urls.push(request.url()))
  await openDoc(await site.tab(ada))
  expect(urls.filter((url) => url.endsWith('.wasm'))).toHaveLength(1)
  expect(urls.filter((url) => url.includes('base64'))).toEqual([])
})

const missing = {
  'is not found': { status: 404 },
  "is answered with the app's page": { status: 200, contentType: 'text/html', body: '<!doctype html>' },
}

for (const [how, answer] of Object.entries(missing)) {
  test(`the base64 copy stands in when the .wasm file ${how}`, async ({ site, profile }) => {
    const ada = await profile()
    await ada.route('**/*.wasm', (route) => route.fulfill(answer))
    const fallback = ada.waitForEvent('request', (request) => request.url().includes('base64'))
    const page = await site.tab(ada)
    await openDoc(page)
    await fallback
    await add(page, 'works')
    await itemsOf(page).toEqual(['works'])
  })
}

test('a failed download of the WebAssembly is reported, and heals by itself', async ({ site, profile }) => {
  const ada = await profile()
  await ada.route(/\.wasm$|base64/, (route) => route.abort())
  const page = await site.tab(ada)
  const opened = openDoc(page)
  await expect
    .poll(() => page.evaluate(() => window.doc?.status))
    .toMatchObject({ state: 'loading', error: expect.stringContaining('could not be downloaded') })
  await ada.unrouteAll()
  await opened
  expect(await page.evaluate(() => doc.status.error)).toBeNull()
  await add(page, 'works')
  await itemsOf(page).toEqual(['works'])
})

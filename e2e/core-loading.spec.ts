import { updateText } from '@kith/core'
import { expect } from '@playwright/test'
import { add, itemsOf, openDoc, test } from './core-setup.js'
import { holdBackWasm } from './wasm.js'

test('a stored list paints its rows while the WebAssembly is held back', async ({ site, profile }) => {
  const page = await site.tab(await profile())
  await page.evaluate(async () => {
    await (window.list = kith.collection('todos')).whenReady()
    const [id] = ['milk', 'eggs', 'tea'].map((title) => list.add({ title }))
    list.update(id, (item: any) => void (item.title = 'oat milk'))
  })
  await expect.poll(() => page.evaluate(() => list.status.saved)).toBe(true)
  await page.evaluate(() => client.close())

  const release = await holdBackWasm(page)
  const asked = page.waitForRequest('**/*.wasm')
  await page.reload()
  await site.start(page)
  await page.evaluate(() => void (window.list = kith.collection('todos')))
  await asked
  const titles = () => page.evaluate(() => list.items.map((item: any) => item.title))
  await expect.poll(titles).toEqual(['oat milk', 'eggs', 'tea'])

  await page.evaluate(() => void list.add({ title: 'early' }))
  await expect.poll(titles).toEqual(['oat milk', 'eggs', 'tea', 'early'])
  await expect.poll(() => page.evaluate(() => list.status)).toMatchObject({ ready: false, saved: true })
  release()
  await page.evaluate(() => list.whenReady())
  expect(await titles()).toEqual(['oat milk', 'eggs', 'tea', 'early'])
})

test.describe('a guest whose WebAssembly has not arrived', () => {
  async function guestOf(site, profile) {
    const mine = site.outsider().collection('todos')
    await mine.whenReady()
    const ids = ['milk', 'eggs', 'tea', 'gone'].map((title) => mine.add({ title, done: false, tags: [] }))
    mine.update(ids[1], (item) => void (item.title = 'six eggs'))
    mine.remove(ids[3])
    const link = await mine.inviteLink('writer')
    await mine.whenSynced()
    const context = await profile()
    const release = await holdBackWasm(context)
    const page = await site.tab(context)
    await page.evaluate(async (link) => {
      window.list = kith.collectionFromUrl((await kith.acceptInvite(link)).docUrl)
    }, link)
    const rows = (items) => items.map(({ title, done }) => `${title}${done ? ' ✓' : ''}`)
    const shown = () => expect.poll(async () => rows(await page.evaluate(() => list.items)))
    await shown().toEqual(['milk', 'six eggs', 'tea'])
    return { mine, ids, page, release, shown, synced: () => expect.poll(() => rows(mine.items)) }
  }

  test('adds, ticks and removes items, which are saved and sync both ways', async ({ site, profile }) => {
    const { mine, ids, page, release, shown, synced } = await guestOf(site, profile)
    const url = await page.evaluate((ids) => {
      const id = list.add({ title: 'jam', done: false })
      for (const one of [id, ids[1]]) list.update(one, (item) => void (item.done = true))
      list.remove(ids[2])
      return list.url
    }, ids)
    await synced().toEqual(['milk', 'six eggs ✓', 'jam ✓'])
    mine.update(ids[0], (item) => void (item.done = true))
    await shown().toEqual(['milk ✓', 'six eggs ✓', 'jam ✓'])
    await expect.poll(() => page.evaluate(() => list.status)).toMatchObject({ ready: false, saved: true })

    await page.reload()
    await site.start(page, { sync: [] })
    await page.evaluate((url) => void (window.list = kith.collectionFromUrl(url)), url)
    await shown().toEqual(['milk ✓', 'six eggs ✓', 'jam ✓'])
    await page.evaluate((id) => list.update(id, (item) => void (item.done = false)), ids[1])
    await shown().toEqual(['milk ✓', 'six eggs', 'jam ✓'])
    release()
    await page.evaluate(() => list.whenReady().then(() => list.undo()))
    await shown().toEqual(['milk ✓', 'six eggs ✓', 'jam ✓'])
  })

  test('keeps other edits for later, in order, and they merge', async ({ site, profile }) => {
    const { mine, ids, page, release, shown, synced } = await guestOf(site, profile)
    const calls = await page.evaluate((ids) => {
      let calls = 0
      list.update(ids[0], (item) => {
        calls++
        item.tags.push('cold')
        kith.updateText(item, ['title'], 'oat milk')
      })
      list.update(ids[0], (item) => void (item.done = true))
      list.transaction(() => (list.remove(ids[2]), list.add({ title: 'coffee' })))
      return calls
    }, ids)
    expect([calls, await page.evaluate(() => list.status.saved)]).toEqual([1, false])
    await shown().toEqual(['milk', 'six eggs', 'tea'])
    mine.update(ids[0], (item) => (item.tags.push('big'), updateText(item, ['title'], 'milk, 2 l')))
    mine.add({ title: 'bread' })
    await expect.poll(() => page.evaluate(() => list.items.at(-1).title)).toBe('bread')
    release()
    await synced().toEqual(['oat milk, 2 l ✓', 'six eggs', 'bread', 'coffee'])
    await shown().toEqual(['oat milk, 2 l ✓', 'six eggs', 'bread', 'coffee'])
    expect([...mine.get(ids[0]).tags].sort()).toEqual(['big', 'cold'])
  })
})

test('a workspace opens from storage and syncs', async ({ site, profile }) => {
  const team = site.outsider().workspace('team')
  const cards = team.collection('cards')
  await team.whenReady()
  cards.put('a', { title: 'Plan' })
  const link = await team.inviteLink('writer')
  await team.whenSynced()
  const page = await site.tab(await profile())
  await page.evaluate(async (link) => {
    const team = kith.workspaceFromUrl((await kith.acceptInvite(link)).docUrl)
    const [cards, notes] = [team.collection('cards'), team.doc('notes', { text: '' })]
    await cards.whenReady()
    team.transaction(() => (cards.remove('a'), notes.set({ text: 'Planned' })))
    await team.whenSynced()
  }, link)
  await expect.poll(() => [cards.items, team.doc('notes', { text: '' }).data.text]).toEqual([[], 'Planned'])
  await page.reload()
  await site.start(page, { sync: [] })
  await page.evaluate((url) => void (window.doc = kith.workspaceFromUrl(url).doc('notes', {})), team.url!)
  await expect.poll(() => page.evaluate(() => doc.data)).toEqual({ text: 'Planned' })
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

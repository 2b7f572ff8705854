import { splice } from '@kith/core'
import { expect, type Page } from '@playwright/test'
import { openDoc, test, type Site } from './core-setup.js'
import { holdBackWasm } from './wasm.js'

const ENTRIES = 6000

/** A list or text whose writer has made so many entries. The owner is away, so there is no checkpoint. */
async function longLived(site: Site, kind: 'collection' | 'doc') {
  const [owner, writer] = [site.outsider(), site.outsider()]
  const own = kind === 'doc' ? owner.createDoc({ text: '' }) : owner.createCollection()
  const link = await own.inviteLink('writer')
  await own.whenSynced()
  await owner.close()
  const space: any = writer[`${kind}FromUrl`]((await writer.acceptInvite(link)).docUrl)
  await space.whenReady()
  writer.disconnect()
  for (let n = 0, id = ''; n < ENTRIES; n++) {
    if (kind === 'doc') space.change((data: any) => splice(data, ['text'], n >> 1, 0, 'äbc'[n % 3]))
    else if (n % 2 === 0) id = space.add({ n, tags: [] })
    else space.update(id, (item: any) => void (n % 100 === 1 ? item.tags.push('x') : (item.done = true)))
    await Promise.resolve()
  }
  writer.connect()
  await space.whenSynced()
  return { link, space }
}

/** Opens a link, and gives what shows and what a worker has done for the page. */
const arrive = (page: Page, link: string) =>
  page.evaluate(async (link) => {
    const [answered, post] = [new Set<string>(), Worker.prototype.postMessage]
    const hear = ({ data }: MessageEvent): void => {
      if (data?.signed?.length > 0) answered.add('checked')
      if (data?.bytes) answered.add('built')
    }
    Worker.prototype.postMessage = function (question: any) {
      this.addEventListener('message', hear)
      post.call(this, question)
    }
    const { docUrl, kind } = await kith.acceptInvite(link)
    const space = (window.doc =
      kind === 'doc' ? kith.docFromUrl(docUrl) : kith.collectionFromUrl(docUrl)) as any
    await space.whenSynced()
    const [shown, error] = [space.items ?? space.data, space.status.error]
    // Kith's listener comes first, and can end the wait before `hear` gets the same message.
    await new Promise((resolve) => setTimeout(resolve))
    return { shown, error, done: [...answered].sort() }
  }, link)

for (const kind of ['collection', 'doc'] as const) {
  test(`a large ${kind} is checked and built in a worker, and edited afterwards`, async ({
    site,
    profile,
  }) => {
    const { link, space } = await longLived(site, kind)
    const context = await profile()
    const page = await site.tab(context)
    await openDoc(page)
    // The rest of the download waits for the worker, which a fast line could otherwise outrun.
    await page.evaluate(() => {
      const [Real, held] = [Worker, [] as (() => void)[]]
      let state: 'none' | 'starting' | 'up' = 'none'
      const release = (): void =>
        void (held.shift()?.(), held.length > 0 ? setTimeout(release) : (state = 'up'))
      window.Worker = class extends Real {
        constructor(...args: [URL, WorkerOptions]) {
          super(...args)
          state = 'starting'
          this.addEventListener('message', () => setTimeout(release), { once: true })
        }
      }
      const listen = WebSocket.prototype.addEventListener
      WebSocket.prototype.addEventListener = function (type: string, listener: any) {
        listen.call(this, type, (event) =>
          state === 'starting' ? held.push(() => listener(event)) : listener(event),
        )
      }
      client.disconnect()
      client.connect()
    })
    const done = ['built', 'checked']
    expect(await arrive(page, link)).toEqual({ shown: space.items ?? space.data, error: null, done })
    await page.evaluate(() =>
      doc.items
        ? doc.update(doc.items[0].id, (item: any) => void item.tags.push('mine'))
        : doc.change((data: any) => kith.splice(data, ['text'], 0, 0, 'mine')),
    )
    await expect.poll(() => JSON.stringify(space.items?.[0] ?? space.data)).toContain('mine')
  })
}

test('where no worker can start, a large list arrives all the same', async ({ site, profile }) => {
  const { link, space } = await longLived(site, 'collection')
  const context = await profile()
  await context.route('**/worker*.js', (route) =>
    route.fulfill({ contentType: 'text/html', body: '<!doctype html>' }),
  )
  expect(await arrive(await site.tab(context), link)).toEqual({ shown: space.items, error: null, done: [] })
})

test('a guest reads a checkpoint that a page has written, before the WebAssembly has arrived', async ({
  site,
  profile,
}) => {
  const owner = await site.tab(await profile())
  const link = await owner.evaluate(async () => {
    const note = kith.createDoc({ text: '' })
    await note.whenReady()
    note.change((data) => kith.splice(data, ['text'], 0, 0, 'Grüße'))
    const link = await note.inviteLink('writer')
    await note.checkpoint()
    await note.whenSynced()
    return link
  })
  const context = await profile()
  const release = await holdBackWasm(context)
  const guest = await site.tab(context)
  await guest.evaluate(
    async (link) => void (window.doc = kith.docFromUrl((await kith.acceptInvite(link)).docUrl)),
    link,
  )
  await expect
    .poll(() => guest.evaluate(() => [doc.data, doc.status.ready]))
    .toEqual([{ text: 'Grüße' }, false])
  release()
  await guest.evaluate(() => doc.whenReady())
  expect(await guest.evaluate(() => [doc.data, doc.history().length > 0])).toEqual([{ text: 'Grüße' }, true])
})

test('the code for files loads on first use, or else once the page is idle, so that it works offline', async ({
  site,
  profile,
}) => {
  const context = await profile()
  await context.clock.install()
  const fetched: string[] = []
  context.on('requestfinished', (request) => fetched.push(request.url()))
  const has = (name: string): boolean => fetched.some((url) => url.includes(`/${name}-`))
  const page = await site.tab(context)
  await context.clock.pauseAt(Date.now() + 1000)
  await openDoc(page)
  expect([has('files'), has('fork')]).toEqual([false, false])
  expect(await page.evaluate(async () => (await doc.export()).length)).toBeGreaterThan(100)
  expect([has('files'), has('fork')]).toEqual([true, false])

  await context.clock.runFor(6000)
  await expect.poll(() => has('fork')).toBe(true)
  await context.setOffline(true)
  expect(await page.evaluate(async () => (await doc.fork()).data)).toEqual({ items: [] })
})

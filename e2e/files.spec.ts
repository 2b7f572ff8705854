import { expect } from '@playwright/test'
import { invite, openDoc, test } from './core-setup.js'

test('a file added offline outlives a reload, reaches a reader, and comes back from a backup', async ({
  site,
  profile,
}) => {
  const ada = await site.tab(await profile())
  await openDoc(ada)
  const link = await invite(ada)
  await ada.evaluate(async () => {
    client.disconnect()
    const ref = await doc.files.add(new File(['Oslo '.repeat(500_000)], 'plan.txt', { type: 'text/plain' }))
    doc.change((data: any) => void (data.plan = ref))
    await doc.flush()
  })
  // The new page uploads it without opening the document.
  await ada.reload()
  await site.start(ada)

  const bob = await site.tab(await profile())
  await bob.evaluate(
    async (link) => void (window.doc = kith.docFromUrl((await kith.acceptInvite(link)).docUrl)),
    link,
  )
  await expect.poll(() => bob.evaluate(() => doc.data?.plan?.name)).toBe('plan.txt')
  const seen = await bob.evaluate(async () => {
    const isWhole = async (space: any) =>
      (await (await space.files.get(space.data.plan)).text()) === 'Oslo '.repeat(500_000)
    const fetched = await isWhole(doc)
    const bytes = await doc.export()
    const stranger = kith.createClient({ name: 'stranger' })
    await stranger.identity()
    const copy = stranger.docFromUrl(stranger.importDoc(bytes))
    await copy.whenReady()
    return { fetched, imported: await isWhole(copy), role: copy.role }
  })
  expect(seen).toEqual({ fetched: true, imported: true, role: 'admin' })
})

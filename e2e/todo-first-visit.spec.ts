import {
  accept,
  add,
  button,
  createLink,
  expect,
  heading,
  labels,
  review,
  row,
  settingsLink,
  shoot,
  test,
} from './todo-fixtures.js'
import { holdBack, holdBackWasm } from './wasm.js'

test('a guest sees the list within 300 kB, and adds and ticks before the WebAssembly has arrived', async ({
  visit,
}) => {
  const owner = await visit()
  await add(owner, 'milk', 'eggs')
  const link = await createLink(owner)

  const guest = await visit('about:blank')
  const release = await holdBackWasm(guest)
  const sizes: Promise<number>[] = []
  guest.on('requestfinished', (request) => sizes.push(request.sizes().then((size) => size.responseBodySize)))
  guest.on('websocket', (socket) =>
    socket.on('framereceived', ({ payload }) => sizes.push(Promise.resolve(payload.length))),
  )
  await guest.goto(link)
  await accept(guest)
  await expect(labels(guest)).toHaveText(['milk', 'eggs'])
  const bytes = (await Promise.all([...sizes])).reduce((sum, size) => sum + size)
  expect(bytes).toBeLessThanOrEqual(300_000)

  await add(guest, 'tea')
  await row(guest, 'milk').getByRole('checkbox').check()
  await expect(labels(owner)).toHaveText(['milk', 'eggs', 'tea'])
  await expect(row(owner, 'milk').getByRole('checkbox')).toBeChecked()

  release()
  await button(guest, 'Undo').click()
  await expect(row(owner, 'milk').getByRole('checkbox')).not.toBeChecked()
})

test('the app says that it is loading, and when a part of it or its storage cannot be had', async ({
  site,
  visit,
}) => {
  const page = await visit('about:blank')
  const release = await holdBack(page, '**/entry/app.*.js')
  await page.goto(site.origin, { waitUntil: 'commit' })
  await expect(page.getByText('Opening your lists…')).toBeVisible()
  await shoot(page, 'splash')
  release()
  await settingsLink(page).click()
  await expect(heading(page)).toHaveText('Settings')
  await expect(page.getByText('Opening your lists…')).toBeHidden()

  await page.route('**/*.js', (route) => route.abort())
  await button(page, 'Show recovery phrase').click()
  await expect(page.getByRole('dialog').getByRole('alert')).toContainText('could not be fetched')
  await review(page, 'unfetched')

  await page.unrouteAll()
  await page.addInitScript(() => {
    indexedDB.open = () => {
      throw new DOMException('Site data is blocked.', 'SecurityError')
    }
  })
  await page.reload()
  await expect(heading(page)).toHaveText('Your lists could not be opened')
  await review(page, 'blocked')
})

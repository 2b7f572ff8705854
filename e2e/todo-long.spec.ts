import {
  accept,
  button,
  createLink,
  expect as shortly,
  labels,
  paste,
  status,
  test,
} from './todo-fixtures.js'

const expect = shortly.configure({ timeout: 180_000 })

test('10,000 to-dos are windowed, load with a progress bar, and change in one undoable action', async ({
  visit,
}) => {
  test.setTimeout(600_000)
  const page = await visit()
  const count = page.locator('.todo-count')
  await paste(page, Array.from({ length: 10_000 }, (_, index) => `Item ${index + 1}`).join('\n'))
  await expect(count).toHaveText('10000 items left')
  await page.evaluate(() => scrollTo(0, document.body.scrollHeight))
  await expect(page.getByText('Item 10000', { exact: true })).toBeInViewport()
  expect(await labels(page).count()).toBeLessThan(100)

  const guest = await visit(await createLink(page))
  await expect(status(page)).toHaveText('Synced')
  const bar = guest.waitForSelector('progress[aria-label=Loading]', { state: 'attached' })
  await accept(guest)
  await bar
  await expect(guest.locator('.todo-count')).toHaveText('10000 items left')
  await expect(guest.locator('.byline').first()).toBeVisible()
  const overflow = await guest
    .locator('.todo-list li')
    .first()
    .evaluate((row) => row.scrollHeight - row.clientHeight)
  expect(overflow).toBe(0)
  await guest.close()

  // A page that was frozen throughout could not show a count between the two ends.
  await page.locator('.toggle-all').click()
  await page.waitForFunction(() => /^[1-9]\d{0,3} /.test(document.querySelector('.todo-count')!.textContent))
  await expect(count).toHaveText('0 items left')
  await button(page, 'Undo').click()
  await expect(count).toHaveText('10000 items left')
})

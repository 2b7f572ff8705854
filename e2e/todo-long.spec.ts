import type { Page } from '@playwright/test'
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

/** From now on, notes an element's text in each frame that has it. A look from outside could miss a passing state. */
async function film(page: Page, selector: string): Promise<() => Promise<string[]>> {
  const texts = await page.evaluateHandle((selector) => {
    const texts = new Set<string>()
    const look = (): void => {
      for (const element of document.querySelectorAll(selector)) texts.add(element.textContent)
      requestAnimationFrame(look)
    }
    look()
    return texts
  }, selector)
  return () => texts.evaluate((texts) => [...texts])
}

test('10,000 to-dos are windowed, load with a progress bar, and change in one undoable action', async ({
  visit,
}) => {
  test.setTimeout(600_000)
  const page = await visit()
  const count = page.locator('.todo-count')
  await paste(page, Array.from({ length: 10_000 }, (_, index) => `Item ${index + 1}`).join('\n'))
  await expect(count).toHaveText('10000 items left')
  await expect(page.getByText('Item 10000', { exact: true })).toBeInViewport()
  await expect(page.locator('.new-todo')).toBeInViewport()
  expect(await labels(page).count()).toBeLessThan(100)

  const guest = await visit(await createLink(page))
  await expect(status(page)).toHaveText('Synced')
  const bars = await film(guest, 'progress[aria-label=Loading]')
  await accept(guest)
  await expect(guest.locator('.todo-count')).toHaveText('10000 items left')
  expect(await bars()).toHaveLength(1)
  await expect(guest.locator('.byline').first()).toBeVisible()
  const overflow = await guest
    .locator('.todo-list li')
    .first()
    .evaluate((row) => row.scrollHeight - row.clientHeight)
  expect(overflow).toBe(0)
  await guest.close()

  // A page that was frozen throughout could not show a count between the two ends.
  const counts = await film(page, '.todo-count')
  await page.locator('.toggle-all').click()
  await expect(count).toHaveText('0 items left')
  expect(await counts()).toContainEqual(expect.stringMatching(/^[1-9]\d{0,3} /))
  await button(page, 'Undo').click()
  await expect(count).toHaveText('10000 items left')
})

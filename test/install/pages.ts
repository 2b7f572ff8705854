// What the apps in these tests have in common: a state, an Add button and a list.
import { expect, test as base, type Page } from '@playwright/test'

interface Fixtures {
  /**
   * Shows an app in a new profile, with `prepare` run on the blank page. A test fails if any page throws, or logs an
   * error or a warning.
   */
  open(
    address: string,
    query?: Record<string, string>,
    prepare?: (page: Page) => Promise<unknown>,
  ): Promise<Page>
}

export const test = base.extend<Fixtures>({
  async open({ browser }, use) {
    const complaints: string[] = []
    const pages: Page[] = []
    await use(async (address, query, prepare) => {
      const page = await browser.newPage()
      pages.push(page)
      page.on('pageerror', (error) => complaints.push(`${error.stack}`))
      page.on('console', (line) => /error|warning/.test(line.type()) && complaints.push(line.text()))
      await prepare?.(page)
      const search = query ? `?${new URLSearchParams(query)}` : ''
      // A script that a test holds back may hold back the load event too.
      await page.goto(new URL(search, `http://${address}`).href, { waitUntil: 'commit' })
      await expect(page.getByRole('heading')).toHaveText('ready')
      return page
    })
    await Promise.all(pages.map((page) => page.close()))
    expect(complaints).toEqual([])
  },
})

export const add = (page: Page) => page.getByRole('button', { name: 'Add' }).click()

/** Adds an item, and gives an invite link to the page's list. */
export async function share(page: Page): Promise<string> {
  await add(page)
  await page.getByRole('button', { name: 'Share' }).click()
  await expect(page.locator('output')).toContainText('#access=')
  return page.locator('output').innerText()
}

export async function allShow(pages: Page[], titles: string[]): Promise<void> {
  for (const page of pages) await expect(page.getByRole('listitem')).toHaveText(titles)
}

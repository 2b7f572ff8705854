import { fileURLToPath } from 'node:url'
import { AxeBuilder } from '@axe-core/playwright'
import { startRelay } from '@kith/relay'
import { test as base, expect, type Page } from '@playwright/test'

const test = base.extend<{ visit: (name: string, link?: string) => Promise<Page> }>({
  // Each visitor has a browser profile of their own. An uncaught error in any page fails the test.
  visit: async ({ browser }, use) => {
    const relay = await startRelay({
      port: 0,
      static: fileURLToPath(new URL('../apps/notes/dist', import.meta.url)),
    })
    const pages: Page[] = []
    const faults: string[] = []
    await use(async (name, link = relay.url.replace('ws', 'http')) => {
      const page = await (await browser.newContext()).newPage()
      pages.push(page)
      page.on('pageerror', (error) => faults.push(String(error.stack)))
      page.on(
        'console',
        (line) => /CodeMirror|Content.Security/.test(line.text()) && faults.push(line.text()),
      )
      await page.goto(link)
      await page.getByLabel('Your name').fill(name)
      await page.getByLabel('Your name').blur()
      return page
    })
    for (const page of pages) await page.context().close()
    await relay.close()
    expect(faults).toEqual([])
  },
})

const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true })
const editor = (page: Page) => page.getByRole('textbox', { name: 'Note' })
const lines = (page: Page) => page.locator('.cm-line')

async function type(page: Page, where: 'Home' | 'End', text: string) {
  await expect(editor(page)).not.toHaveAttribute('aria-readonly')
  await editor(page).press(`Control+${where}`)
  await page.keyboard.type(text)
}

/** The page hears of it a moment later, and until then its socket still sends. */
async function goOffline(page: Page) {
  await expect(page.locator('.status')).toHaveText('Synced')
  await page.context().setOffline(true)
  await expect(page.locator('.status')).toHaveText('Offline')
}

async function invite(page: Page, role: string) {
  if (!(await button(page, 'Create link').isVisible())) await button(page, 'Share').click()
  await page.getByLabel('Role').selectOption(role)
  await button(page, 'Create link').click()
  return page.getByLabel('Invite link').inputValue()
}

/** Checks a screen with axe at both widths and in both themes, and leaves a picture of each. */
async function inspect(page: Page, name: string) {
  for (const [width, colorScheme] of [
    [360, 'dark'],
    [1100, 'light'],
  ] as const) {
    await page.setViewportSize({ width, height: 640 })
    await page.emulateMedia({ colorScheme })
    const { violations } = await new AxeBuilder({ page }).analyze()
    expect(violations.filter(({ impact }) => impact === 'serious' || impact === 'critical')).toEqual([])
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width)
    await page.screenshot({ path: test.info().outputPath(`${name}-${width}.png`) })
  }
}

test('two people write together, apart, and undo only their own typing', async ({ visit }) => {
  const host = await visit('Host')
  await inspect(host, 'empty')
  await type(host, 'End', 'Picnic\nBring <b>bread</b>')
  const guest = await visit('Guest', await invite(host, 'writer'))
  await expect(guest.getByText('As a writer')).toBeVisible()
  await inspect(guest, 'invite')
  await button(guest, 'Accept').click()
  await expect(lines(guest)).toHaveText(['Picnic', 'Bring <b>bread</b>'])
  expect(guest.url()).not.toContain('access')

  await type(guest, 'End', ' and figs')
  await expect(lines(host)).toHaveText(['Picnic', 'Bring <b>bread</b> and figs'])
  await guest.keyboard.press('Control+Shift+ArrowLeft')
  await expect(host.locator('.selected')).toHaveText('figs')
  // In one edit, since a pause between two keys would end the step that Undo takes back below.
  await editor(host).press('Control+Home')
  await host.keyboard.insertText('Sunday ')
  await expect(host.locator('.selected')).toHaveText('figs')
  await expect(host.locator('.caret')).toHaveAttribute('data-name', 'Guest')
  await expect(guest.getByRole('list', { name: 'Here now' })).toHaveText('Host')
  await inspect(host, 'share')

  await goOffline(guest)
  await type(guest, 'End', '!')
  await expect(guest.locator('.status')).toHaveText('Offline, 1 waiting')
  await editor(host).press('Control+z')
  await expect(lines(host).first()).toHaveText('Picnic')
  await guest.context().setOffline(false)
  for (const page of [host, guest])
    await expect(lines(page)).toHaveText(['Picnic', 'Bring <b>bread</b> and figs!'])
  await guest.reload()
  await expect(lines(guest)).toHaveText(['Picnic', 'Bring <b>bread</b> and figs!'])
  await expect(guest.getByRole('link', { name: 'Picnic' })).toHaveAttribute('aria-current', 'page')
})

test('history names the authors and restores, and a reader can only look', async ({ visit }) => {
  const host = await visit('Host')
  await button(host, 'New note').click()
  await expect(host).toHaveURL(/\/doc\//)
  await type(host, 'End', 'First draft')
  const writer = await visit('Writer', await invite(host, 'writer'))
  const reader = await visit('Reader', await invite(host, 'reader'))
  for (const page of [writer, reader]) await button(page, 'Accept').click()
  await expect(lines(writer)).toHaveText(['First draft'])
  await type(writer, 'End', ', spoilt')
  for (const page of [host, reader]) await expect(lines(page)).toHaveText(['First draft, spoilt'])

  await expect(reader.getByText('Read only')).toBeVisible()
  await editor(reader).pressSequentially('no')
  await expect(lines(reader)).toHaveText(['First draft, spoilt'])
  await expect(button(reader, 'Share')).toHaveCount(0)
  await inspect(reader, 'reader')

  await button(host, 'History').click()
  await expect(host.locator('.versions strong').first()).toHaveText('Writer')
  await host.locator('.versions').getByRole('button', { name: 'Host' }).first().click()
  await expect(host.locator('.versions pre')).toHaveText('First draft')
  await inspect(host, 'history')
  await button(host, 'Restore').click()
  for (const page of [host, writer, reader]) await expect(lines(page)).toHaveText(['First draft'])
})

test('a removed writer is told, and gets their unsent typing back; a cut-off link says so', async ({
  visit,
}) => {
  const host = await visit('Host')
  await type(host, 'End', 'Plan')
  const link = await invite(host, 'writer')
  const guest = await visit('Guest', link.slice(0, -20))
  await expect(guest.getByRole('alert')).toContainText('cut off')
  await guest.goto(link)
  await button(guest, 'Accept').click()
  await expect(lines(guest)).toHaveText(['Plan'])
  await expect(button(host, 'Remove Guest')).toBeVisible()

  await goOffline(guest)
  await type(guest, 'End', ' B')
  await expect(guest.locator('.status')).toHaveText(/^Offline, \d waiting$/)
  await host.getByRole('button', { name: 'Remove' }).click()
  await expect(host.getByRole('button', { name: 'Remove' })).toHaveCount(0)
  await expect(host.locator('.status')).toHaveText('Synced')
  await guest.context().setOffline(false)
  await expect(guest.getByRole('alert')).toContainText('Access has ended')
  await expect(lines(guest)).toHaveText(['Plan'])
  await inspect(guest, 'removed')
  await guest.getByRole('link', { name: 'Open the copy' }).click()
  await expect(lines(guest)).toHaveText(['Plan B'])
  await expect(lines(host)).toHaveText(['Plan'])
})

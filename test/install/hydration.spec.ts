import { copyFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, type Page } from '@playwright/test'
import { root } from '../../scripts/run.mjs'
import { add, allShow } from './pages.js'
import { test } from './packed.js'

type Open = (prepare: (page: Page) => Promise<unknown>) => Promise<Page>

/** Holds back the lazy component's script until the rest of the page shows its data. */
async function hydratesLate(open: Open): Promise<void> {
  let release = (): void => {}
  const released = new Promise<void>((resolve) => (release = resolve))
  const page = await open(async (page) => {
    await page.route('**/favicon.ico', (route) => route.fulfill({ status: 204 }))
    await page.route(/\/Late\b/, (route) => released.then(() => route.continue()))
  })
  await expect(page.getByRole('button')).toBeDisabled()
  await expect(page.getByText('Waiting')).toBeVisible()
  const fromServer = await page.getByRole('button').elementHandle()

  release()
  await expect(page.locator('section p')).toHaveText([
    'prop: Trip',
    'opened late: Trip',
    'made late: has a URL',
    'item: milk',
    'count: 1',
    'peers: 0',
    'identity: did:key',
    'heard: Trip',
    'rows: 1',
  ])
  await expect(page.locator('b, i')).toHaveText(['Trip'])
  await allShow([page], ['milk'])
  await add(page)
  await allShow([page], ['milk', 'more milk'])
  await expect(page.getByText('rows: 2')).toBeVisible()
  expect(await fromServer!.evaluate((button) => button.isConnected)).toBe(true)
}

for (const mode of ['dev', 'build'] as const) {
  test(`in Solid 1.9 (${mode}), a part that hydrates late shows the data`, async ({ packed, open }) => {
    const address = await packed.box.vite(await packed.project('solid'), mode, '--config=late/vite.config.js')
    await hydratesLate((prepare) => open(address, undefined, prepare))
  })

  test(`in Solid 2 (${mode}), a part that hydrates late shows the data`, async ({ packed, open }) => {
    const app = await packed.project('solid-2')
    for (const file of ['Late.jsx', 'data.js'])
      copyFileSync(join(root, 'test/install/solid/late', file), join(app, 'src', file))
    const address = await packed.box.vite(app, mode)
    await hydratesLate((prepare) => open(address, undefined, prepare))
  })
}

test('a SvelteKit page that hydrates after its document is ready shows the data', async ({
  packed,
  open,
}) => {
  const address = `${await packed.box.vite(await packed.project('sveltekit'), 'dev')}/late`
  expect(await (await fetch(`http://${address}`)).text()).toContain('Waiting')
  const page = await open(address)
  await expect(page.locator('b, i')).toHaveText(['Trip'])
  await expect(page.getByLabel('Title')).toHaveValue('Trip')
  await expect(page.getByAltText('Cover')).toHaveAttribute('src', 'data:,Trip')
  await allShow([page], ['milk'])
  await add(page)
  await allShow([page], ['milk', 'eggs'])
})

import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import {
  accept,
  add,
  button,
  closeDialog,
  createLink,
  expect,
  heading,
  keptOffline,
  labels,
  row,
  status,
  test,
} from './todo-fixtures.js'

test('two people share a list by link, edit it apart, and agree', async ({ site, visit }) => {
  const owner = await visit()
  await add(owner, 'Buy oat milk', 'Water the ferns')
  const link = await createLink(owner)
  expect(link).toMatch(/\/doc\/automerge:\w+#access=.+/)

  const guest = await visit(link)
  await expect(guest.getByText('As a writer you can see and edit this list.')).toBeVisible()
  await expect(labels(guest)).toHaveCount(0)
  await accept(guest)
  await expect(labels(guest)).toHaveText(['Buy oat milk', 'Water the ferns'])

  await test.step('the secret is in neither the address bar nor the history', async () => {
    expect(guest.url()).toBe(link.split('#')[0])
    const session = await guest.context().newCDPSession(guest)
    const { entries } = await session.send('Page.getNavigationHistory')
    expect(entries.filter(({ url }) => url.includes('access'))).toEqual([])
  })

  await test.step('edits show live', async () => {
    await add(guest, 'Book the ferry')
    await row(owner, 'Book the ferry').locator('.toggle').check()
    await expect(row(guest, 'Book the ferry')).toHaveClass(/completed/)
    for (const page of [owner, guest]) await expect(status(page)).toHaveText('Synced')
  })

  await test.step('both edit offline, and agree afterwards', async () => {
    await site.stop()
    await expect(status(owner)).toHaveText('Offline, saved here')
    await add(owner, 'Pack the tent')
    await row(owner, 'Buy oat milk').locator('.toggle').check()
    await row(guest, 'Buy oat milk').locator('label').dblclick()
    await guest.locator('.edit').fill('Buy rye bread')
    await guest.keyboard.press('Enter')
    await expect(status(owner)).toHaveText('Offline, 2 changes waiting')
    await expect(status(guest)).toHaveText('Offline, 1 change waiting')
    await site.start()
  })

  const agreed = ['Buy rye bread', 'Water the ferns', 'Book the ferry', 'Pack the tent']
  for (const page of [owner, guest]) {
    await expect(labels(page)).toHaveText(agreed)
    await expect(status(page)).toHaveText('Synced')
    await page.reload()
    await expect(labels(page)).toHaveText(agreed)
    await expect(page.locator('.completed label')).toHaveText(['Buy rye bread', 'Book the ferry'])
  }

  await test.step('a reader sees a list that cannot be edited', async () => {
    const reader = await visit(await createLink(owner, { Role: 'Reader' }))
    await expect(reader.getByText('As a reader you can see this list, but not change it.')).toBeVisible()
    await accept(reader)
    await expect(labels(reader)).toHaveText(agreed)
    await labels(reader).first().dblclick()
    await expect(reader.locator('.todoapp').locator('button, input:enabled')).toHaveCount(0)
    await expect(button(reader, 'Share')).toHaveCount(0)
  })

  await test.step("the relay's store holds the list, but no readable to-do", async () => {
    const files = await readdir(site.store)
    const stored = Buffer.concat(await Promise.all(files.map((file) => readFile(join(site.store, file)))))
    // Grants are readable by design, and begin as every JWT does.
    expect(stored.includes('eyJ')).toBe(true)
    for (const text of [...agreed, 'Buy oat milk', link.split('=')[1]])
      expect(stored.includes(text)).toBe(false)
  })
})

test('sharing and copying work on an insecure origin', async ({ site, visit }) => {
  const origin = site.origin.replace('127.0.0.1', 'lan.test')
  await site.stop()
  await site.start({ publicUrl: origin })
  const owner = await visit(origin)
  expect(await owner.evaluate(() => 'clipboard' in navigator)).toBe(false)
  await add(owner, 'Fix the gate')

  await button(owner, 'Share').click()
  await button(owner, 'Create link').click()
  await button(owner, 'Copy').click()
  await expect(button(owner, 'Copied')).toBeVisible()
  const link = await owner.getByLabel('Invite link').inputValue()
  await closeDialog(owner)
  await owner.locator('.new-todo').press('ControlOrMeta+v')
  await expect(owner.locator('.new-todo')).toHaveValue(link)

  const guest = await accept(await visit(link))
  await add(guest, 'Oil the hinge')
  await expect(labels(owner)).toHaveText(['Fix the gate', 'Oil the hinge'])
})

test('the app can be installed, and opens with no network after one visit', async ({ site, visit }) => {
  const page = await visit(site.origin, { serviceWorkers: 'allow' })
  await add(page, 'Charge the lamp')
  const [address] = (await createLink(page)).split('#')
  await keptOffline(page)
  const session = await page.context().newCDPSession(page)
  const { installabilityErrors } = await session.send('Page.getInstallabilityErrors')
  expect(installabilityErrors.filter(({ errorId }) => errorId !== 'in-incognito')).toEqual([])
  await expect(status(page)).toHaveText('Synced')

  await site.stop()
  await session.send('Network.clearBrowserCache')
  await page.goto(address)
  await row(page, 'Charge the lamp').locator('.toggle').check()
  await expect(status(page)).toHaveText('Offline, 1 change waiting')
  await page.goto(`${site.origin}/settings`)
  await expect(heading(page)).toHaveText('Settings')
  await page.goto(`${site.origin}/restore`)
  await expect(heading(page)).toHaveText('Bring your lists here')
  await page.goto(site.origin)
  await expect(page.locator('.completed label')).toHaveText(['Charge the lamp'])
})

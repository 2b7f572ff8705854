import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { AxeBuilder } from '@axe-core/playwright'
import type { Client } from '@kith/core'
import { expect, type Page } from '@playwright/test'
import { build, type Rollup } from 'vite'
import { test as base } from './core-setup.js'

declare global {
  var mount: (client?: Client) => Promise<() => void>, unmount: () => void, blocked: string[]
}

const test = base.extend({
  built: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use) => {
      const outDir = mkdtempSync(join(tmpdir(), 'kith-inspector-'))
      const root = fileURLToPath(new URL('./inspector-page', import.meta.url))
      await build({ root, configFile: false, logLevel: 'error', build: { outDir } })
      await use(outDir)
      rmSync(outDir, { recursive: true, force: true })
    },
    { scope: 'worker', timeout: 120_000 },
  ],
})

const MARKUP = '<img src=x onerror="window.ran=1">'

const panel = (page: Page) => page.getByRole('complementary', { name: 'Kith inspector' })
const launcher = (page: Page) => page.getByRole('button', { name: 'Open the Kith inspector' })
const button = (page: Page, name: string | RegExp) => panel(page).getByRole('button', { name, exact: true })
const rows = (page: Page, name: string) => page.getByRole('list', { name, exact: true }).locator('> li')
const choose = (page: Page, text: string) => rows(page, 'spaces').filter({ hasText: text }).click()

/**
 * Checks a view with axe, and gives its markup. Views take turns at being narrow and dark. With KITH_SCREENS set, each is
 * checked both ways, and leaves its pictures.
 */
async function look(page: Page, name: string, isNarrow = false): Promise<string> {
  for (const narrow of process.env.KITH_SCREENS ? [true, false] : [isNarrow]) {
    await page.setViewportSize({ width: narrow ? 360 : 1100, height: 800 })
    await page.emulateMedia({ colorScheme: narrow ? 'dark' : 'light' })
    const { violations } = await new AxeBuilder({ page }).setLegacyMode().include('kith-inspector').analyze()
    expect(violations.filter(({ impact }) => impact === 'serious' || impact === 'critical')).toEqual([])
    const spills = (all: Element[]) => all.some((one) => one.scrollWidth > one.clientWidth)
    expect(await page.locator('.panel, .body').evaluateAll(spills)).toBe(false)
    if (process.env.KITH_SCREENS)
      await panel(page).screenshot({ path: test.info().outputPath(`${name}-${narrow ? 360 : 1100}.png`) })
  }
  await page.setViewportSize({ width: 1100, height: 800 })
  return panel(page).innerHTML()
}

test('it shows why a space has not synced, who did what, and no secret', async ({ site, profile }) => {
  const sync = `${site.sync}/?token=hunter2`
  const page = await site.tab(await profile(), { sync })
  const { link, did, secrets } = await page.evaluate(async (markup) => {
    window.blocked = []
    addEventListener('securitypolicyviolation', (event) => blocked.push(event.violatedDirective))
    const me = await kith.identity()
    await me.setProfile({ name: 'Ada' })
    window.list = kith.collection('todos')
    const link = await list.inviteLink('writer')
    const short = await list.inviteLink('reader', { short: true })
    const file = await list.files.add(new Blob(['x'.repeat(5000)]))
    const phrase = me.recoveryPhrase()
    list.put('first', { title: 'Water the fern', [markup]: markup })
    list.put('keys', { link, short, file, phrase })
    kith.workspace('team').doc(markup, { motto: '' }).set({ motto: 'Be kind' })
    await list.whenSynced()
    await mount()
    const secrets = [link.slice(-43), short.slice(-30), file.key, phrase.split(' ').slice(0, 3).join(' ')]
    return { link, did: me.did, secrets: [...secrets, 'eyJhbGci', 'hunter2'] }
  }, MARKUP)

  const bob = site.outsider()
  const bobDid = (await bob.identity()).did
  await (await bob.identity()).setProfile({ name: `Bob ${MARKUP}` })
  const theirs = bob.collectionFromUrl((await bob.acceptInvite(link)).docUrl)
  await theirs.whenSynced()
  theirs.put('bobs', { title: 'From Bob' })
  await theirs.whenSynced()
  const seen: string[] = []

  await launcher(page).press('Enter')
  await expect(panel(page)).toBeFocused()
  await expect(rows(page, 'spaces')).toHaveCount(3)
  seen.push(await look(page, 'spaces', true))
  await page.getByLabel('Find by name or URL').fill('todos')
  await expect(rows(page, 'spaces')).toHaveText([/^todos/])
  await page.keyboard.press('Tab')
  await page.keyboard.press('Enter')
  await expect(panel(page).getByRole('heading', { name: 'todos' })).toBeFocused()
  await expect(panel(page)).toContainText(`In sync with ${site.sync}.`)

  await button(page, 'Data').click()
  for (const name of [/^first/, /^keys/, /^file/, /^link/, /^short/, /^phrase/])
    await button(page, name).click()
  await expect(panel(page)).toContainText(`${MARKUP}: "${MARKUP}"`)
  await expect(panel(page)).toContainText('From Bob')
  await expect(panel(page)).toContainText('key: [hidden file key]')
  seen.push(await look(page, 'data'))

  // Ada removes Bob while she is offline, and so has not seen his last edit.
  await page.evaluate(() => client.disconnect())
  theirs.put('late', { title: 'Too late' })
  await theirs.whenSynced()
  await page.evaluate(async (did) => {
    list.put('offline', { title: 'On the train' })
    await list.revokeGrant(did)
  }, bobDid)
  await button(page, 'Sync').click()
  await expect(panel(page)).toContainText(/ is offline\. It lacks \d entries\./)
  await expect(rows(page, 'waiting').filter({ hasText: '1 edit in offline' })).toHaveCount(1)
  seen.push(await look(page, 'sync', true))
  await button(page, 'Servers').click()
  await expect(rows(page, 'links').first()).toContainText(`${site.sync}offline`)
  await expect(rows(page, 'waiting spaces')).toHaveText([/^todos/])
  seen.push(await look(page, 'servers'))
  await page.evaluate(() => client.connect())
  await expect(rows(page, 'links').first()).toContainText('connectedKindKith relay')
  await expect(rows(page, 'waiting spaces')).toHaveCount(0)

  await button(page, 'Spaces').click()
  await button(page, 'Void (1)').click()
  await expect(rows(page, 'void')).toHaveText([
    /1 edit in late.*Bob.*access was ended by .Ada.*Revoked the grant of .Bob/,
  ])
  seen.push(await look(page, 'void', true))
  await button(page, 'History').click()
  await expect(rows(page, 'history').filter({ hasText: '1 edit in bobs' })).toContainText(`Bob ${MARKUP}`)
  await expect(rows(page, 'history').last()).toContainText(/Created the space.Ada/)
  seen.push(await look(page, 'history'))
  await button(page, 'Members').click()
  await expect(rows(page, 'members')).toHaveText([
    new RegExp(`owner${did}.*created the space`),
    /was writer.*accepted the writer invite \w{8} from .Ada.*access was ended by .Ada/,
  ])
  seen.push(await look(page, 'members', true))

  await page.getByLabel('Find by name or URL').fill('')
  await choose(page, 'Workspace')
  await button(page, 'Data').click()
  await expect(button(page, MARKUP)).toBeVisible()
  await expect(panel(page)).toContainText('motto: "Be kind"')
  await button(page, 'Sync').click()
  await expect(panel(page)).toContainText('This space is private, so it stays on this device.')
  await button(page, 'Storage').click()
  await expect(panel(page).getByRole('row', { name: /^todos/ })).toContainText(/kB.*5\.\d kB\d+\.\d kB$/)
  seen.push(await look(page, 'storage'))

  for (const secret of secrets) expect(seen.join()).not.toContain(secret)
  expect(seen.join()).not.toContain('<img src=x onerror="window.ran=1">')
  expect(await page.evaluate(() => [blocked, 'ran' in window])).toEqual([[], false])
  await expect(panel(page)).toHaveCSS('position', 'fixed')
  await page.keyboard.press('Escape')
  await expect(launcher(page)).toBeFocused()
})

test('it follows a client through its life, and pages what is large', async ({ site, profile }) => {
  const page = await (await profile()).newPage()
  await page.goto(site.origin)
  await page.evaluate(async () => void (window.unmount = await mount()))
  await launcher(page).click()
  await expect(panel(page)).toContainText('Kith has not been started.')
  await site.start(page)
  await expect(rows(page, 'spaces')).toHaveCount(1)
  await page.evaluate(async () => {
    const team = kith.workspace('team')
    const cards = team.collection('cards')
    await cards.whenReady()
    for (let n = 1; n <= 10_000; n++)
      cards.add({ title: `Card ${n}`, text: n > 1 ? '' : 'la '.repeat(100_000) })
    await cards.flush()
    await client.close()
  })
  await expect(panel(page)).toContainText('The client has been closed.')
  await page.evaluate(() => unmount())
  await expect(page.locator('kith-inspector')).toHaveCount(0)

  await page.evaluate(() => mount((window.client = kith.createClient())).then(() => {}))
  await launcher(page).click()
  await choose(page, 'not open')
  await expect(panel(page)).toContainText('No server is set')
  await button(page, 'Data').click()
  await expect(panel(page)).toContainText('1–50 of 10,000')
  await button(page, /title: "Card 1"/).click()
  await button(page, /^text/).click()
  await expect(panel(page)).toContainText('1–4,000 of 300,000')
  if (process.env.KITH_SCREENS) await look(page, 'workspace')
  await button(page, 'Last').last().click()
  await expect(panel(page)).toContainText('Card 10000')
  expect(await panel(page).locator('*').count()).toBeLessThan(400)

  await page.evaluate(async () => (await client.identity()).signOut({ discard: true }))
  await expect(rows(page, 'spaces')).toHaveText([/^Identity index/])
  await expect(panel(page)).not.toContainText('Card')
})

test('an app that does not import it ships none of it', async () => {
  const root = fileURLToPath(new URL('./core-page', import.meta.url))
  const built = await build({
    root,
    configFile: false,
    logLevel: 'error',
    build: { write: false, minify: false },
  })
  const modules = (built as Rollup.RollupOutput).output.flatMap((file) =>
    file.type === 'chunk' ? file.moduleIds : [],
  )
  expect(modules.filter((id) => id.includes('core/dist/client/'))).not.toEqual([])
  expect(modules.filter((id) => /core\/dist\/inspection\/|inspector\/dist\//.test(id))).toEqual([])
})

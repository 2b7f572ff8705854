// Follows the manual's first steps as they are written. Only the ports are other ones.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '@playwright/test'
import { manifestOf } from '../../scripts/packages.mjs'
import { root } from '../../scripts/run.mjs'
import { allShow } from './pages.js'
import { Sandbox } from './project.js'

const PNPM = 'pnpm@12.30.1'

const blocksOf = (page: string, language: string): string[] =>
  [...readFileSync(join(root, 'docs', page), 'utf8').matchAll(/^```(\w+)\n([^]*?)^```/gm)].flatMap(
    ([, found, code]) => (found === language ? code : []),
  )

let box: Sandbox
test.beforeEach(() => {
  box = new Sandbox()
  symlinkSync(root, join(box.folder, 'kith'), 'junction')
})
test.afterEach(() => box.remove())

test('Getting started gives a list that two browsers share', async ({ browser }) => {
  const [setUp, start] = blocksOf('getting-started.md', 'sh')
  await box.run(box.folder, 'sh', '-ec', setUp)
  const app = join(box.folder, 'groceries')
  const [relay, dev] = start.trim().split('\n')
  const sync = await box.shell(app, `${relay} --port=0`)
  for (const code of blocksOf('getting-started.md', 'svelte'))
    writeFileSync(join(app, /<!-- (.*) -->/.exec(code)![1]), code.replace('localhost:3030', sync))
  const address = await box.shell(app, `${dev} -- --host=127.0.0.1 --port=0`)

  const [owner, guest] = [await browser.newPage(), await browser.newPage()]
  const add = async (page, text) => (await page.getByRole('textbox').fill(text), page.keyboard.press('Enter'))
  await owner.goto(`http://${address}`)
  await add(owner, 'milk')
  await owner.getByRole('button', { name: 'Share' }).click()
  await expect(owner.locator('output')).toContainText('#access=')
  await guest.goto(await owner.locator('output').innerText())
  await add(guest, 'eggs')
  await allShow([owner, guest], ['milk', 'eggs'])
  await Promise.all([owner.close(), guest.close()])
})

test('pnpm installs the tarballs', async () => {
  const [pack, add] = blocksOf('install.md', 'sh')
  const app = join(box.folder, 'app')
  mkdirSync(app)
  writeFileSync(join(app, 'package.json'), '{ "type": "module" }')
  await box.run(app, 'sh', '-ec', `${pack.split('\n')[0]}\n${add.replace(/^pnpm/, `npx --yes ${PNPM}`)}`)
  expect(await box.run(app, 'node_modules/.bin/kith', '--version')).toBe(manifestOf('cli').version)
  const script = `import { createClient } from '@kith/core'
    const [ada, bob] = [1, 2].map(() => createClient({ sync: process.argv[1] }))
    const { docUrl } = await bob.acceptInvite(await ada.createDoc({ title: 'Picnic' }).inviteLink('reader'))
    const plan = bob.docFromUrl(docUrl)
    await plan.whenReady()
    console.log(plan.data.title)
    await Promise.all([ada.close(), bob.close()])`
  const sync = `ws://${await box.shell(app, 'node_modules/.bin/kith relay --port=0')}`
  expect(await box.run(app, process.execPath, '--input-type=module', '--eval', script, sync)).toBe('Picnic')
})

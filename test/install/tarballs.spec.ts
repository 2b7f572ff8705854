import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from '@playwright/test'
import { add, allShow, share } from './pages.js'
import { test } from './packed.js'
import type { Sandbox } from './project.js'

let box: Sandbox
let kit: string, solid: string, node: string, plainPage: string

test.beforeAll(async ({ packed }) => {
  box = packed.box
  node = await packed.project('node')
  solid = await packed.project('solid')
  kit = await packed.project('sveltekit')
  plainPage = packed.plainPage
})

/** The server's page is the same for everyone: no data and no identity. */
async function expectInert(address: string): Promise<void> {
  const html = await (await fetch(`http://${address}/`)).text()
  expect(html).toContain('<h1>loading</h1>')
  expect(html).toContain('nobody')
}

test('built SvelteKit and Solid apps, a plain page and a Node script share a list', async ({ open }) => {
  await box.run(kit, process.execPath, 'node_modules/vite/bin/vite.js', 'build')
  const listen = `import { createServer } from 'node:http'; import { handler } from './build/handler.js'
    const server = createServer(handler).listen(0, '127.0.0.1', () => console.log('127.0.0.1:' + server.address().port))`
  const address = await box.serve(kit, ['--input-type=module', '--eval', listen])
  const owner = await open(address)
  const invite = await share(owner)

  const guest = await open(await box.vite(solid, 'build'), { invite })
  await add(guest)
  await allShow([owner, guest], ['svelte', 'solid'])
  await guest.getByRole('textbox').last().press('End')
  await guest.keyboard.type(' rows')
  await allShow([owner, guest], ['svelte', 'solid rows'])
  await expect(guest.getByRole('textbox').last()).toBeFocused()

  const plain = await open(plainPage, { invite, sync: box.sync })
  await add(plain)
  await allShow([owner, guest, plain], ['svelte', 'solid rows', 'html'])
  expect(await box.run(node, process.execPath, 'join.js', box.sync, invite)).toBe(
    'svelte solid rows html node',
  )
  await allShow([owner, guest, plain], ['svelte', 'solid rows', 'html', 'node'])

  await owner.getByLabel('Search').fill('l')
  await allShow([owner], ['svelte', 'solid rows', 'html'])
  await expect(owner.getByText('did:key:')).toBeVisible()
  await expectInert(address)
})

test('the same apps share a list from their dev servers, through a hot reload', async ({ open }) => {
  const address = await box.vite(kit, 'dev')
  await expectInert(address)
  const owner = await open(address)
  const guest = await open(await box.vite(solid, 'dev'), { invite: await share(owner) })
  await guest.getByRole('textbox').fill('edited')
  await allShow([owner, guest], ['edited'])

  await owner.evaluate(() => (document.title = 'not reloaded'))
  const data = join(kit, 'src/lib/data.js')
  writeFileSync(data, readFileSync(data, 'utf8').replace('first', 'second'))
  await expect(owner.getByText('second')).toBeVisible()
  await add(owner)
  await allShow([owner, guest], ['edited', 'svelte'])
  await expect(owner).toHaveTitle('not reloaded')
})

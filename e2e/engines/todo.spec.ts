import { expect } from '@playwright/test'
import { test } from './fixtures.js'
import { KEY, type Tab } from './tab.js'

const ROWS = '.todo-list li'
const labels = (tab: Tab) => tab.texts(`${ROWS} label`)
const done = (tab: Tab) => tab.texts('.completed label')
const status = (tab: Tab) => tab.texts('.sync-status')
const toggle = (tab: Tab, text: string) => tab.click(ROWS, text, { part: '.toggle' })

async function add(tab: Tab, text: string): Promise<void> {
  await tab.click('.new-todo')
  await tab.type(text + KEY.enter)
  await labels(tab).toContain(text)
}

async function createLink(tab: Tab): Promise<string> {
  await tab.click('button', 'Share')
  await tab.click('dialog button', 'Create link')
  const read = () => tab.run(() => document.querySelector<HTMLInputElement>('dialog [readonly]')?.value ?? '')
  await expect.poll(read).toContain('#access=')
  const link = await read()
  await tab.type(KEY.escape)
  await tab.texts('dialog').toEqual([])
  return link
}

// One story, because starting a browser takes longer than any of its steps.
test('two people share a list, edit it apart, reload, and work in two tabs', async ({ site, person }) => {
  const [owner, guest] = [await person(), await person()]

  await test.step('a link shares the list', async () => {
    await owner.goto(site.origin)
    await add(owner, 'milk')
    const link = await createLink(owner)
    await guest.goto(link)
    await guest.click('button', 'Accept')
    await labels(guest).toEqual(['milk'])
    expect(await guest.run(() => location.href)).toBe(link.split('#')[0])
  })

  await test.step('edits show live', async () => {
    await add(guest, 'ferry')
    await toggle(owner, 'ferry')
    await done(guest).toEqual(['ferry'])
    for (const tab of [owner, guest]) await status(tab).toEqual(['Synced'])
  })

  await test.step('both edit offline, and a reload keeps what is unsent', async () => {
    for (const tab of [owner, guest])
      await expect.poll(() => tab.run(() => navigator.serviceWorker.controller?.state)).toBe('activated')
    await site.stop()
    await add(owner, 'tent')
    await guest.click(ROWS, 'milk', { part: 'label', times: 2 })
    await guest.texts('.editing').toHaveLength(1)
    await guest.type(`${KEY.end}shake${KEY.enter}`)
    for (const tab of [owner, guest]) {
      await status(tab).toEqual([`Offline, ${tab === owner ? '1 change' : '5 changes'} waiting`])
      await tab.reload()
    }
    await labels(owner).toEqual(['milk', 'ferry', 'tent'])
    await labels(guest).toEqual(['milkshake', 'ferry'])
  })

  await test.step('two tabs stay in step with no relay, and one uploads what the other left', async () => {
    const second = await (await owner.another()).goto(site.origin)
    await labels(second).toEqual(['milk', 'ferry', 'tent'])
    await toggle(owner, 'tent')
    await done(second).toEqual(['ferry', 'tent'])
    await add(second, 'stove')
    await labels(owner).toContain('stove')
    await second.close()
    await site.start()
  })

  await test.step('they agree, also after a reload', async () => {
    for (const tab of [owner, guest]) {
      await labels(tab).toEqual(['milkshake', 'ferry', 'tent', 'stove'])
      await status(tab).toEqual(['Synced'])
      await tab.reload()
      await labels(tab).toEqual(['milkshake', 'ferry', 'tent', 'stove'])
      await done(tab).toEqual(['ferry', 'tent'])
    }
  })
})

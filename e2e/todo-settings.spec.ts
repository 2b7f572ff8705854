import { readFile } from 'node:fs/promises'
import type { Page } from '@playwright/test'
import {
  accept,
  add,
  addPhoto,
  button,
  chooseName,
  createLink,
  expect,
  heading,
  labels,
  newList,
  row,
  status,
  test,
} from './todo-fixtures.js'

const openSettings = (page: Page) => page.getByRole('link', { name: /Settings/ }).click()

async function usePhrase(page: Page, phrase: string): Promise<void> {
  await page.getByLabel('Phrase from your other device').fill(phrase)
  await button(page, 'Use this phrase').click()
}

async function restore(page: Page, buffer: Buffer): Promise<void> {
  const chooser = page.waitForEvent('filechooser')
  await button(page, 'Restore a backup').click()
  await (await chooser).setFiles({ name: 'list.kith', mimeType: 'application/octet-stream', buffer })
}

test('the recovery phrase brings own and joined lists to another device', async ({ site, visit }) => {
  const friend = await visit()
  await add(friend, 'From a friend')
  const laptop = await accept(await visit(await createLink(friend)), 'Traveller')
  await expect(labels(laptop)).toHaveText(['From a friend'])
  await newList(laptop, 'Garden')
  await add(laptop, 'Sow the beans')
  await laptop.getByRole('link', { name: 'My to-dos' }).click()
  await expect(heading(laptop)).toHaveText('My to-dos')
  await add(laptop, 'Never shared')
  await openSettings(laptop)
  await button(laptop, 'Show recovery phrase').click()
  const phrase = await laptop.getByLabel('Your 24 words').inputValue()

  const phone = await visit(`${site.origin}/settings`)
  await usePhrase(phone, phrase.replace(/^(\w+ \w+ )\w+/, '$1zzzz'))
  await expect(phone.getByRole('alert')).toContainText(/word 3/i)
  await usePhrase(phone, phrase.toUpperCase().replaceAll(' ', '\n'))
  await expect(labels(phone)).toHaveText(['Never shared'])
  await expect(phone.getByRole('link', { name: /Settings/ })).toContainText('Traveller')
  await phone.getByRole('link', { name: 'Garden' }).click()
  await expect(labels(phone)).toHaveText(['Sow the beans'])
  await phone.getByRole('link', { name: 'Our to-dos' }).click()
  await expect(labels(phone)).toHaveText(['From a friend'])
  await add(phone, 'From the phone')
  await expect(row(friend, 'From the phone').locator('.byline')).toContainText('Traveller')
})

test('a backup restores a list and its photo in a new profile, and a damaged one is refused', async ({
  site,
  visit,
}) => {
  const page = await visit()
  await chooseName(page, 'Keeper')
  await newList(page, 'Attic')
  await add(page, 'Frame the map')
  await addPhoto(page, 'Frame the map')
  await expect(status(page)).toHaveText('Synced')
  await openSettings(page)
  const download = page.waitForEvent('download')
  await button(page, 'Download Attic').click()
  expect((await download).suggestedFilename()).toBe('Attic.kith')
  const backup = await readFile(await (await download).path())

  const fresh = await visit(`${site.origin}/settings`)
  await restore(fresh, backup.subarray(0, -40))
  await expect(fresh.getByRole('alert')).toContainText(/backup/)
  await restore(fresh, backup)
  await expect(heading(fresh)).toHaveText('Attic')
  await expect(row(fresh, 'Frame the map').locator('img')).toHaveJSProperty('naturalWidth', 1600)
  await add(fresh, 'Dust the trunk')
})

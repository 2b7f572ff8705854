import { createClient, type Collection } from '@kith/core'
import type { Page } from '@playwright/test'
import {
  accept,
  add,
  button,
  closeDialog,
  createLink,
  expect,
  expectAccessible,
  heading,
  labels,
  shoot,
  status,
  test as base,
} from './todo-fixtures.js'

type Client = ReturnType<typeof createClient>

interface Person {
  client: Client
  did: string
  list: Collection<Record<string, unknown>>
}

/** `person` is someone without a browser, who makes a list or joins one by a link. */
const test = base.extend<{ person: (name: string, link?: string) => Promise<Person> }>({
  person: async ({ site }, use) => {
    const clients: Client[] = []
    await use(async (name, link) => {
      const client = createClient({ sync: site.origin, inviteBase: site.origin })
      clients.push(client)
      const me = await client.identity()
      const { did } = me
      await me.setProfile({ name })
      const list: Person['list'] = link
        ? client.collectionFromUrl((await client.acceptInvite(link)).docUrl)
        : client.createCollection()
      await (link ? list.whenSynced() : list.whenReady())
      return { client, did, list }
    })
    await Promise.all(clients.map((client) => client.close()))
  },
})

const notices = (page: Page) => page.locator('section > .access-notice')
const inDialog = (page: Page) => (name: RegExp | string) =>
  page.getByRole('dialog').getByRole('group', { name })
const roleOf = ({ list }: Person, { did }: Person) =>
  list.grants.find(({ recipientDid }) => recipientDid === did)?.role

async function linkBy({ list }: Person, role: 'reader' | 'writer' | 'admin'): Promise<string> {
  const link = await list.inviteLink(role)
  await list.whenSynced()
  return link
}

test('an admin is told who was set aside, and lets them in or dismisses it', async ({ visit, person }) => {
  const owner = await person('Host')
  const link = await linkBy(owner, 'writer')
  const [{ id }] = owner.list.invites
  const reader = await person('Taster', await linkBy(owner, 'reader'))
  const page = await accept(
    await visit(await linkBy(owner, 'admin'), { viewport: { width: 360, height: 720 } }),
  )
  await add(page, 'Lay the table')
  await expect(status(page)).toHaveText('Synced')
  await owner.list.grant(reader.did, 'reader', { expires: '30d' })
  await owner.list.whenSynced()
  const { expiresAt } = owner.list.grants.find(({ recipientDid }) => recipientDid === reader.did)!

  owner.client.disconnect()
  await owner.list.closeInvite(id)
  const [cook, stranger] = [await person('<b>Cook</b>', link), await person('Stranger', link)]
  cook.list.add({ kind: 'todo', text: 'Peel the pears' })
  await reader.client.acceptInvite(link)
  await reader.list.whenSynced()
  await button(page, 'Share').click()
  for (const name of ['<b>Cook</b>', 'Stranger', 'Taster'])
    await expect(page.getByLabel(`Role of ${name}`)).toHaveValue('writer')
  await closeDialog(page)
  await expect(labels(page)).toHaveCount(2)
  owner.client.connect()

  await expect(button(page, 'Show all 3 notices')).toBeVisible()
  await expect(notices(page)).toHaveCount(1)
  await expect(labels(page)).toHaveText(['Lay the table'])
  await expect(labels(page)).toBeInViewport()
  await expectAccessible(page)
  await shoot(page, 'set-aside')

  await button(page, 'Show all 3 notices').click()
  const notice = inDialog(page)
  await expect(notice('Cook').locator('p')).toHaveText(
    '<b>Cook</b> joined by a link that was being closed, and so has no access. You can let them in as a writer.',
  )
  await shoot(page, 'all-notices')
  await notice(/^Taster .* is still a reader/)
    .getByRole('button', { name: 'Dismiss' })
    .click()
  await notice('Stranger').getByRole('button', { name: 'Dismiss' }).click()
  await notice('Cook').getByRole('button', { name: 'Let in' }).click()
  await expect(page.locator('dialog, .access-notice')).toHaveCount(0)
  await expect(labels(page)).toHaveText(['Lay the table', 'Peel the pears'])
  await expect.poll(() => owner.list.setAside).toEqual([])
  expect([cook, stranger].map((one) => roleOf(owner, one))).toEqual(['writer', undefined])
  expect(owner.list.grants).toContainEqual(
    expect.objectContaining({ recipientDid: reader.did, role: 'reader', expiresAt }),
  )
  expect(owner.list.invites.map(({ role }) => role)).toContain('admin')
})

test('an admin is told whose removal was undone, and removes or keeps them', async ({ visit, person }) => {
  const page = await visit()
  await add(page, 'Lay the table')
  const admin = await person('Steward', await createLink(page, { Role: 'Admin' }))
  const link = await linkBy(admin, 'writer')
  const [cook, baker] = [await person('Cook', link), await person('Baker', link)]
  await admin.list.whenSynced()
  admin.client.disconnect()
  for (const { did } of [cook, baker]) await admin.list.revokeGrant(did)
  await button(page, 'Share').click()
  for (const [one, name] of [
    [cook, 'Cook'],
    [baker, 'Baker'],
  ] as const) {
    await page.getByLabel(`Role of ${name}`).selectOption('admin')
    await expect.poll(() => one.list.role).toBe('admin')
  }
  await closeDialog(page)
  admin.client.connect()

  await expect(button(page, 'Show all 2 notices')).toBeVisible()
  await shoot(page, 'undone')
  await button(page, 'Show all 2 notices').click()
  const notice = inDialog(page)
  await expect(notice('Cook').locator('p')).toHaveText(
    'Steward removed Cook, but that did not hold: they still have access.',
  )
  await notice('Baker').getByRole('button', { name: 'Keep' }).click()
  await notice('Cook').getByRole('button', { name: 'Remove again' }).click()
  await button(page, 'Remove').click()
  await expect(notices(page)).toHaveCount(0)
  await expect.poll(() => [cook.list.role, admin.list.undoneRemovals]).toEqual([null, []])
  expect(roleOf(admin, baker)).toBe('admin')
})

test('a remover gets only the buttons that they may use, and none once they are no admin', async ({
  visit,
  person,
}) => {
  const owner = await person('Host')
  const cook = await person('Cook', await linkBy(owner, 'writer'))
  const page = await accept(await visit(await linkBy(owner, 'admin')), 'Steward')
  await button(page, 'Share').click()
  await expect(button(page, 'Remove Cook')).toBeVisible()
  await expect(status(page)).toHaveText('Synced')
  await owner.list.whenSynced()
  const { recipientDid: steward } = owner.list.grants.find(({ role }) => role === 'admin')!

  owner.client.disconnect()
  await owner.list.grant(cook.did, 'admin')
  await button(page, 'Remove Cook').click()
  await button(page, 'Remove').click()
  await expect(button(page, 'Remove')).toHaveCount(0)
  await expect.poll(() => cook.list.role).toBeNull()
  await closeDialog(page)
  owner.client.connect()
  const sentence = 'You removed Cook, but that did not hold: they still have access.'
  await expect(notices(page).locator('p')).toHaveText([sentence])
  await expect(notices(page).getByRole('button')).toHaveText(['Keep'])

  await owner.list.grant(steward, 'writer')
  await expect(button(page, 'People')).toBeVisible()
  await expect(notices(page)).toHaveText([sentence])
  await owner.list.revokeGrant(steward)
  await expect(heading(page)).toHaveText('You were removed from this list')
  await expect(notices(page)).toHaveText([sentence])
  await shoot(page, 'former-admin')
})

import { buildReleaseOne } from '../scripts/release-1.mjs'
import {
  accept,
  button,
  expect,
  heading,
  labels,
  row,
  settingsLink,
  test,
  usePhrase,
} from './todo-fixtures.js'

test("lists, names and links that release 1's app made still open", async ({ site, visit }) => {
  const { core } = await import(await buildReleaseOne())
  const config = { sync: site.origin, inviteBase: site.origin, backup: true }
  const [host, cook] = [core.createClient(config), core.createClient(config)]
  let link: string, phrase: string
  try {
    // These are the writes of that release's app.
    const list = host.createCollection()
    list.add({ kind: 'title', text: 'Supper' })
    list.add({ kind: 'todo', text: 'Lay the table', completed: false })
    list.add({ kind: 'name', did: (await host.identity()).did, text: 'Host' })
    link = await list.inviteLink('writer')
    await list.whenSynced()

    const me = await cook.identity()
    phrase = me.recoveryPhrase()
    const joined = cook.collectionFromUrl((await cook.acceptInvite(link)).docUrl)
    await joined.whenSynced()
    joined.add({ kind: 'name', did: me.did, text: 'Cook' })
    joined.add({ kind: 'todo', text: 'Peel the pears', completed: false })
    const first = cook.collection('todos')
    first.add({ kind: 'todo', text: 'Sharpen the knives', completed: false })
    const profile = cook.doc('profile', { name: '', joined: {} })
    profile.change((data: any) => ((data.name = 'Chef'), (data.joined[list.url] = true)))
    for (const space of [joined, first, profile]) await space.whenSynced()
  } finally {
    await Promise.all([host.close(), cook.close()])
  }

  const guest = await visit(link)
  await expect(heading(guest)).toHaveText('You are invited to a list')
  await expect(heading(await accept(guest))).toHaveText('Supper')
  await expect(row(guest, 'Lay the table').locator('.byline')).toContainText('Host')
  await expect(row(guest, 'Peel the pears').locator('.byline')).toContainText('Cook')

  const page = await visit(`${site.origin}/restore`)
  await usePhrase(page, phrase)
  await expect(labels(page)).toHaveText(['Sharpen the knives'])
  await expect(settingsLink(page)).toContainText('Chef')
  await page.getByRole('link', { name: 'Supper' }).click()
  await expect(labels(page)).toHaveText(['Lay the table', 'Peel the pears'])
  // The name has become a profile, which counts before the row.
  await button(guest, 'People').click()
  await expect(guest.locator('.members')).toContainText('Chef')
})

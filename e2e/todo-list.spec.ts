import {
  accept,
  add,
  addPhoto,
  button,
  choosePhoto,
  createLink,
  expect,
  heading,
  labels,
  newList,
  paste,
  row,
  status,
  test,
} from './todo-fixtures.js'

test("TodoMVC's behaviour", async ({ visit }) => {
  const page = await visit()
  await expect(page.locator('.new-todo')).toBeFocused()
  await expect(page.locator('.main, .footer')).toHaveCount(0)
  await page.keyboard.type('  one  \n   \ntwo\nthree\n')
  await expect.poll(() => labels(page).allTextContents()).toEqual(['one', 'two', 'three'])
  await expect(page.locator('.todo-count')).toHaveText('3 items left')
  await expect(page.locator('.clear-completed')).toHaveCount(0)

  await page.locator('.toggle-all').check()
  await expect(page.locator('.completed')).toHaveCount(3)
  await row(page, 'two').locator('.toggle').uncheck()
  await expect(page.locator('.toggle-all')).not.toBeChecked()
  await expect(page.locator('.todo-count')).toHaveText('1 item left')

  await page.getByRole('link', { name: 'Active' }).click()
  await expect(labels(page)).toHaveText(['two'])
  await page.getByRole('link', { name: 'Completed' }).click()
  await expect(page).toHaveURL(/#\/completed$/)
  await expect(status(page)).toHaveText('Synced')
  await page.reload()
  await expect(labels(page)).toHaveText(['one', 'three'])
  await expect(page.locator('.filters .selected')).toHaveText('Completed')
  await page.goBack()
  await expect(labels(page)).toHaveText(['two'])
  await page.getByRole('link', { name: 'All', exact: true }).click()

  const edit = async (from: string, to: string, key: string) => {
    await row(page, from).locator('label').dblclick()
    await expect(page.locator('.editing .edit')).toHaveValue(from)
    await page.locator('.edit').fill(to)
    await page.keyboard.press(key)
    await expect(page.locator('.editing')).toHaveCount(0)
  }
  await edit('two', 'dropped', 'Escape')
  await edit('two', ' second ', 'Enter')
  await edit('one', 'first', 'Tab')
  await edit('three', '', 'Enter')
  await expect.poll(() => labels(page).allTextContents()).toEqual(['first', 'second'])

  await button(page, 'Clear completed').click()
  await expect(labels(page)).toHaveText(['second'])
  await row(page, 'second').hover()
  await page.locator('.destroy').click()
  await expect(page.getByText('Nothing to do yet')).toBeVisible()
})

test('pasting, reordering and undo, as another person sees them', async ({ visit }) => {
  const page = await visit()
  await paste(page, '- apples\r\n\r\n2. bread\n  cheese  \n')
  await expect(labels(page)).toHaveText(['apples', 'bread', 'cheese'])
  // The reader's name is recorded by this device, and Undo must pass over that.
  const other = await accept(await visit(await createLink(page, { Role: 'Reader' })), 'Reader')
  await expect(page.locator('.here-now')).toHaveText('Reader is here')
  const expectOrder = async (...texts: string[]) => {
    for (const each of [page, other]) await expect(labels(each)).toHaveText(texts)
  }

  await row(page, 'apples').locator('.grip').dragTo(row(page, 'cheese'))
  await expectOrder('bread', 'cheese', 'apples')
  const grip = row(page, 'bread').getByRole('button', { name: 'Reorder' })
  await grip.focus()
  await page.keyboard.press('ArrowDown')
  await expectOrder('cheese', 'bread', 'apples')
  await expect(grip).toBeFocused()
  await page.keyboard.press('ArrowDown')
  await expectOrder('cheese', 'apples', 'bread')

  await page.locator('.toggle-all').check()
  await button(page, 'Clear completed').click()
  await expectOrder()
  await button(page, 'Undo').click()
  await expect(other.locator('.completed')).toHaveCount(3)
  await page.keyboard.press('ControlOrMeta+z')
  await expect(other.locator('.todo-count')).toHaveText('3 items left')
  for (let moves = 0; moves < 3; moves++) await button(page, 'Undo').click()
  await expectOrder('apples', 'bread', 'cheese')
  await button(page, 'Undo').click()
  await expectOrder()
  await expect(button(page, 'Undo')).toBeDisabled()
  await button(page, 'Redo').click()
  await expectOrder('apples', 'bread', 'cheese')
})

test("an input method's Enter saves nothing, and a word processor's list is pasted as its items", async ({
  visit,
}) => {
  const page = await visit()
  await paste(page, '\ufeff·\tmilk\v– eggs\r\n◦\u00a0tea\u0085+ rye')
  await expect(labels(page)).toHaveText(['milk', 'eggs', 'tea', 'rye'])
  const composeIn = async (field: string) => {
    await page.locator(field).fill('ほ')
    await page.locator(field).dispatchEvent('keydown', { key: 'Enter', keyCode: 229 })
    await expect(page.locator(field)).toHaveValue('ほ')
    await page.locator(field).fill('本')
    await page.keyboard.press('Enter')
  }
  await composeIn('.new-todo')
  await row(page, 'milk').locator('label').dblclick()
  await composeIn('.edit')
  await expect(labels(page)).toHaveText(['本', 'eggs', 'tea', 'rye', '本'])
})

test('lists are named, renamed, left and deleted, and markup stays text', async ({ visit }) => {
  const markup = '<img src=x onerror=alert(1)>'
  const owner = await visit()
  await add(owner, 'Private errand')
  await newList(owner, markup)
  await add(owner, markup)
  const link = await createLink(owner)
  const guest = await accept(await visit(link), markup)
  await expect(heading(guest)).toHaveText(markup)
  await expect(labels(guest)).toHaveText([markup])
  await expect(owner.locator('.here-now')).toHaveText(`${markup} is here`)
  for (const page of [owner, guest]) await expect(page.locator('img[src=x]')).toHaveCount(0)

  await button(guest, 'List options').click()
  await guest.getByLabel('Title').fill('Camping')
  await button(guest, 'Rename').click()
  await expect(owner.getByRole('navigation').getByRole('link')).toHaveText([/My to-dos/, /Camping/])

  await button(guest, 'List options').click()
  await button(guest, 'Leave list').click()
  await button(guest, 'Leave').click()
  await expect(heading(guest)).toHaveText('My to-dos')
  await expect(guest.getByRole('navigation').getByRole('link')).toHaveCount(1)

  const third = await accept(await visit(await createLink(owner)))
  await expect(heading(third)).toHaveText('Camping')
  await button(owner, 'List options').click()
  await button(owner, 'Delete list').click()
  await owner.getByRole('dialog').getByRole('button', { name: 'Delete', exact: true }).click()
  await expect(labels(owner)).toHaveText(['Private errand'])
  await expect(heading(third)).toHaveText('This list was deleted')
})

test('a photo reaches the others, and a file that is no picture is refused', async ({ visit }) => {
  const owner = await visit()
  await add(owner, 'Find this beach')
  await choosePhoto(owner, 'Find this beach', Buffer.from('not a picture'))
  await expect(owner.getByRole('alert')).toContainText('not a picture that the browser can read')
  await addPhoto(owner, 'Find this beach')

  const guest = await accept(await visit(await createLink(owner)))
  await button(guest, 'View photo').click()
  await expect(guest.getByRole('dialog').locator('img')).toHaveJSProperty('naturalWidth', 1600)
  await button(guest, 'Remove photo').click()
  await expect(button(owner, 'View photo')).toHaveCount(0)
})

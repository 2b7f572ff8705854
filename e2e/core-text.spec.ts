// bindText, with real keys, carets and IME compositions.
import { expect, type BrowserContext, type Page } from '@playwright/test'
import { invite, test, type Site } from './core-setup.js'

const field = (page: Page) => page.locator('#field')

const tie = (page: Page, tag: string): Promise<void> =>
  page.evaluate((tag) => {
    const made = Object.assign(document.createElement(tag as 'input'), { id: 'field' })
    kith.bindText(list?.doc(list.items[0].id) ?? doc, 'text')(document.body.appendChild(made))
  }, tag)

/** Two people with one text in a field each. The first owns `doc`, which is a collection for an `<input>`. */
async function two(
  site: Site,
  profile: () => Promise<BrowserContext>,
  tag: string,
  text: string,
  role = 'writer',
) {
  const pages = [await site.tab(await profile()), await site.tab(await profile())]
  await pages[0].evaluate(
    ({ tag, text }) => {
      window.list = tag === 'input' ? kith.createCollection() : undefined
      window.doc = list ?? kith.createDoc({ text })
      list?.add({ text })
    },
    { tag, text },
  )
  await pages[1].evaluate(
    async (link) => {
      const { docUrl, kind } = await kith.acceptInvite(link)
      window.list = kind === 'collection' ? kith.collectionFromUrl(docUrl) : undefined
      await (window.doc = list ?? kith.docFromUrl(docUrl)).whenSynced()
    },
    await invite(pages[0], role),
  )
  for (const page of pages) await tie(page, tag)
  return pages
}

const select = (page: Page, start: number, end = start): Promise<void> =>
  field(page).evaluate(
    (one: HTMLInputElement, [start, end]) => (one.focus(), one.setSelectionRange(start, end, 'backward')),
    [start, end],
  )

const selectionOf = (page: Page) =>
  field(page).evaluate((one: HTMLInputElement) => [
    one.selectionStart,
    one.selectionEnd,
    one.selectionDirection,
  ])

const storedIn = (page: Page) => expect.poll(() => page.evaluate(() => (list?.items[0] ?? doc.data).text))

for (const tag of ['textarea', 'input']) {
  test(`two people type in one <${tag}> at once, and each keeps their place`, async ({ site, profile }) => {
    const [ada, ben] = await two(site, profile, tag, '[] []')
    await Promise.all([select(ada, 1), select(ben, 4)])
    await Promise.all([ada.keyboard.type('all aaa along 🌱'), ben.keyboard.type('bubble bbb!')])
    await ben.keyboard.press('Backspace')
    for (const page of [ada, ben]) await expect(field(page)).toHaveValue('[all aaa along 🌱] [bubble bbb]')

    await select(ben, 20, 26)
    await select(ada, 5, 9)
    await ada.keyboard.press('Delete')
    await expect(field(ben)).toHaveValue('[all along 🌱] [bubble bbb]')
    expect(await selectionOf(ben)).toEqual([16, 22, 'backward'])
  })

  test(`a composition in <${tag}> survives what a peer types meanwhile`, async ({ site, profile }) => {
    const [ada, ben] = await two(site, profile, tag, '<>')
    const ime = await ada.context().newCDPSession(ada)
    const compose = (text: string) =>
      ime.send('Input.imeSetComposition', { text, selectionStart: text.length, selectionEnd: text.length })
    await select(ada, 1)
    await compose('に')
    await expect(field(ben)).toHaveValue('<に>')
    await select(ben, 0)
    await ben.keyboard.type('go ')
    await storedIn(ada).toBe('go <に>')
    await compose('にほん')
    await expect(field(ben)).toHaveValue('go <にほん>')
    await expect(field(ada)).toHaveValue('<にほん>')
    await ime.send('Input.insertText', { text: '日本' })
    await ada.keyboard.type('!')
    for (const page of [ada, ben]) await expect(field(page)).toHaveValue('go <日本!>')
  })

  test(`a caret among equal letters in <${tag}> moves only for what is typed before it`, async ({
    site,
    profile,
  }) => {
    const [ada, ben] = await two(site, profile, tag, 'aaaa')
    await select(ada, 2)
    for (const [at, text, caret] of [
      [0, 'aaaaa', 3],
      [5, 'aaaaaa', 3],
    ] as const) {
      await select(ben, at)
      await ben.keyboard.type('a')
      await expect(field(ada)).toHaveValue(text)
      expect((await selectionOf(ada))[0]).toBe(caret)
    }
  })
}

test('a field is read-only while its person may not write', async ({ site, profile }) => {
  const [ada, ben] = await two(site, profile, 'input', 'text', 'reader')
  await expect(field(ben)).not.toBeEditable()
  await ada.evaluate(() => doc.grant(doc.grants[0].recipientDid, 'writer'))
  await expect(field(ben)).toBeEditable()
  await ada.evaluate(() => list.remove(list.items[0].id))
  await expect(field(ben)).not.toBeEditable()
  await ada.evaluate(() => list.undo())
  await expect(field(ben)).toHaveValue('text')
})

test('a refused keystroke is taken back and reported, and a missing text is started', async ({
  site,
  profile,
}) => {
  const page = await site.tab(await profile())
  await page.evaluate(() => {
    const validate = (value: any) =>
      value.text?.includes('!') ? { issues: [{ message: 'Too loud' }] } : { value }
    window.list = undefined
    window.doc = kith.createDoc(
      { keys: 0 },
      { schema: { '~standard': { version: 1, vendor: 'test', validate } } },
    )
    addEventListener('error', (event) => ((document.title = event.error.code), event.preventDefault()))
    // This runs before the field's own listener.
    addEventListener('input', () => doc.change((data: any) => void data.keys++), true)
  })
  await tie(page, 'textarea')
  await expect(field(page)).toBeEditable()
  await field(page).pressSequentially('ac')
  await select(page, 1)
  await page.keyboard.type('!b')
  await expect(field(page)).toHaveValue('abc')
  expect([await page.title(), await page.evaluate(() => doc.data)]).toEqual([
    'invalid-value',
    { keys: 4, text: 'abc' },
  ])
})

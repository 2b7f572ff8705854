import { expect, type BrowserContext, type Page } from '@playwright/test'
import jsQR from 'jsqr'
import { PNG } from 'pngjs'
import { encode } from 'uqr'
import { authenticator } from './authenticator.js'
import { siteAt, test, type Site } from './core-setup.js'

declare global {
  var me: import('@kith/core').Identity, pairing: any
}

/** A passkey needs a host name. */
const named = ({ sync }: Site): Site => siteAt(sync, sync.replace('127.0.0.1', 'localhost'))

async function tab(site: Site, profile: BrowserContext): Promise<Page> {
  const page = await site.tab(profile)
  await page.evaluate(async () => void (window.me = await kith.identity()))
  return page
}

/** Shows a link as a QR code on a small phone's screen, one pixel to the point, and reads it back from a screenshot. */
async function scan(page: Page, link: string): Promise<string> {
  const { size, data } = encode(link, { ecc: 'M', border: 4 })
  const path = data.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : ''))).join('')
  await page.setViewportSize({ width: 360, height: 640 })
  await page.evaluate(
    (svg) => void (document.body.innerHTML = svg),
    `<svg width="300" viewBox="0 0 ${size} ${size}" shape-rendering="crispEdges"><path d="${path}"/></svg>`,
  )
  const { data: pixels, width, height } = PNG.sync.read(await page.screenshot())
  return jsQR(new Uint8ClampedArray(pixels), width, height)!.data
}

/** Every key and value that the origin stores, as text. */
const stored = (page: Page): Promise<string> =>
  page.evaluate(async () => {
    const done = (request: IDBRequest): Promise<any> =>
      new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
    const parts: unknown[] = [JSON.stringify([localStorage, sessionStorage])]
    for (const { name } of await indexedDB.databases()) {
      const database = await done(indexedDB.open(name!))
      const store = database.transaction('records').objectStore('records')
      const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())])
      parts.push(
        keys,
        values.map((value: any) => (value.buffer ? new TextDecoder('latin1').decode(value) : value)),
      )
      database.close()
    }
    return parts.join()
  })

const failure = (page: Page, call: 'addPasskey' | 'restoreFromPasskey') =>
  page.evaluate(
    (call) =>
      me[call]().then(
        () => 'none',
        ({ code, message }) => `${code}: ${message}`,
      ),
    call,
  )

const titles = (page: Page) =>
  expect.poll(() => page.evaluate(() => list.items.map(({ title }: any) => title)))

test('invite by a short link, join with a name, pair a phone, lose both devices, come back by passkey, sign out', async ({
  site: byAddress,
  profile,
}) => {
  const site = named(byAddress)
  const ada = await tab(site, await profile())
  const link = await ada.evaluate(async () => {
    await me.setProfile({ name: 'Ada' })
    ;(window.list = kith.collection('todos')).add({ title: 'oat milk' })
    return list.inviteLink('writer', { title: 'Groceries', maxUses: 1 })
  })
  expect(link.length).toBeLessThan(500)

  const laptop = await tab(site, await profile())
  const invite = await laptop.evaluate(
    async (link) => {
      await me.setProfile({ name: 'Robert' })
      const invite = await kith.acceptInvite(link)
      window.list = kith.collectionFromUrl(invite.docUrl)
      return invite
    },
    await scan(ada, link),
  )
  expect(invite).toMatchObject({ title: 'Groceries', fromName: 'Ada' })
  await expect
    .poll(() => ada.evaluate(() => list.members.map(({ profile }: any) => profile?.name)))
    .toEqual(['Ada', 'Robert'])
  const did = await laptop.evaluate(() => me.did)
  await authenticator(laptop)
  await laptop.evaluate(() => me.addPasskey())

  const phone = await tab(site, await profile())
  const offer = await laptop.evaluate(async () => (window.pairing = await me.pair()).link)
  const shown = await phone.evaluate(
    async (link) => {
      const { code, did, profile } = (window.pairing = await me.join(link))
      return { code, did, profile }
    },
    await scan(laptop, offer),
  )
  expect(shown).toEqual({ code: await laptop.evaluate(() => pairing.code), did, profile: { name: 'Robert' } })
  await Promise.all([laptop, phone].map((page) => page.evaluate(() => (pairing.confirm(), pairing.done))))
  const openFound = async (): Promise<void> => {
    const [{ url }] = await me.discover()
    await (window.list = kith.collectionFromUrl(url)).whenReady()
  }
  await phone.evaluate(openFound)
  await phone.evaluate(() => (list.add({ title: 'rye bread' }), list.whenSynced()))

  // A virtual authenticator cannot move to another profile, so the new device is the laptop with nothing else left on it.
  await phone.context().close()
  await laptop.goto(`${site.origin}/healthz`)
  await (
    await laptop.context().newCDPSession(laptop)
  ).send('Storage.clearDataForOrigin', { origin: site.origin, storageTypes: 'all' })
  await laptop.goto(site.origin)
  await site.start(laptop)
  expect(await laptop.evaluate(async () => (window.me = await kith.identity()).did)).not.toBe(did)
  await laptop.evaluate(() => me.restoreFromPasskey())
  await laptop.evaluate(openFound)
  await titles(laptop).toEqual(['oat milk', 'rye bread'])
  expect(await laptop.evaluate(() => [me.did, me.profile, me.passkeys.map(({ name }) => name)])).toEqual([
    did,
    { name: 'Robert' },
    ['Robert'],
  ])

  const second = await tab(site, laptop.context())
  await second.evaluate(openFound)
  await second.evaluate(() => void (client.disconnect(), list.add({ title: 'jam' })))
  await laptop.evaluate(() => client.disconnect())
  expect(await laptop.evaluate(() => me.signOut().catch(({ code }) => code))).toBe('unsynced')
  const traces = [did, 'Robert', 'oat milk']
  await expect
    .poll(async () => ((all) => traces.filter((trace) => all.includes(trace)))(await stored(laptop)))
    .toEqual(traces)
  await laptop.evaluate(() => (client.connect(), me.signOut()))
  await titles(ada).toEqual(['oat milk', 'rye bread', 'jam'])
  await titles(second).toEqual([])
  await expect.poll(() => second.evaluate(() => me.did)).toBe(await laptop.evaluate(() => me.did))
  await second.evaluate(() => client.close())
  const left = await stored(laptop)
  for (const trace of [...traces, ',spaces,']) expect(left).not.toContain(trace)
})

test('a passkey can be refused, removed or be without the PRF, and each is said', async ({
  site,
  profile,
}) => {
  const page = await tab(named(site), await profile())
  const key = await authenticator(page)
  expect(await failure(page, 'restoreFromPasskey')).toMatch(/^cancelled: .*recovery phrase/)
  // Like a provider that gives the PRF's output only at sign-in, in a browser that cannot take a passkey off its list.
  await page.evaluate(() => {
    const create = navigator.credentials.create.bind(navigator.credentials)
    navigator.credentials.create = ({ publicKey }: any) =>
      create({ publicKey: { ...publicKey, extensions: { prf: {} } } })
    Object.assign(PublicKeyCredential, { signalUnknownCredential: undefined })
  })
  const did = await page.evaluate(async () => (await me.addPasskey({ name: 'Work' }), me.did))
  await page.evaluate(() => me.signOut())
  expect([await failure(page, 'restoreFromPasskey'), await page.evaluate(() => me.did)]).toEqual([
    'none',
    did,
  ])
  await page.evaluate(() => me.removePasskey(me.passkeys[0].id))
  expect(await failure(page, 'restoreFromPasskey')).toMatch(/^deleted: /)
  await key.verifies(false)
  expect([await failure(page, 'addPasskey'), await key.count()]).toEqual([
    expect.stringMatching(/^cancelled: /),
    1,
  ])

  const without = await tab(named(site), await profile())
  const plain = await authenticator(without, false)
  expect(await failure(without, 'addPasskey')).toMatch(/^unsupported: .*PRF.*recovery phrase/)
  await expect.poll(plain.count).toBe(0)
  expect(await without.evaluate(() => me.passkeys)).toEqual([])

  const byAddress = await tab(site, await profile())
  await authenticator(byAddress)
  expect(await failure(byAddress, 'addPasskey')).toMatch(/^unsupported: .*IP address/)
})

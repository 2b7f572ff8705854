import { keyPair } from '@kith/auth'
import { expect, test } from 'vitest'
import { codeOf, device, join } from '../../core/test/support/devices.js'
import { Author } from './author.js'
import { follow, notebook, relayFor, STORED, upload } from './setup.js'

const SECRET = 'ticket-2c9f41'

/** A shared list, which is yet to be uploaded. */
async function shared(client, name = 'x') {
  const list = client.collection(name)
  await list.grant(keyPair().did, 'reader')
  return list
}

test("the app's login decides who makes a space, guests need none, and a later ticket gets it through", async () => {
  const [asked, log] = [[], notebook()]
  const { url } = await relayFor({
    logger: log.logger,
    mayCreate: async (creator) => (asked.push(creator), creator.ticket === SECRET),
  })
  let ticket = null
  const urls = []
  const ada = device({ sync: url, ticket: async (relayUrl) => (urls.push(relayUrl), ticket) })
  const list = await shared(ada)
  expect([await codeOf(() => list.whenSynced()), list.status.error]).toEqual([
    'forbidden',
    expect.stringContaining('signed in'),
  ])
  expect([asked[0], urls[0]]).toEqual([{ did: await ada.did(), ticket: undefined }, url])
  ticket = `${SECRET}\n`
  list.retry()
  await expect.poll(() => list.status.error).toBeNull()
  const count = asked.length
  const guests = await join(list, device({ sync: url }))
  guests.add({ title: 'milk' })
  await guests.whenSynced()
  expect(asked).toHaveLength(count)
  expect(log.text() + JSON.stringify(ada.getConfig())).not.toContain(SECRET)

  // A pairing is a space too.
  const me = await device({ sync: url, ticket: SECRET }).identity()
  const offer = await me.pair()
  expect((await (await device({ sync: url }).identity()).join(offer.link)).did).toBe(me.did)
})

test('a relay that does not ask gets no ticket', async () => {
  let calls = 0
  await (await shared(device({ sync: (await relayFor()).url, ticket: () => `${calls++}` }))).whenSynced()
  expect(calls).toBe(0)
})

test('a hook that throws or hangs refuses clearly, logs no ticket, and holds up nobody', async () => {
  const log = notebook()
  let hook = (_): any => true
  const relay = await relayFor({ logger: log.logger, mayCreate: (creator) => hook(creator) })
  const ada = device({ sync: relay.url, ticket: SECRET })
  const first = await shared(ada)
  await first.whenSynced()

  let isAsked = false
  hook = ({ ticket }) => (ticket ? ((isAsked = true), new Promise(() => {})) : true)
  const hung = await shared(ada, 'hung')
  await expect.poll(() => isAsked).toBe(true)
  first.add({ title: 'on the same connection' })
  await Promise.all([first.whenSynced(), upload(relay, Author.create())])
  expect(hung.status.error).toBeNull()
  await expect(hung.whenSynced()).rejects.toMatchObject({
    code: 'forbidden',
    message: expect.stringContaining('in time'),
  })

  hook = ({ ticket }) => JSON.parse(ticket)
  await expect((await shared(ada, 'thrown')).whenSynced()).rejects.toMatchObject({
    code: 'forbidden',
    message: expect.stringContaining('failed'),
  })
  hook = () => 'false'
  expect(await codeOf(async () => (await shared(ada, 'odd')).whenSynced())).toBe('forbidden')
  expect(log.text()).toMatch(/mayCreate did not answer[^]*mayCreate threw.*SyntaxError[^]*must give true/)
  expect(log.text()).not.toContain(SECRET.slice(0, 8))
})

test.each([
  ['throws', () => Promise.reject(new Error(SECRET)), 'failed'],
  ['gives too much', () => SECRET.repeat(1000), 'at most 8192'],
  ['gives no text', () => ({ token: SECRET }), 'must give a text'],
])('a `ticket` that %s shows in the status, without the ticket', async (_, ticket, words) => {
  const { url } = await relayFor({ mayCreate: () => true })
  const list = await shared(device({ sync: url, ticket }))
  expect([await codeOf(() => list.whenSynced()), list.status.error]).toEqual([
    'forbidden',
    expect.stringContaining(words),
  ])
  expect(list.status.error).not.toContain(SECRET)
})

test("a member's ticket makes no space for someone else, and a root that is not signed asks nothing", async () => {
  const asked = []
  const relay = await relayFor({ mayCreate: (creator) => (asked.push(creator), creator.ticket === SECRET) })
  const owner = Author.create()
  const [member] = owner.grant('admin')
  const client = await follow(relay, member)
  client.send({ type: 'ticket', ticket: SECRET })
  expect(await client.push(owner.space, owner.entries)).toMatchObject({
    code: 'forbidden',
    message: expect.stringContaining("owner's device"),
  })
  const bytes = owner.entries[0].bytes.map((byte, at, all) => (at === all.length - 9 ? byte ^ 1 : byte))
  const own = await follow(relay, owner)
  own.send({ type: 'ticket', ticket: SECRET })
  // The root that counts is the one that was asked about.
  expect(await own.push(owner.space, [{ bytes }, ...owner.entries])).toMatchObject({ code: 'forbidden' })
  expect(asked).toEqual([{ did: owner.identity.did, ticket: undefined }])
  expect(await own.push(owner.space, owner.entries)).toMatchObject(STORED)
})

// Work that takes long is spread over turns, so other clients, and other relays, can write meanwhile.
import { keyPair } from '@kith/auth'
import { MAX_BATCH } from '@kith/log'
import { expect, test } from 'vitest'
import { Author } from './author.js'
import { acceptances, content, parents } from './floods.js'
import {
  connect,
  follow,
  hashesOf,
  relayFor,
  served,
  startPush,
  STORED,
  tempFolder,
  upload,
} from './setup.js'

/** Two relays with a connection each to one file. The first is in the middle of judging acceptances of a link. */
async function start() {
  const store = tempFolder()
  const [a, b] = [await relayFor({ store }), await relayFor({ store })]
  const { owner, sender, history, pushes } = acceptances(800)
  const [entries] = pushes
  const admin = await upload(b, owner)
  const push = await startPush(await follow(a, sender), owner.space, entries)
  return { a, b, owner, link: sender.under.parent!, history, entries, admin, push }
}

test('a push is judged again when another relay has closed its link meanwhile', async () => {
  const { a, b, owner, link, history, entries, admin, push } = await start()
  const closing = owner.act({ type: 'close', invites: [link.id] })
  expect(await admin.push(owner.space, [closing])).toMatchObject(STORED)
  expect(push.isAnswered).toBe(false)
  expect(await push.answer).toMatchObject({ refused: entries.map(({ hash }) => ({ hash, code: 'revoked' })) })
  for (const relay of [a, b]) expect(await served(relay, owner)).toEqual(hashesOf([...history, closing]))
})

test('a push is stored once, after what another relay has stored meanwhile', async () => {
  const { a, b, owner, history, entries, admin, push } = await start()
  const meanwhile = [owner.grant('reader')[1], owner.write(), entries[7]]
  expect(await admin.push(owner.space, meanwhile)).toMatchObject(STORED)
  expect(push.isAnswered).toBe(false)
  expect(await push.answer).toMatchObject(STORED)
  const order = await served(a, owner)
  const count = history.length + meanwhile.length
  expect(order.slice(0, count).sort()).toEqual(hashesOf([...history, ...meanwhile]).sort())
  expect(order.slice(count)).toEqual(hashesOf(entries.filter((entry) => entry !== entries[7])))
  expect(await served(b, owner)).toEqual(order)
})

test('pushes to other spaces are stored, and read, around one that takes several turns to write', async () => {
  const relay = await relayFor({ store: tempFolder() })
  const { owner, sender, history, pushes } = content(16)
  await upload(relay, owner)
  const neighbour = Author.create()
  const other = await upload(relay, neighbour)
  let isAnswered = false
  const answer = (await follow(relay, sender)).push(owner.space, pushes[0]).finally(() => (isAnswered = true))
  while (!isAnswered) expect(await other.push(neighbour.space, [neighbour.write()])).toMatchObject(STORED)
  expect(await answer).toMatchObject(STORED)
  expect(await served(relay, owner)).toEqual(hashesOf([...history, ...pushes[0]]))
  expect(await served(relay, neighbour)).toEqual(hashesOf(neighbour.entries))
})

test('an entry with too many parents for one look-up is stored once, and only if all are there', async () => {
  const relay = await relayFor()
  const { owner, sender, history, pushes } = parents(8200)
  const admin = await follow(relay, owner)
  for (const from of [0, MAX_BATCH]) await admin.push(owner.space, history.slice(from, from + MAX_BATCH))
  const writer = await follow(relay, sender)
  expect(await writer.push(owner.space, pushes[0])).toMatchObject({ refused: [{ code: 'not-found' }] })
  await admin.push(owner.space, history.slice(2 * MAX_BATCH))
  for (const client of [writer, admin])
    expect(await client.push(owner.space, pushes[0])).toMatchObject(STORED)
  expect(await served(relay, owner)).toEqual(hashesOf([...history, ...pushes[0]]))
})

test('more requests than one turn takes are all answered, and so is the last WebSocket ping', async () => {
  const client = await connect(await relayFor(), keyPair())
  const pongs: string[] = []
  client.ws.on('pong', (data) => pongs.push(String(data)))
  for (let count = 1; count <= 3000; count++) {
    client.send({ type: 'ping' })
    client.ws.ping(String(count))
  }
  await expect.poll(() => [client.inbox.length, pongs.at(-1)]).toEqual([3000, '3000'])
})

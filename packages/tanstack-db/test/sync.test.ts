import { KithError } from '@kith/core'
import { BasicIndex, count, createLiveQueryCollection, eq, sum } from '@tanstack/db'
import { expect, onTestFinished, test, vi } from 'vitest'
import { device, join, relay } from '../../core/test/support/devices.js'
import { kithCollectionOptions } from '../src/index.js'
import { loaded, network, plain, rowsOf, saved, table, team } from './support.js'

test('a join and an aggregate stay live under local and peer edits, through a relay', async () => {
  const { url: sync } = await relay()
  const mine = device({ sync }).createWorkspace()
  mine.collection('people').put('ada', { name: 'Ada' })
  mine.collection('cards').put('a', { owner: 'ada', points: 1 })
  const theirs = await join(mine, device({ sync }))
  const [people, cards] = ['people', 'cards'].map((name) =>
    table(mine.collection(name), { autoIndex: 'eager', defaultIndexType: BasicIndex }),
  )
  const joined = createLiveQueryCollection((q) =>
    q
      .from({ card: cards })
      .innerJoin({ person: people }, ({ card, person }) => eq(card.owner, person.id))
      .select(({ card, person }) => ({ id: card.id, name: person.name })),
  )
  const totals = createLiveQueryCollection((q) =>
    q
      .from({ card: cards })
      .groupBy(({ card }) => card.owner)
      .select(({ card }) => ({ id: card.owner, cards: count(card.id), points: sum(card.points) })),
  )
  onTestFinished(async () => void (await Promise.all([joined.cleanup(), totals.cleanup()])))
  await Promise.all([joined.preload(), totals.preload()])
  expect(rowsOf(joined)).toEqual([{ id: 'a', name: 'Ada' }])

  await saved(cards.insert({ id: 'b', owner: 'ada', points: 2 }))
  expect(rowsOf(totals)).toEqual([{ id: 'ada', cards: 2, points: 3 }])
  await expect.poll(() => theirs.collection('cards').has('b')).toBe(true)

  theirs.collection('people').put('bo', { name: 'Bo' })
  theirs.collection('cards').update('b', (card) => void (card.owner = 'bo'))
  mine.collection('people').update('ada', (person) => void (person.name = 'Ada L.'))
  mine.collection('cards').update('a', (card) => void (card.points = 5))
  await expect
    .poll(() => rowsOf(joined))
    .toEqual([
      { id: 'a', name: 'Ada L.' },
      { id: 'b', name: 'Bo' },
    ])
  expect(rowsOf(totals)).toEqual([
    { id: 'ada', cards: 1, points: 5 },
    { id: 'bo', cards: 1, points: 2 },
  ])

  theirs.collection('cards').remove('a')
  await expect.poll(() => rowsOf(totals)).toEqual([{ id: 'bo', cards: 1, points: 2 }])
  expect(rowsOf(joined)).toEqual([{ id: 'b', name: 'Bo' }])
})

test.each([
  ['a part', undefined],
  ['a part with fields', { fields: { n: { storedAs: 'count' }, tags: { default: [] } } }],
])('an edit of %s reads no list of all items, and tells of one row', async (_, options) => {
  const { net, owner, guest } = await team()
  const [source, peer] = [owner.collection('cards', options), guest.collection('cards', options)]
  for (let n = 0; n < 50; n++) source.put(`k${n}`, { n, due: new Date(n) })
  const cards = await loaded(source)
  await net.settle()
  const told = []
  cards.subscribeChanges((changes) => told.push(changes.map(({ key }) => key)), { includeInitialState: true })
  const reads = [vi.spyOn(source, 'items', 'get'), vi.spyOn(source, 'subscribe')]
  for (const [key, edit] of Object.entries({
    k0: () => source.update('k0', (card) => void (card.n = -1)),
    k1: () => peer.update('k1', (card) => void (card.n = -1)),
    k2: () => peer.remove('k2'),
    k3: () => saved(cards.update('k3', (card) => void (card.n = -1))),
    k4: () => saved(cards.delete('k4')),
    k5: () => (source.move('k6', { after: 'k9' }), source.remove('k5')),
    x: () => saved(cards.insert({ id: 'x', n: 0 })),
    y: () => peer.put('y', { n: 0 }),
  })) {
    told.length = 0
    await edit()
    await net.settle()
    expect([...new Set(told.flat())]).toEqual([key])
  }
  for (const read of reads) expect(read).not.toHaveBeenCalled()
  expect(rowsOf(cards)).toEqual(plain(source.items))
})

test('it is loading while the data is out of reach, and ready with all of it', async () => {
  const net = network()
  const [here, there] = [net.device(), net.device()]
  const list = here.createCollection()
  list.put('a', { n: 1 })
  await list.grant((await there.identity()).did, 'reader')
  await net.settle()
  net.cut(there)
  const rows = table(there.collectionFromUrl(list.url))
  const first = rows.preload().then(() => rowsOf(rows))
  await net.settle()
  expect(rows.status).toBe('loading')
  net.heal()
  await net.advance('1m')
  expect(await first).toEqual([{ id: 'a', n: 1 }])
})

test('a live query outlasts a removal, and goes on when access is given', async () => {
  const { net, owner, guest, did } = await team()
  owner.collection('cards').put('a', { n: 1 })
  await net.settle()
  await owner.revokeGrant(did)
  owner.collection('cards').put('b', { n: 2 })
  await net.settle()
  const source = guest.collection('cards')
  const cards = table(source)
  const total = createLiveQueryCollection((q) =>
    q.from({ card: cards }).select(({ card }) => ({ n: sum(card.n) })),
  )
  onTestFinished(() => total.cleanup())
  await total.preload()
  expect([source.status.state, total.toArray[0].n]).toEqual(['denied', 1])
  await expect(saved(cards.insert({ id: 'c', n: 4 }))).rejects.toMatchObject({ code: 'revoked' })
  await owner.grant(did, 'reader')
  await net.advance('1m')
  expect([total.status, total.toArray[0].n]).toEqual(['ready', 3])
})

test('a failed or closed source is an error, and a deleted one is empty', async () => {
  const { net, here, owner, guest } = await team()
  await expect(table(here.collectionFromUrl(owner.url)).preload()).rejects.toThrow(/workspaceFromUrl/)

  const closed = owner.collection('cards')
  closed.close()
  const late = table(closed, { startSync: true })
  await expect.poll(() => late.status).toBe('error')

  owner.collection('cards').put('a', { n: 1 })
  await net.settle()
  const cards = await loaded(guest.collection('cards'))
  await owner.delete()
  await net.settle()
  expect([cards.status, rowsOf(cards)]).toEqual(['ready', []])
})

test('a removal takes back the edits that it voids', async () => {
  const { net, here, owner, guest, did } = await team()
  owner.collection('cards').put('a', { n: 1 })
  await net.settle()
  const third = net.device()
  await owner.grant((await third.identity()).did, 'reader')
  await net.settle()
  const watched = await loaded(third.workspaceFromUrl(owner.url).collection('cards'))
  const source = guest.collection('cards')
  const cards = await loaded(source)
  net.split(here)
  await owner.revokeGrant(did)
  await saved(cards.update('a', (card) => void (card.n = 2)))
  await saved(cards.insert({ id: 'b', n: 3 }))
  await net.settle()
  expect(rowsOf(watched)).toEqual([
    { id: 'a', n: 2 },
    { id: 'b', n: 3 },
  ])
  net.heal()
  await net.advance('1m')
  expect(rowsOf(watched)).toEqual([{ id: 'a', n: 1 }])
  expect([cards.status, rowsOf(cards)]).toEqual(['ready', plain(source.items)])
})

test("identity.restore() replaces the rows with the other identity's", async () => {
  const net = network()
  const [here, there] = [net.device(), net.device()]
  const identity = await here.identity()
  const [mine, theirs] = [identity.recoveryPhrase(), (await there.identity()).recoveryPhrase()]
  const source = here.collection('todos')
  source.put('a', { whose: 'mine' })
  const todos = await loaded(source)
  await identity.restore(theirs)
  await net.settle()
  expect(rowsOf(todos)).toEqual([])
  await saved(todos.insert({ id: 'a', whose: 'theirs' }))
  await identity.restore(mine)
  await net.settle()
  expect([todos.status, rowsOf(todos)]).toEqual(['ready', [{ id: 'a', whose: 'mine' }]])
})

test('garbage collection ends the subscriptions and leaves the source open, and a read starts again', async () => {
  const net = network()
  const source = net.device().collection('todos')
  let open = 0
  for (const name of ['watch', 'onChange']) {
    const start = source[name].bind(source)
    source[name] = (listener) => {
      const stop = start(listener)
      open++
      return () => (open--, stop())
    }
  }
  source.put('a', { n: 1 })
  const todos = await loaded(source, { gcTime: 1 })
  expect(open).toBe(2)
  await expect.poll(() => todos.status).toBe('cleaned-up')
  expect(open).toBe(0)

  source.put('b', { n: 2 })
  const subscription = todos.subscribeChanges(() => {})
  expect([todos.status, todos.size]).toEqual(['ready', 2])
  source.remove('a')
  await net.settle()
  expect(rowsOf(todos)).toEqual([{ id: 'b', n: 2 }])
  subscription.unsubscribe()
})

test('what is not a collection is refused, with the fix', () => {
  const client = network().device()
  const list = client.collection('todos')
  for (const wrong of [
    undefined,
    'todos',
    () => list,
    list.items,
    client.query(list),
    client.workspace('team'),
  ]) {
    expect(() => kithCollectionOptions(wrong)).toThrow(KithError)
    expect(() => kithCollectionOptions(wrong)).toThrow(/takes a collection/)
  }
})

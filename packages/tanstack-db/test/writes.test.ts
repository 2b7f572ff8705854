import { ImmutableString } from '@automerge/automerge/slim'
import { Counter, KithError } from '@kith/core'
import { MemoryStorage } from '@kith/core/testing'
import {
  createCollection,
  createOptimisticAction,
  createTransaction,
  localOnlyCollectionOptions,
} from '@tanstack/db'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { saveToKith } from '../src/index.js'
import { loaded, network, plain, rowsOf, saved, table, team } from './support.js'

const manual = (edits: () => void) =>
  createTransaction({ autoCommit: false, mutationFn: saveToKith }).mutate(edits)

/** Expects a write to be refused with a KithError, and to leave no trace in the rows. */
async function expectRefusal(rows, write, code, message = /./) {
  const before = rowsOf(rows)
  const error = await saved(write()).catch((error) => error)
  expect(error).toBeInstanceOf(KithError)
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) })
  expect(rowsOf(rows)).toEqual(before)
}

test('insert, update and delete reach Kith, and are on the device when isPersisted resolves', async () => {
  const source = network().device().collection('todos')
  const todos = await loaded(source)
  await saved(
    todos.insert([
      { id: 'a', title: 'Fern', note: 'dry' },
      { id: 'b', title: 'Moss' },
    ]),
  )
  expect(source.status.saved).toBe(true)
  await saved(todos.update('a', (todo) => void ((todo.title = 'Ferns'), delete todo.note)))
  await saved(todos.insert({ ...todos.get('b'), id: 'copy' }))
  await saved(todos.delete('b'))
  expect(source.items).toStrictEqual([
    { id: 'a', title: 'Ferns' },
    { id: 'copy', title: 'Moss' },
  ])
  expect(rowsOf(todos)).toStrictEqual(plain(source.items))
})

test('writes that come before the data has loaded are made in order, or refused to their caller', async () => {
  const source = network()
    .device()
    .collection('todos', { check: ({ after }) => after?.n < 0 && 'Too low.' })
  const todos = table(source)
  const outcomes = await Promise.allSettled(
    [
      todos.insert({ id: 'a', n: 1 }),
      todos.insert({ id: 'b', n: -1 }),
      todos.update('a', (todo) => void (todo.n = 2)),
    ].map(saved),
  )
  expect(outcomes.map(({ reason }) => reason?.message)).toEqual([undefined, 'Too low.', undefined])
  expect([source.items, rowsOf(todos)]).toEqual([[{ id: 'a', n: 2 }], [{ id: 'a', n: 2 }]])
})

test('a write goes through fields', async () => {
  const client = network().device()
  const state = {
    storedAs: 'done',
    read: (done) => (done ? 'closed' : 'open'),
    write: (now) => now === 'closed',
  }
  const todos = await loaded(client.collection('todos', { fields: { state, tags: { default: [] } } }))
  await saved(todos.insert({ id: 'a', state: 'open' }))
  await saved(todos.update('a', (todo) => void (todo.state = 'closed')))
  expect(rowsOf(todos)).toEqual([{ id: 'a', state: 'closed', tags: [] }])
  expect(client.collection('todos').items).toEqual([{ id: 'a', done: true }])
})

describe.each(['that has not arrived', 'that arrives before the commit'])(
  "an update merges with a peer's edit %s",
  (when) => {
    async function merged(value, mine, theirs) {
      const { net, here, owner, guest } = await team()
      const [source, peer] = [owner.collection('cards'), guest.collection('cards')]
      source.put('a', value)
      await net.settle()
      const cards = await loaded(source)
      if (when === 'that has not arrived') net.cut(here)
      const transaction = manual(() => cards.update('a', mine))
      peer.update('a', (card) => void theirs(card))
      await net.settle()
      await transaction.commit()
      net.heal()
      await net.advance('1m')
      expect(rowsOf(cards)).toEqual(plain(peer.items))
      return peer.get('a')
    }

    test('of another field, at any depth', async () => {
      const card = await merged(
        { title: 'Fern', size: 1, look: { hue: 1, shade: 1 } },
        (card) => ((card.title = 'Moss'), (card.look.hue = 2)),
        (card) => ((card.size = 2), (card.look.shade = 2), (card.extra = true)),
      )
      expect(card).toEqual({ id: 'a', title: 'Moss', size: 2, look: { hue: 2, shade: 2 }, extra: true })
    })

    test('of the same list', async () => {
      const { tags, steps, marks } = await merged(
        {
          tags: ['a', 'b', 'c'],
          steps: [
            { id: 1, n: 0 },
            { id: 2, n: 0 },
          ],
          marks: [{ x: 0, y: 0 }],
        },
        (card) => (
          card.tags.push('mine'),
          card.tags.splice(1, 1),
          (card.steps[1].n = 1),
          (card.marks[0].x = 1)
        ),
        (card) => (
          card.tags.unshift('theirs'),
          card.steps.shift(),
          (card.steps[0].m = 1),
          (card.marks[0].y = 1)
        ),
      )
      expect(tags).toEqual(['theirs', 'a', 'c', 'mine'])
      expect(steps).toEqual([{ id: 2, n: 1, m: 1 }])
      expect(marks).toEqual([{ x: 1, y: 1 }])
    })

    test('of a list that it reorders', async () => {
      const { tags } = await merged(
        { tags: ['a', 'b'] },
        (card) => card.tags.reverse(),
        (card) => card.tags.push('c'),
      )
      expect(tags.filter((tag) => tag !== 'c')).toEqual(['b', 'a'])
      expect(tags).toContain('c')
    })

    test('of a counter, and leaves the values beside it as they are', async () => {
      const rest = { code: new ImmutableString('x'), due: new Date(5), bytes: Uint8Array.of(1) }
      const { stats, likes, polls } = await merged(
        {
          stats: { n: 0, views: new Counter(1), ...rest },
          likes: new Counter(1),
          polls: [{ id: 1, votes: new Counter(0) }],
        },
        (card) => ((card.stats.n = 1), (card.likes.value += 2), card.polls[0].votes.value++),
        (card) => (
          card.stats.views.increment(1),
          card.likes.increment(4),
          card.polls[0].votes.increment(1),
          (card.stats.code = new ImmutableString('y'))
        ),
      )
      expect(stats).toStrictEqual({ n: 1, views: new Counter(2), ...rest, code: new ImmutableString('y') })
      expect([likes, polls[0].votes]).toStrictEqual([new Counter(7), new Counter(2)])
    })
  },
)

describe('a refusal rejects isPersisted and rolls back', () => {
  test.each([
    ['a reader', 'reader', 'writer'],
    ["the rule 'admin'", 'writer', 'admin'],
    ["the rule 'author'", 'writer', 'author'],
  ])('%s', async (_, role, write) => {
    const { net, owner, guest } = await team(role)
    const id = owner.collection('cards', { write }).put('a', { n: 1 })
    await net.settle()
    const cards = await loaded(guest.collection('cards', { write }))
    await expectRefusal(cards, () => cards.update(id, (card) => void (card.n = 2)), 'forbidden')
    await expectRefusal(cards, () => cards.delete(id), 'forbidden')
    await expectRefusal(cards, () => cards.insert({ id: `${id}2`, n: 1 }), 'forbidden')
  })

  test('check, schema, and what cannot be stored', async () => {
    const source = network()
      .device()
      .collection('cards', {
        schema: z.looseObject({ n: z.number() }),
        check: ({ after }) => (after ? after.n > 9 && 'At most 9.' : 'Cards stay.'),
      })
    const cards = await loaded(source)
    await saved(cards.insert({ id: 'a', n: 1 }))
    for (const [write, message] of [
      [() => cards.insert({ id: 'b', n: 10 }), /At most 9/],
      [() => cards.update('a', (card) => void (card.n = 10)), /At most 9/],
      [() => cards.delete('a'), /Cards stay/],
      [() => cards.insert({ id: 'b', n: 'one' }), /number/],
      [() => cards.update('a', (card) => void (card.n = 'one')), /number/],
      [() => cards.update('a', (card) => void (card.set = new Set())), /plain data/],
      [() => cards.insert({ id: '', n: 1 }), /1 to 256/],
      [
        () =>
          cards.insert([
            { id: 'b', n: 2 },
            { id: 'c', n: 10 },
          ]),
        /At most 9/,
      ],
    ])
      await expectRefusal(cards, write, 'invalid-value', message)
    expect(source.items).toEqual([{ id: 'a', n: 1 }])
  })

  test('an update of an item that has been removed since', async () => {
    const source = network().device().collection('cards')
    source.put('a', { n: 1 })
    const cards = await loaded(source)
    const transaction = manual(() => cards.update('a', (card) => void (card.n = 2)))
    source.remove('a')
    await expect(transaction.commit()).rejects.toMatchObject({ code: 'not-found' })
    await expect.poll(() => [cards.size, source.items.length]).toEqual([0, 0])
  })
})

test('a failure of storage rejects isPersisted, and the rows show what Kith holds', async () => {
  const net = network()
  const storage = new MemoryStorage()
  const source = net.device({ storage }).collection('cards')
  const cards = await loaded(source)
  await net.settle()
  const save = vi.spyOn(storage, 'save').mockRejectedValue(new Error('The disk is full.'))
  await expect(saved(cards.insert({ id: 'a', n: 1 }))).rejects.toMatchObject({ code: 'storage' })
  expect(rowsOf(cards)).toEqual(plain(source.items))
  save.mockRestore()
})

test('a row without a text for an id is refused, with the fix', async () => {
  const cards = await loaded(network().device().collection('cards'))
  for (const row of [{ n: 1 }, { id: 1 }, null]) expect(() => cards.insert(row)).toThrow(/needs an `id`/)
})

test("under the rule 'author' a row takes its scoped id in one step, even while a later write is saving", async () => {
  const { guest } = await team()
  const source = guest.collection('comments', { write: 'author' })
  const comments = await loaded(source)
  const sizes = []
  const seen = new Set()
  comments.subscribeChanges((changes) => {
    for (const { type, key } of changes) seen[type === 'delete' ? 'delete' : 'add'](key)
    sizes.push(seen.size)
  })
  let finish
  const slow = new Promise((resolve) => (finish = resolve))
  const first = comments.insert({ id: 'a', text: 'One' })
  const edit = comments.update('a', (comment) => void (comment.text = 'One!'))
  const later = createTransaction({ mutationFn: (params) => saveToKith(params).then(() => slow) })
  later.mutate(() => comments.insert({ id: 'b', text: 'Two' }))
  await Promise.all([saved(first), saved(edit)])
  expect(rowsOf(comments).map(({ text }) => text)).toEqual(['One!', 'Two'])
  finish()
  await saved(later)
  expect(rowsOf(comments)).toEqual(plain(source.items))
  expect([...seen].sort()).toEqual([source.get('a').id, source.get('b').id])
  expect(sizes).toEqual(sizes.toSorted())
  expect(Math.max(...sizes)).toBe(2)

  await saved(comments.delete(source.get('a').id))
  expect(rowsOf(comments)).toEqual([source.get('b')])
})

describe('saveToKith', () => {
  test('writes to several parts as one step, or to none', async () => {
    const { owner } = await team()
    const source = owner.collection('cards')
    source.put('a', { n: 1 })
    source.put('b', { n: 2 })
    const cards = await loaded(source)
    const archive = await loaded(
      owner.collection('archive', { check: ({ after }) => after?.n === 2 && 'Not 2.' }),
    )
    const shelve = createOptimisticAction<string>({
      onMutate(id) {
        const card = cards.get(id)
        cards.delete(id)
        archive.insert(card)
      },
      mutationFn: (_, params) => saveToKith(params),
    })
    await saved(shelve('a'))
    await expectRefusal(cards, () => shelve('b'), 'invalid-value', /Not 2/)
    expect([source.items, rowsOf(archive)]).toEqual([[{ id: 'b', n: 2 }], [{ id: 'a', n: 1 }]])
    owner.undo()
    await expect.poll(() => [cards.size, archive.size]).toEqual([2, 0])
  })

  test('refuses what cannot be one Kith transaction, with the fix', async () => {
    const client = network().device()
    const sources = [client.collection('one'), client.collection('two')]
    const [one, two] = await Promise.all(sources.map((source) => loaded(source)))
    const local = createCollection(localOnlyCollectionOptions({ id: 'local', getKey: ({ id }) => id }))
    const both = (other) => manual(() => (one.insert({ id: 'a' }), other.insert({ id: 'a' }))).commit()
    await expect(both(two)).rejects.toThrow(/parts of one workspace/)
    await expect(both(local)).rejects.toThrow(/"local" was not made with kithCollectionOptions/)
    await expect(saveToKith('a')).rejects.toThrow(/\(_, params\)/)
    expect(sources.flatMap(({ items }) => items)).toEqual([])
  })
})

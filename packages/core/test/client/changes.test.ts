// A collection's removed items, its changes one by one, and queries over several collections.
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { query } from '../../src/index.js'
import { codeOf, device, join, ready, relay } from '../support/devices.js'
import { pair } from '../support/pair.js'
import { releaseOne } from '../support/release-1.js'

const titles = (items) => items.map(({ title }) => title).join('')
const filled = (client) => {
  const list = client.createCollection()
  for (const title of 'abc') list.add({ title })
  return list
}

describe('removed', () => {
  it('lists the newest first: here, on a peer and after a restart', async () => {
    const { a, b, clients, meet } = await pair(filled)
    const ids = a.items.map(({ id }) => id)
    for (const at of [1, 2, 0]) a.remove(ids[at])
    const { removed } = a
    expect(removed).toEqual([0, 2, 1].map((at) => ({ id: ids[at], title: 'abc'[at] })))
    a.add({ title: 'd' })
    await meet()
    const again = await ready((await clients[0].restart()).collectionFromUrl(a.url))
    expect([a.removed === removed, b.removed, again.removed]).toEqual([true, removed, removed])
  })

  it('gives an item back in its place, with the edit that its removal beat, as one undo step', async () => {
    const { a, b, apart, meet } = await pair(filled)
    const { id } = a.items[1]
    apart()
    a.remove(id)
    b.update(id, (item) => (item.title = 'B'))
    await meet()
    expect(titles(a.removed)).toBe('B')
    b.restore(id)
    b.restore(id)
    await meet()
    expect([titles(a.items), a.removed, b.removed]).toEqual(['aBc', [], []])
    b.undo()
    expect([titles(b.items), titles(b.removed)]).toEqual(['ac', 'B'])
  })

  it('restores once what two people removed, and what two restore', async () => {
    const { a, b, apart, meet } = await pair(filled)
    const { id } = a.items[0]
    for (const [call, who, wanted] of [
      ['remove', [a, b], 'bc'],
      ['restore', [b], 'abc'],
      ['remove', [a], 'bc'],
      ['restore', [a, b], 'abc'],
    ]) {
      apart()
      for (const list of who) list[call](id)
      await meet()
      expect([titles(a.items), titles(b.items)]).toEqual([wanted, wanted])
    }
  })

  it('refuses an unknown id, and a reader', async () => {
    const { a, b, meet } = await pair(filled, 'reader')
    a.remove(a.items[0].id)
    await meet()
    const { id } = b.removed[0]
    const calls = [() => a.restore('none'), () => a.restore(''), () => a.restore(), () => b.restore(id)]
    expect(await Promise.all(calls.map(codeOf))).toEqual(['not-found', 'not-found', 'not-found', 'forbidden'])
  })

  it('restores for release 1 too', async () => {
    const { url: sync } = await relay()
    const old = releaseOne.core.createClient({ sync, storage: false })
    onTestFinished(() => old.close())
    const list = await ready(filled(device({ sync })))
    const theirs = await join(list, old)
    theirs.remove(theirs.items[1].id)
    await expect.poll(() => titles(list.removed)).toBe('b')
    list.restore(list.removed[0].id)
    await expect.poll(() => titles(theirs.items)).toBe('abc')
  })
})

describe('onChange', () => {
  function record(list) {
    const heard = []
    const stop = list.onChange(({ before, after, author, local }) =>
      heard.push([before?.title, after?.title, author, local]),
    )
    return Object.assign(() => heard.splice(0), { stop })
  }

  it('tells each local change at once, and says who made the others', async () => {
    const { a, b, clients, meet } = await pair(filled)
    const [did, mine, theirs] = [await clients[0].did(), record(a), record(b)]
    const id = a.add({ title: 'x' })
    a.asOneStep(() => [...'yz'].forEach((title) => a.update(id, (item) => (item.title = title))))
    a.move(id, { before: a.items[0].id })
    a.remove(id)
    a.undo()
    const steps = [
      [undefined, 'x'],
      ['x', 'y'],
      ['y', 'z'],
      ['z', undefined],
      [undefined, 'z'],
    ]
    expect(mine()).toEqual(steps.map((step) => [...step, did, true]))
    await meet()
    // Edits that arrive together are one change.
    expect([mine(), theirs()]).toEqual([
      [],
      [
        [undefined, 'x', did, false],
        ['x', 'z', did, false],
      ],
    ])
    mine.stop()
    a.remove(id)
    expect(mine()).toEqual([])
  })

  it('names whoever made a late edit, whatever their clock says', async () => {
    const { a, b, clients, apart, meet } = await pair(filled)
    const { id } = a.items[0]
    apart()
    b.update(id, (item) => (item.title = 'late'))
    await b.flush()
    const { time } = b.lastChange(id)
    await expect
      .poll(() => (a.update(id, (item) => (item.n = Math.random())), a.lastChange(id).time > time))
      .toBe(true)
    const heard = record(a)
    await meet()
    expect(heard()).toEqual([['a', 'late', await clients[1].did(), false]])
  })

  it('is silent about loading, and tells of writes that waited for it', async () => {
    const client = device()
    ;(await ready(client.collection('list'))).add({ title: 'old' })
    const list = (await client.restart()).collection('list')
    const heard = record(list)
    list.add({ title: 'new' })
    await list.flush()
    expect(heard()).toEqual([[undefined, 'new', list.owner, true]])
  })

  it('tells of edits that are taken back with their author', async () => {
    const { a, b, clients } = await pair(filled)
    clients[1].disconnect()
    b.update(b.items[0].id, (item) => (item.title = 'A'))
    b.add({ title: 'x' })
    const heard = record(b)
    await a.revokeGrant(await clients[1].did())
    await a.whenSynced()
    clients[1].connect()
    await expect.poll(() => titles(b.items)).toBe('abc')
    expect(heard()).toEqual([
      ['A', 'a', null, false],
      ['x', undefined, null, false],
    ])
  })

  it('keeps its order for a listener that writes, and outlives one that throws', async () => {
    const list = await ready(device().createCollection())
    const reported = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => reported.mockRestore())
    const mirrors = [[], []]
    list.onChange(({ id, after }) => {
      if (after.n < 2) list.update(id, (item) => item.n++)
      mirrors[0].push(after.n)
      if (after.n === 0) throw new Error('Oops.')
    })
    list.onChange(({ after }) => mirrors[1].push(after.n))
    list.add({ n: 0 })
    expect([...mirrors, reported.mock.calls.length]).toEqual([[0, 1, 2], [0, 1, 2], 1])
  })
})

it('queries several collections as they load, each once', async () => {
  const client = device()
  for (const name of 'xy') client.collection(name).add({ title: name })
  const again = await client.restart()
  const lists = [...'yxy'].map((name) => again.collection(name))
  let heard
  const all = query(lists)
  all.subscribe((items) => (heard = titles(items)))
  await Promise.all(lists.map(ready))
  lists[0].add({ title: 'z' })
  expect([heard, all.sourceOf(all.items[2]) === lists[1], query([]).count]).toEqual(['yzx', true, 0])
  expect(await codeOf(() => query(() => lists[0]))).toBe('invalid-value')
})

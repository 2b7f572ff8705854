import '../../../test/bindings/dom.js'
import * as kithSolid from '@kith/solid'
import * as kithSvelte from '@kith/svelte'
import * as solid from 'solid-js'
import { flushSync } from 'svelte'
import { describe, expect, onTestFinished, test } from 'vitest'
import { loaded, plain, rowsOf, saved, table } from './support.js'

// Only Solid 2 puts its work off.
const flushSolid = () => Reflect.get(solid, 'flush')?.()

const FRAMEWORKS = {
  svelte: {
    kith: kithSvelte,
    state(initial) {
      let value = $state.raw(initial)
      return [() => value, (next) => ((value = next), flushSync())]
    },
    effect(run) {
      const dispose = $effect.root(() => {
        $effect(() => void run())
      })
      flushSync()
      return dispose
    },
    flush: flushSync,
  },
  solid: {
    kith: kithSolid,
    state(initial) {
      const [get, set] = solid.createSignal(initial)
      return [get, (next) => (set(next), flushSolid())]
    },
    effect: (run) => solid.createRoot((dispose) => (solid.createMemo(run)(), dispose)),
    flush: flushSolid,
  },
}

describe.each(Object.entries(FRAMEWORKS))('a collection of %s', (_, { kith, state, effect, flush }) => {
  function client() {
    const made = kith.createClient({ storage: false })
    onTestFinished(() => made.close())
    return made
  }

  test('gives snapshots, and takes writes', async () => {
    const source = client().collection('todos')
    source.put('a', { n: 1, tags: [] })
    const todos = await loaded(source)
    const told = []
    todos.subscribeChanges((changes) => told.push(...changes), { includeInitialState: true })
    source.update('a', (todo) => void (todo.n = 2))
    await expect.poll(() => [told.at(-1).previousValue?.n, told.at(-1).value.n]).toEqual([1, 2])
    await saved(todos.update('a', (todo) => void todo.tags.push('x')))
    await saved(todos.insert({ id: 'b', n: 3 }))
    expect(plain(source.items)).toEqual([
      { id: 'a', n: 2, tags: ['x'] },
      { id: 'b', n: 3 },
    ])
    expect(rowsOf(todos)).toEqual(plain(source.items))
  })

  test('reads no list of all items for an edit', async () => {
    const source = client().workspace('team').collection('todos')
    source.put('a', { n: 1 })
    source.put('b', { n: 1 })
    await source.flush()
    let reads = 0
    const counted = new Proxy(source, {
      get: (_, key) => ((reads += Number(key === 'items' || key === 'subscribe')), source[key]),
    })
    const todos = await loaded(counted)
    await saved(todos.insert({ id: 'c', n: 1 }))
    reads = 0
    source.update('a', (todo) => void (todo.n = 2))
    await saved(todos.update('b', (todo) => void (todo.n = 2)))
    await saved(todos.delete('c'))
    expect([rowsOf(todos), reads]).toEqual([
      [
        { id: 'a', n: 2 },
        { id: 'b', n: 2 },
      ],
      0,
    ])
  })

  test('outlives the scope that started it, and makes no effect that reads or writes run again', async () => {
    const source = client().collection('todos')
    source.put('a', { n: 1 })
    await source.whenReady()
    const todos = table(source)
    let runs = 0
    let write
    const dispose = effect(() => {
      if (runs++ === 0) write = todos.update('a', (todo) => void (todo.n = 2))
    })
    await saved(write)
    source.update('a', (todo) => void (todo.n = 3))
    flush()
    expect(runs).toBe(1)
    dispose()
    source.put('b', { n: 4 })
    await expect
      .poll(() => rowsOf(todos))
      .toEqual([
        { id: 'a', n: 3 },
        { id: 'b', n: 4 },
      ])
  })

  test.each(['collection', 'part'])(
    "follows a getter for a %s's name, to data with the same ids",
    async (kind) => {
      const home = kind === 'part' ? client().workspace('team') : client()
      const lists = ['one', 'two'].map((name) => home.collection(name))
      lists.forEach((list, n) => list.put('a', { n }))
      await Promise.all(lists.map((list) => list.whenReady()))
      const [name, setName] = state('one')
      const todos = await loaded(home.collection(name))
      await saved(todos.update('a', (todo) => void (todo.n = 5)))

      setName('two')
      await expect.poll(() => rowsOf(todos)).toEqual([{ id: 'a', n: 1 }])
      const write = todos.insert({ id: 'b', n: 2 })
      setName('three')
      await saved(write)
      await expect.poll(() => rowsOf(todos)).toEqual([])
      expect(lists.map(({ items }) => items.length)).toEqual([1, 2])

      setName('one')
      lists[0].update('a', (todo) => void (todo.n = 6))
      await expect.poll(() => rowsOf(todos)).toEqual([{ id: 'a', n: 6 }])
    },
  )
})

import { flushSync, mount, unmount } from 'svelte'
import { get } from 'svelte/store'
import { expect, onTestFinished, test, vi } from 'vitest'
import { behaves } from '../../../test/bindings/suite.js'
import * as kith from '../src/index.js'
import OnMount from './OnMount.svelte'
import Rows from './Rows.svelte'
import Setup from './Setup.svelte'

behaves({
  kith,
  state<V>(initial: V) {
    let value = $state.raw(initial)
    return { get: () => value, set: (next: V) => (value = next) }
  },
  mount(setup, client) {
    const app = mount(Setup, { target: document.body, props: { setup, client } })
    return () => void unmount(app)
  },
  attach(directive, element) {
    $effect(() => directive(element))
  },
  effect(run) {
    $effect(run)
  },
  derived(compute) {
    const value = $derived.by(compute)
    return () => value
  },
  flush: flushSync,
})

test('editing one of 1,000 rows updates that row alone, and keeps its node and focus', async () => {
  const list = kith.collection<{ title: string }>('rows')
  await list.whenReady()
  const ids = Array.from({ length: 1000 }, (_, n) => list.add({ title: `row ${n}` }))
  const show = vi.fn((title: string) => title)
  const app = mount(Rows, { target: document.body, props: { show } })
  onTestFinished(() => unmount(app))
  flushSync()
  const input = document.querySelectorAll('input')[500]
  input.focus()
  show.mockClear()
  list.update(ids[500], (item) => (item.title = 'edited'))
  await list.flush()
  flushSync()
  expect(show.mock.calls).toEqual([['edited']])
  expect([document.activeElement === input, input.value]).toEqual([true, 'edited'])
  list.remove(ids[0])
  flushSync()
  expect(document.querySelector('p')!.textContent).toBe('999')
})

test('doc() works in onMount, after an await and in a handler, held in $state', async () => {
  const app = mount(OnMount, { target: document.body })
  onTestFinished(() => unmount(app))
  const button = document.querySelector('button')!
  const text = () => button.textContent.trim().replace(/\s+/g, ' ')
  await expect.poll(text).toBe('true 0 0')
  button.click()
  await expect.poll(text).toBe('true 1 1 1')
})

test('results are stores, take $state values, and show state in the tick that sets it', async () => {
  const list = kith.collection<{ tags: string[] }>('tagged')
  await list.whenReady()
  const draft = $state({ tags: ['a'] })
  list.add(draft)
  let tag = $state('b')
  const query = kith.query(list).where(({ tags }) => tags.includes(tag))
  const count = $derived(query.count)
  const read = () => [count, get(query).length, get(list).length]
  expect(read()).toEqual([0, 0, 1])
  tag = 'a'
  expect(read()).toEqual([1, 1, 1])
  list.add({ tags: ['a'] })
  expect(read()).toEqual([2, 2, 2])
})

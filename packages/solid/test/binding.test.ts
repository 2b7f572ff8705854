import * as solid from 'solid-js'
import * as stores from 'solid-js/store'
import { expect, onTestFinished, test, vi } from 'vitest'
import type { Harness } from '../../../test/bindings/harness.js'
import { behaves } from '../../../test/bindings/suite.js'
import * as kith from '../src/index.js'

const { createComponent, createMemo, createRenderEffect, createRoot, createSignal, For } = solid
const two: typeof solid & {
  flush?: () => void
  onSettled?: (run: () => void) => void
  merge?: typeof solid.mergeProps
} = solid
const flush = () => two.flush?.()
// Solid 2 splits an effect in two, and tracks the first half.
const effect = (run: () => void) => createRenderEffect(() => run(), two.flush && (() => {}))
/** In Solid 2, an async memo reads as the value that it resolves to. */
const asyncMemo = <V>(compute: () => Promise<V>) => createMemo<V | Promise<V>>(compute) as () => V

const mount: Harness['mount'] = (setup, client) =>
  createRoot((dispose) => {
    const component = () => createComponent(() => (setup(), null), {})
    if (!client) component()
    else {
      const children = createComponent(kith.ClientProvider, {
        client,
        get children() {
          return component()
        },
      })
      effect(() => void (typeof children === 'function' && children()))
    }
    return dispose
  })

behaves({
  kith,
  state<V>(initial: V) {
    const [get, set] = createSignal(initial)
    return { get, set: (value: V) => void set(() => value) }
  },
  mount,
  effect,
  // Solid 2 calls a `ref` with no owner, and neither version takes a clean-up from it.
  attach: (directive, element) => void solid.runWithOwner(null, () => directive(element)),
  derived: (compute) => createMemo(compute),
  flush,
})

test('editing one of 1,000 rows in <For> updates that row alone, and keeps its node and focus', async () => {
  const list = kith.collection<{ title: string }>('rows')
  await list.whenReady()
  const ids = Array.from({ length: 1000 }, (_, n) => list.add({ title: `row ${n}` }))
  const show = vi.fn((title: string) => title)
  onTestFinished(
    mount(() => {
      const rows = createComponent(For, {
        get each() {
          return list.items
        },
        children(item: { title: string }) {
          const input = document.createElement('input')
          effect(() => void (input.value = show(item.title)))
          return input
        },
      } as never) as solid.JSX.Element & (() => Node[])
      effect(() => document.body.replaceChildren(...rows()))
    }),
  )
  flush()
  const input = document.querySelectorAll('input')[500]
  input.focus()
  show.mockClear()
  list.update(ids[500], (item) => (item.title = 'edited'))
  await list.flush()
  flush()
  expect(show.mock.calls).toEqual([['edited']])
  expect([document.activeElement === input, input.value]).toEqual([true, 'edited'])
  list.remove(ids[0])
  flush()
  expect(document.querySelectorAll('input')[499]).toBe(input)
})

test('doc() works on mount, where Solid 2 allows no new computation', async () => {
  let note: kith.Doc<{ n: number }> | undefined
  const shown: number[] = []
  const onMount = two.onSettled ?? solid.onMount
  const open = () => void shown.push((note = kith.doc(() => 'note', { n: 1 })).data.n, kith.query(list).count)
  const list = kith.collection('list')
  onTestFinished(mount(() => onMount(open)))
  flush()
  await note!.whenReady()
  expect(shown).toEqual([1, 0])
  // Solid 2 has no way to ask whether a scope takes cleanups, and its development build remarks on the try.
  const remarks = [console.warn, console.error].flatMap((log) => vi.mocked(log).mock.calls.splice(0))
  expect(remarks.filter(([text]) => !text.startsWith('[CLEANUP_IN_FORBIDDEN_SCOPE]'))).toEqual([])
})

test("a subscription ends with its owner, though the document is not the owner's", async () => {
  const note = kith.doc('note', { n: 0 })
  await note.whenReady()
  const heard: number[] = []
  mount(() => void note.subscribe(({ n }) => heard.push(n)))()
  note.set({ n: 1 })
  expect(heard).toEqual([0])
})

/** What an effect sees of the accessor that `setup` gives, run by run. */
function seen<V>(setup: () => () => V): () => V[] {
  const values: V[] = []
  onTestFinished(
    mount(() => {
      const read = setup()
      effect(() => void values.push(read()))
    }),
  )
  flush()
  return () => (flush(), values)
}

async function oneItem() {
  const list = kith.collection<{ title: string; tags: string[]; due?: string }>('list')
  await list.whenReady()
  const item = list.get(list.add({ title: 'milk', tags: ['cold'] }))!
  return { list, item }
}

test('an item that is spread into props stays live', async () => {
  const { list, item } = await oneItem()
  const shown = seen(() => {
    const props = (two.merge ?? solid.mergeProps)(item, { extra: true })
    return () => `${props.title} ${props.due}`
  })
  list.update(item.id, (draft) => Object.assign(draft, { title: 'tea', due: 'today' }))
  expect(shown()).toEqual(['milk undefined', 'tea today'])
})

test('an item and its collection can be kept in a store, and stay live', async () => {
  const { list, item } = await oneItem()
  const [store] = stores.createStore({ item, list })
  const shown = seen(() => {
    const all = kith.query(solid.untrack(() => store.list))
    return () => `${store.item.title} ${store.item.tags} ${all.count}`
  })
  list.update(item.id, (draft) => (draft.title = 'tea'))
  expect(shown()).toEqual(['milk cold 1', 'tea cold 1'])
  expect(store.list).toBe(list)
})

test('`from` follows a subscription', async () => {
  const note = kith.doc('note', { n: 0 })
  await note.whenReady()
  const shown = seen(() => {
    const data = two.flush ? createMemo(() => solid.from(note.subscribe)) : solid.from(note.subscribe)
    return () => (data() as { n: number }).n
  })
  await expect.poll(shown).toEqual([0])
  note.set({ n: 1 })
  await expect.poll(shown).toEqual([0, 1])
})

if (two.flush) {
  test('a `where` may wait for an async memo', async () => {
    const { list } = await oneItem()
    const [typed, type] = createSignal('milk')
    const shown = seen(() => {
      const word = asyncMemo(async () => typed())
      const found = kith.query(list).where(({ title }) => title === word())
      return () => found.count
    })
    await expect.poll(shown).toEqual([1])
    type('tea')
    await expect.poll(shown).toEqual([1, 0])
  })

  test('a getter argument may wait for an async memo', async () => {
    const { list } = await oneItem()
    const [id, setId] = createSignal(list.url!)
    const shown = seen(() => {
      const url = asyncMemo(async () => id())
      const found = kith
        .query(kith.collectionFromUrl(url))
        .where(() => true)
        .limit(5)
      return () => found.count
    })
    await expect.poll(shown).toEqual([1])
    setId(kith.createCollection().url!)
    await expect.poll(shown).toEqual([1, 0])
  })
}

import * as solid from 'solid-js'
import { expect, onTestFinished, test, vi } from 'vitest'
import { behaves, type Harness } from '../../../test/bindings/suite.js'
import * as kith from '../src/index.js'

const { createComponent, createMemo, createRenderEffect, createRoot, createSignal, For } = solid
const two = solid as unknown as { flush?: () => void; onSettled?: (run: () => void) => void }
const flush = () => two.flush?.()
// Solid 2 splits an effect in two, and tracks the first half.
const effect = (run: () => void) => createRenderEffect(() => run(), two.flush && (() => {}))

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
      } as never) as unknown as () => Node[]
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

import { createDoc, currentIdentity, doc, query } from '@kith/solid'
import { createSignal, For, Show } from 'solid-js'
import { list, note } from './data.js'

/** The first value of a subscription, and those after it. */
function subscribed(source) {
  let first
  let set = (value) => (first = value)
  source.subscribe((value) => set(value))
  const [value, setValue] = createSignal(first)
  set = (next) => setValue(() => next)
  return value
}

export default function Late(props) {
  const again = doc('note', { title: 'Untitled' })
  const made = createDoc({ title: 'New' })
  const item = list.doc(() => list.items[0]?.id ?? 'none')
  const found = query(list).where(({ title }) => title.includes('milk'))
  const here = note.presence({})
  const [heard, rows] = [subscribed(note), subscribed(found)]
  return (
    <section>
      <button disabled={!note.status.ready} onClick={() => list.add({ title: 'more milk' })}>
        Add
      </button>
      <Show when={note.status.ready} fallback={<i>Waiting</i>}>
        <b>{note.data.title}</b>
      </Show>
      <ul>
        <For each={found.items}>{(row) => <li>{row.title}</li>}</For>
      </ul>
      <p>prop: {props.title}</p>
      <p>opened late: {again.data.title}</p>
      <p>made late: {made.url ? 'has a URL' : 'has none'}</p>
      <p>item: {item.data?.title ?? 'none'}</p>
      <p>count: {found.count}</p>
      <p>peers: {here.peers.length}</p>
      <p>identity: {currentIdentity()?.did.slice(0, 7) ?? 'nobody'}</p>
      <p>heard: {heard().title}</p>
      <p>rows: {rows().length}</p>
    </section>
  )
}

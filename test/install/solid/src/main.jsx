import { acceptInvite, collectionFromUrl, init } from '@kith/solid'
import { For } from 'solid-js'
import { render } from 'solid-js/web'

export function List(props) {
  const list = collectionFromUrl(() => props.url)
  const rename = (id, title) => list.update(id, (item) => (item.title = title))
  return (
    <>
      <h1>{list.status.state}</h1>
      <button onClick={() => list.add({ title: 'solid' })}>Add</button>
      <ul>
        <For each={list.items}>
          {(item) => (
            <li>
              {item.title}
              <input value={item.title} onInput={(event) => rename(item.id, event.target.value)} />
            </li>
          )}
        </For>
      </ul>
    </>
  )
}

init({ sync: import.meta.env.VITE_SYNC })
const { docUrl } = await acceptInvite(new URLSearchParams(location.search).get('invite'))
render(() => <List url={docUrl} />, document.body)

import { currentIdentity } from '@kith/solid'
import { lazy, Loading } from 'solid-js'
import { list, note } from './data.js'

// The test copies `Late.jsx` and `data.js` here from the Solid 1.9 app.
const Late = lazy(() => import('./Late.jsx'))

export default function App() {
  return (
    <main>
      <h1>{note.status.ready && list.status.ready && currentIdentity() ? 'ready' : 'loading'}</h1>
      <Loading>
        <Late title={note.data.title} />
      </Loading>
    </main>
  )
}

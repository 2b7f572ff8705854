import { currentIdentity } from '@kith/solid'
import { lazy, Suspense } from 'solid-js'
import { list, note } from './data.js'

const Late = lazy(() => import('./Late.jsx'))

export default function App() {
  return (
    <main>
      <h1>{note.status.ready && list.status.ready && currentIdentity() ? 'ready' : 'loading'}</h1>
      <Suspense>
        <Late title={note.data.title} />
      </Suspense>
    </main>
  )
}

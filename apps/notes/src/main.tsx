import { init } from '@kith/solid'
import { render } from 'solid-js/web'
import { App } from './App'
import { adoptStoredName } from './people'
import './styles/base.css'
import './styles/shell.css'
import './styles/note.css'

init({ sync: '/sync', name: 'kith-notes' })
void adoptStoredName()
render(() => <App />, document.getElementById('app')!)

if (import.meta.env.DEV) void import('@kith/inspector').then(({ mountInspector }) => mountInspector())
// A page on plain http:// has no service worker, and opens only online.
else addEventListener('load', () => void navigator.serviceWorker?.register('/service-worker.js'))

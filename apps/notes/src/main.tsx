import { init } from '@kith/solid'
import { render } from 'solid-js/web'
import { App } from './App'
import './style.css'

init({ sync: '/sync', name: 'kith-notes' })
render(() => <App />, document.getElementById('app')!)

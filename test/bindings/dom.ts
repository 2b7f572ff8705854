// Just the DOM: timers, sockets and typed arrays stay Node's, for the client and the relay.
import { Window } from 'happy-dom'

const window = new Window()
const names = [
  'document',
  'navigator',
  'Node',
  'Element',
  'HTMLElement',
  'HTMLMediaElement',
  'Text',
  'Comment',
]
for (const name of names) {
  Object.defineProperty(globalThis, name, { value: Reflect.get(window, name), configurable: true })
}
Object.assign(globalThis, { window })

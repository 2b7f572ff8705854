import { acceptInvite, collectionFromUrl, init } from './kith/kith.js'

const given = new URLSearchParams(location.search)
init({ sync: given.get('sync') })
const list = collectionFromUrl((await acceptInvite(given.get('invite'))).docUrl)

const row = ({ title }) => Object.assign(document.createElement('li'), { textContent: title })
list.subscribe((items) => {
  document.querySelector('h1').textContent = list.status.state
  document.querySelector('ul').replaceChildren(...items.map(row))
})
// An edit, unlike an addition, needs the WebAssembly.
document.querySelector('button').onclick = () =>
  list.update(list.add({ title: '' }), (item) => (item.title = 'html'))

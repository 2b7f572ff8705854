import type { Sizes } from '@kith/core/inspection'
import { h, type Child, type Shape } from '../dom.js'
import type { Scene } from '../place.js'
import { bytes, shortUrl, titleOf } from '../words.js'
import { body, dim, facts, finding, goTo, line, note, pager } from './pieces.js'

const PLACES = {
  indexeddb: 'IndexedDB',
  memory: 'Memory: it is lost with the page',
  adapter: "The app's storage adapter",
}
const COLUMNS = { log: 'Log', caches: 'Caches', checkpoints: 'Checkpoints', files: 'Files' }
const KEYS = Object.keys(COLUMNS) as (keyof Sizes)[]

/** The sums of some spaces' sizes; dashes if none has been measured. */
function cells(all: (Sizes | null)[]): Child {
  const known = all.filter((sizes) => sizes !== null)
  const sum = (keys: (keyof Sizes)[]): string =>
    known.length > 0
      ? bytes(known.flatMap((sizes) => keys.map((key) => sizes[key])).reduce((a, b) => a + b))
      : '–'
  return [KEYS.map((key) => h('td', { class: 'wide' }, sum([key]))), h('td', {}, sum(KEYS))]
}

/** Where the data is kept, and how much of it each space takes. */
export function storage(scene: Scene): Shape {
  const { client, inspection, place, act } = scene
  const page = inspection.sizes(place.from('sizes'))
  const rows = page.rows.map(({ space, sizes }) => {
    const name = h('button', { class: 'link', onclick: goTo(scene, space.url) }, titleOf(space))
    return h(
      'tr',
      { key: space.url },
      h('th', { scope: 'row' }, line(name, dim(shortUrl(space.url)))),
      cells([sizes]),
    )
  })
  const heads = Object.values(COLUMNS).map((name) => h('th', { class: 'wide' }, name))
  const sum = h('th', { scope: 'row' }, page.total > page.size ? 'This page' : 'All spaces')
  return body(
    'Storage',
    client.error && finding('bad', client.error.message),
    facts({
      'Kept in': PLACES[client.storage],
      Namespace: client.name,
      Persistent: client.persisted !== null && (client.persisted ? 'yes' : 'no: the browser may evict it'),
    }),
    h('h4', {}, 'Sizes'),
    h(
      'table',
      {},
      h('thead', {}, h('tr', {}, h('th', {}, 'Space'), heads, h('th', {}, 'Total'))),
      h('tbody', {}, rows),
      h('tfoot', {}, h('tr', {}, sum, cells(page.rows.map(({ sizes }) => sizes)))),
    ),
    pager(scene, 'sizes', page),
    note(
      'A space that is not open is measured once. ',
      h('button', { class: 'link', onclick: act(() => inspection.reread()) }, 'Measure again'),
    ),
  )
}

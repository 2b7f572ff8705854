import type { Inspection } from '@kith/core/inspection'
import { h, type Child, type Shape } from '../dom.js'
import { SECTIONS, type Scene } from '../place.js'
import { who } from '../words.js'
import { badge, body, finding, tabs } from './pieces.js'
import { servers } from './servers.js'
import { spaces } from './spaces.js'
import { storage } from './storage.js'

type Unready = Exclude<ReturnType<Inspection['update']>, 'ready'>

const UNREADY = {
  absent: 'Kith has not been started. Call init(), or pass a client to mountInspector().',
  starting: 'Loading the identity…',
  closed: 'The client has been closed.',
  inert: 'This client is for server rendering, and holds nothing.',
}

function connection({ client }: Scene): Child {
  const all = client.links.filter(({ kind }) => kind === 'server')
  const up = all.filter(({ phase }) => phase === 'connected').length
  if (all.length === 0) return badge('plain', 'no server')
  if (up === all.length) return badge('good', 'online')
  return badge('warn', up === 0 ? 'offline' : `${up} of ${all.length} online`)
}

function content(scene: Scene): Child {
  const { inspection, place } = scene
  if (place.section === 'Spaces') return spaces(scene)
  inspection.select(null)
  return place.section === 'Servers' ? servers(scene) : storage(scene)
}

const unready = (why: Unready): Shape =>
  body('Status', typeof why === 'string' ? finding('plain', UNREADY[why]) : finding('bad', why.message))

/** The open panel: its bar, and the section that is chosen or why there is none. */
export function frame(given: Scene | Unready, close: (event: Event) => void): Shape {
  const scene = typeof given === 'object' && 'place' in given ? given : null
  return h(
    'aside',
    { class: 'panel', 'aria-label': 'Kith inspector', lang: 'en', tabindex: -1 },
    h(
      'div',
      { class: 'bar' },
      h('h2', {}, 'Kith', h('span', { class: 'wide' }, ' inspector')),
      scene && tabs(scene, SECTIONS, scene.place.section, (name) => (scene.place.section = name)),
      h(
        'div',
        { key: 'end', class: 'end' },
        scene && h('span', { class: 'wide dim me' }, who(scene.client.me)),
        scene && h('span', { class: 'wide' }, connection(scene)),
        h('button', { class: 'button', onclick: close }, 'Close'),
      ),
    ),
    scene ? content(scene) : unready(given as Unready),
  )
}

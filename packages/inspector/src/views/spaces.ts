import type { SpaceRow, SpaceWatch } from '@kith/core/inspection'
import { h, type Child, type Shape } from '../dom.js'
import { TABS, type Scene } from '../place.js'
import { kindOf, shortUrl, titleOf } from '../words.js'
import { data } from './data.js'
import { history, voids } from './entries.js'
import { members } from './members.js'
import { badge, badgesOf, body, dim, finding, goTo, line, note, pager, tabs } from './pieces.js'
import { sync } from './sync.js'

function list(scene: Scene): Shape {
  const { inspection, place, act } = scene
  const page = inspection.spaces(place.search, place.from('spaces'))
  const oninput = act(({ target }) => {
    place.search = (target as HTMLInputElement).value
    place.pages.delete('spaces')
  })
  const button = (row: SpaceRow): Shape =>
    h(
      'button',
      { class: 'space', 'aria-current': row.url === place.url, onclick: goTo(scene, row.url) },
      h('b', {}, titleOf(row)),
      line(dim(`${row.label ? `${kindOf(row)} · ` : ''}${shortUrl(row.url)}`), badgesOf(row)),
    )
  const label = 'Find by name or URL'
  return h(
    'div',
    { class: 'side' },
    h('input', { 'aria-label': label, placeholder: label, value: place.search, spellcheck: false, oninput }),
    h(
      'ul',
      { 'aria-label': 'spaces' },
      page.rows.map((row) => h('li', { key: row.url }, button(row))),
    ),
    page.total === 0 && h('p', { class: 'empty' }, 'No space has this name, or this in its URL.'),
    pager(scene, 'spaces', page),
  )
}

function view(scene: Scene, row: SpaceRow, watch: SpaceWatch): Child {
  const { failure } = watch
  if (!watch.isLoaded) return failure ? finding('bad', failure.message) : note('Reading storage…')
  if (watch.isStill && watch.isEmpty)
    return finding('plain', 'This device has none of this space. It is fetched when the app opens it.')
  switch (scene.place.tab) {
    case 'Sync':
      return sync(scene, row, watch)
    case 'Data':
      return data(scene, row, watch)
    case 'History':
      return history(scene, watch)
    case 'Members':
      return members(scene, watch)
    case 'Void':
      return voids(scene, watch)
  }
}

function detail(scene: Scene, row: SpaceRow, watch: SpaceWatch): Child {
  const { inspection, place, act } = scene
  const voided = watch.isLoaded ? watch.voids().total : 0
  const labelOf = (tab: string): string => (tab === 'Void' && voided > 0 ? `Void (${voided})` : tab)
  return [
    h(
      'div',
      { class: 'head' },
      h('button', { class: 'link back', onclick: act(() => place.select(null), '.space') }, 'All spaces'),
      h(
        'div',
        { class: 'line' },
        h('h3', { tabindex: -1 }, titleOf(row)),
        row.role && badge('plain', row.role),
        badgesOf(row),
      ),
      h('code', { class: 'dim' }, row.url),
      tabs(scene, TABS, place.tab, (tab) => (place.tab = tab), labelOf),
    ),
    body(
      `${place.tab} of ${shortUrl(row.url)}`,
      watch.isStill &&
        note(
          'The app does not have this open, so it is shown as stored. ',
          h('button', { class: 'link', onclick: act(() => inspection.reread()) }, 'Read again'),
        ),
      view(scene, row, watch),
    ),
  ]
}

/** The list of spaces, beside the one that is chosen. A narrow panel shows one or the other. */
export function spaces(scene: Scene): Shape {
  const chosen = scene.inspection.select(scene.place.url)
  return h(
    'div',
    { class: chosen ? 'split chosen' : 'split' },
    list(scene),
    h(
      'div',
      { class: 'detail' },
      chosen
        ? detail(scene, chosen.row, chosen.watch)
        : h(
            'p',
            { class: 'body empty' },
            'Choose a space to see how far it has synced, its data, history and members.',
          ),
    ),
  )
}

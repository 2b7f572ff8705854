import type { RouteFacts, SpaceRow, SpaceWatch } from '@kith/core/inspection'
import { diagnose } from '../diagnosis.js'
import { h, type Child } from '../dom.js'
import type { Scene } from '../place.js'
import { counted, nameOfLink, when } from '../words.js'
import { entry } from './entries.js'
import { facts, finding, goTo, line, paged } from './pieces.js'
import { phaseOf } from './servers.js'

const REACHES = { none: 'sends nothing', ask: 'only asks for the space', send: 'sends its entries' }

const route = ({ link, peer, reach, lacking, refused, denial, syncedAt }: RouteFacts): Child => [
  line(h('b', {}, peer ?? nameOfLink(link)), phaseOf(link)),
  facts({
    'Share policy': reach ? REACHES[reach] : 'has not answered',
    Lacks: reach === 'send' && counted(lacking, 'entry', 'entries'),
    Refused: refused > 0 && counted(refused, 'entry', 'entries'),
    Denial: denial?.code,
    'Last in sync': syncedAt ? when(syncedAt) : 'never',
  }),
]

/** Why a space has or has not synced, what is waiting, and where each server stands. */
export function sync(scene: Scene, row: SpaceRow, watch: SpaceWatch): Child {
  const now = watch.sync()
  const { privateCopy, routes } = now
  const copy = privateCopy && h('button', { class: 'link', onclick: goTo(scene, privateCopy) }, privateCopy)
  return [
    diagnose(scene.client, row, now, watch.isStill).map(([tone, text]) => finding(tone, text)),
    h('h4', {}, 'This device'),
    facts({
      Saved: now.isSaved || watch.isStill ? 'yes' : 'not yet',
      Unconfirmed: `${counted(now.edits, 'edit')}, ${counted(now.files, 'file')}`,
      'Private copy': copy,
    }),
    routes.length > 0 && [
      h('h4', {}, 'Servers and peers'),
      h(
        'ul',
        { key: 'routes', class: 'rows' },
        routes.map((one) => h('li', {}, route(one))),
      ),
    ],
    h('h4', {}, 'Waiting to be sent'),
    paged(scene, 'waiting', (from) => watch.waiting(from), entry, 'No entry is waiting.'),
  ]
}

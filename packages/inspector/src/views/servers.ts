import type { LinkFacts, SpaceRow } from '@kith/core/inspection'
import { h, type Child, type Shape } from '../dom.js'
import type { Scene } from '../place.js'
import { nameOfLink, shortUrl, titleOf } from '../words.js'
import { badge, badgesOf, body, dim, facts, finding, goTo, line, note, paged } from './pieces.js'

const PROTOCOLS = { relay: 'Kith relay', stock: 'Stock Automerge server' }

/** Whether a link is up. The channel to other tabs always is, even with none open. */
export const phaseOf = ({ kind, phase }: LinkFacts): Shape =>
  kind === 'tabs' ? badge('plain', 'on') : badge(phase === 'connected' ? 'good' : 'warn', phase)

const offsetOf = (ms: number): string =>
  Math.abs(ms) < 1000
    ? "within 1 s of this device's"
    : `${Math.round(Math.abs(ms) / 1000)} s ${ms > 0 ? 'ahead' : 'behind'}`

const link = (one: LinkFacts): Child => [
  line(h('b', {}, nameOfLink(one)), phaseOf(one)),
  facts({
    Kind: one.protocol && PROTOCOLS[one.protocol],
    Peers: one.kind === 'peer' && String(one.peers),
    Clock: one.clockOffset !== null && offsetOf(one.clockOffset),
  }),
  one.error && finding('bad', `${one.error.message} (${one.error.code})`),
]

/** Each link's state, what is waiting in any space, and the settings that decide what is sent. */
export function servers(scene: Scene): Shape {
  const { client, inspection } = scene
  const troubled = (row: SpaceRow): Child => [
    line(
      h('button', { class: 'link', onclick: goTo(scene, row.url) }, titleOf(row)),
      dim(shortUrl(row.url)),
      badgesOf(row),
    ),
    row.error && dim(row.error.message),
  ]
  return body(
    'Servers',
    !client.links.some(({ kind }) => kind === 'server') && note('No server is set. Pass `sync` to init().'),
    h(
      'ul',
      { key: 'links', class: 'rows', 'aria-label': 'links' },
      client.links.map((one) => h('li', {}, link(one))),
    ),
    h('h4', {}, 'Spaces that wait, or have an error'),
    paged(scene, 'waiting spaces', (from) => inspection.troubled(from), troubled, 'None.'),
    h('h4', {}, 'This client'),
    facts({
      Identity: h('code', {}, client.me.did),
      'Share policy': client.sharePolicy,
      Backup: client.backup ? 'on' : 'off',
    }),
  )
}

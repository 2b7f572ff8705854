import type { InviteFacts, MemberFacts, SpaceWatch, Step } from '@kith/core/inspection'
import { h, type Child, type Shape } from '../dom.js'
import type { Scene } from '../place.js'
import { counted, endOf, when, who } from '../words.js'
import { badge, dim, finding, line, paged } from './pieces.js'

function step({ how, by, to, role, invite, time }: Step): Shape {
  const text = {
    created: `${who(to)} created the space`,
    granted: `${who(by)} granted ${role} to ${who(to)}`,
    invited: `${who(to)} accepted the ${role} invite ${invite?.slice(0, 8)} from ${who(by)}`,
  }[how]
  return h('li', {}, text, time !== null && dim(` · ${when(time)}`))
}

const member = ({ person, role, expiresAt, chain, ended }: MemberFacts): Child => [
  line(
    h('b', {}, who(person)),
    ended ? badge('bad', `was ${role}`) : badge('plain', chain.length === 1 ? 'owner' : role),
    expiresAt !== null && dim(`until ${when(expiresAt)}`),
  ),
  h('code', { class: 'dim' }, person.did),
  // Every chain starts with the owner, so only their own row says so.
  h('ol', { class: 'chain' }, (chain.length > 1 ? chain.slice(1) : chain).map(step)),
  ended &&
    finding('bad', `No longer a member: ${endOf(ended.code)}${ended.by ? ` by ${who(ended.by)}` : ''}.`),
]

const invite = ({ id, by, role, isPublic, uses, maxUses, acceptBy }: InviteFacts): Child => [
  line(h('code', {}, id.slice(0, 8)), badge('plain', role), isPublic && badge('warn', 'anyone with the URL')),
  dim(
    `From ${who(by)} · ${counted(uses, 'use')}${maxUses === null ? '' : ` of ${maxUses}`}` +
      (acceptBy === null ? '' : ` · until ${when(acceptBy)}`),
  ),
]

/** Who has or had access and how each came in, and the invites that are open. */
export const members = (scene: Scene, watch: SpaceWatch): Child => [
  paged(scene, 'members', (from) => watch.members(from), member, 'No member is known until the first entry.'),
  h('h4', {}, 'Open invites'),
  paged(scene, 'invites', (from) => watch.invites(from), invite, 'No invite is open.'),
]

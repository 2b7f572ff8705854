import type { Grant, SetAside, UndoneRemoval } from '@kith/svelte'
import type { List } from '../rows.js'
import { ROLE_WORDS } from '../words.js'
import { canManage } from './rights.js'

/** A sharing call that did not come out as it was meant, and what this person can do about it. */
export interface AccessNotice {
  key: string
  did: string
  sentence: string
  /** Whether "Remove again" is offered. */
  canRemove: boolean
  choices: { label: string; run(): unknown }[]
}

type NameOf = (did: string) => string

const CAUSES: Record<SetAside['reason'], string> = {
  'link-closed': 'joined by a link that was being closed',
  'link-used-up': 'joined by a link that others had used up',
  'inviter-lost-access': 'was let in by someone who is no longer an admin',
  removed: 'was given access and removed at the same time',
}

const grantOf = (list: List, did: string): Grant | undefined =>
  list.grants.find(({ recipientDid }) => recipientDid === did)

/** Granting what someone has already says that it is meant, and changes nothing else. */
const confirm = (list: List, { recipientDid, role, expiresAt }: Grant) =>
  list.grant(recipientDid, role, { expires: expiresAt })

function ofSetAside(list: List, { did, role, reason }: SetAside, nameOf: NameOf): AccessNotice {
  const held = grantOf(list, did)
  const outcome = held ? `is still a ${ROLE_WORDS[held.role].name.toLowerCase()}` : 'has no access'
  const offered = `${role === 'admin' ? 'an' : 'a'} ${ROLE_WORDS[role].name.toLowerCase()}`
  return {
    key: `aside ${did}`,
    did,
    sentence: `${nameOf(did)} ${CAUSES[reason]}, and so ${outcome}. You can let them in as ${offered}.`,
    canRemove: false,
    choices: [
      { label: 'Let in', run: () => list.grant(did, role) },
      {
        label: 'Dismiss',
        run: () => (held ? confirm(list, held) : list.revokeGrant(did, { keepLinks: true })),
      },
    ],
  }
}

function ofUndone(list: List, me: string, { did, by }: UndoneRemoval, nameOf: NameOf): AccessNotice {
  const held = grantOf(list, did)
  const [whom, who] = did === me ? ['you', 'you'] : [nameOf(did), 'they']
  // Nobody can settle their own removal.
  const maySettle = list.role === 'admin' && did !== me
  return {
    key: `undone ${did}`,
    did,
    sentence: `${by === me ? 'You' : nameOf(by)} removed ${whom}, but that did not hold: ${who} still have access.`,
    canRemove: maySettle && (!held || canManage(list, me, held)),
    choices: maySettle && held ? [{ label: 'Keep', run: () => confirm(list, held) }] : [],
  }
}

/** Undone removals come first, because those people can read the list meanwhile. */
export const noticesOf = (list: List, me: string, nameOf: NameOf): AccessNotice[] => [
  ...list.undoneRemovals.map((undone) => ofUndone(list, me, undone, nameOf)),
  ...list.setAside.map((aside) => ofSetAside(list, aside, nameOf)),
]

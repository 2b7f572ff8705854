import type { Me } from '../me.js'
import type { List } from '../rows.js'
import type { IconName } from '../ui/Icon.svelte'

const ASK = 'Ask the person who sent it for a new link.'

/** Each way in which a link or a list can be out of reach: what happened, and what to do next. */
export const TROUBLES = {
  damaged: [
    'link',
    'This link is cut off or damaged',
    'Copy the whole link and open it again, or ask for a new one.',
  ],
  foreign: ['link', 'This link is not for a to-do list', 'Open it in the app that it was made in.'],
  expired: ['link', 'This link has expired', ASK],
  used: ['link', 'This link has already been used', ASK],
  closed: ['link', 'This link has been closed', ASK],
  private: [
    'lock',
    'This list is private',
    'The address alone does not let you in. Ask an admin for an invite link, and open all of it.',
  ],
  removed: [
    'lock',
    'You were removed from this list',
    'You no longer get its changes. To come back, ask an admin for a new link.',
  ],
  left: [
    'lock',
    'You left this list',
    'The others still have it. To come back, ask an admin for a new link.',
  ],
  ended: [
    'lock',
    'Your access has ended',
    'It was given for a limited time. To come back, ask an admin for a new link.',
  ],
  deleted: ['lock', 'This list was deleted', 'Its owner deleted it for everyone.'],
  discarded: ['lock', 'You deleted this list', 'It is gone for everyone.'],
  offline: [
    'cloud',
    'You are offline',
    'This list is not on this device yet. It opens by itself once you are back online.',
  ],
  unsynced: [
    'cloud',
    'This list has not arrived yet',
    'The person who shared it has not synced since. Ask them to open the app while online, and it shows here by itself.',
  ],
  failed: ['alert', 'This list could not be opened', 'Try again. If that does not help, reload the page.'],
} as const satisfies Record<string, [icon: IconName, title: string, advice: string]>

export type TroubleKind = keyof typeof TROUBLES

/** Why a list cannot be shown. */
export function troubleOf(list: List, me: Me): TroubleKind {
  const { state, errorCode, online, totalCount } = list.status
  const ending = me.endingOf(list.url!)
  const hadAccess = totalCount > 0 || me.hasOpened(list.url!)
  if (state === 'deleted' && ending === 'deleted') return 'discarded'
  if (errorCode === 'revoked' && ending === 'left') return 'left'
  if (state === 'unavailable') return online ? 'unsynced' : 'offline'
  if (state === 'deleted' || state === 'failed') return state
  if (errorCode === 'used-up') return 'used'
  if (errorCode === 'expired') return hadAccess ? 'ended' : 'expired'
  if (errorCode === 'revoked') return hadAccess ? 'removed' : 'closed'
  return 'private'
}

import { keyPair, spaceUrl } from '@kith/auth'
import { isAccess, Log } from '@kith/log'
import type { Content } from '../content/content.js'
import type { IndexState } from '../identity/index-state.js'
import type { Session } from '../identity/session.js'
import type { Space } from '../space/space.js'
import { standingOf } from '../space/standing.js'
import type { Contents } from './contents.js'

/** Whether the index says that this identity's access to a space has ended, or that the space is deleted. */
function hasEnded({ index }: Session, url: string): boolean {
  const { state } = index.space.viewers.get('index') as Content<IndexState>
  return state.listings.get(url)?.role === null
}

/** Whether this identity is a member, by a backup's access entries and by what is in memory of its space. */
export function isMember(session: Session, contents: Contents, url: string, open?: Space): boolean {
  const { space: id, kind } = contents.backup
  const known = open?.loaded ? [...open.log.access.entries.values()] : []
  if (known.length === 0 && hasEnded(session, url)) return false
  const log = new Log(id)
  log.receive(known, true)
  const isNews = log.receive(contents.entries.filter(isAccess)).added.length > 0
  // A relay knows what no entry shows, such as that it refused an acceptance.
  const state = open && standingOf(open).state
  if (state === 'deleted' || (state === 'denied' && !isNews)) return false
  const { roster } = log
  if (roster.fold.root?.kind !== kind || roster.fold.deletion) return false
  return roster.grantsOf(session.identity.did, session.now()).length > 0
}

/** The URL of the space whose key is made from `secret`. */
export const urlOf = (secret: Uint8Array): string => spaceUrl(keyPair(secret).publicKey)

/** The secret of this identity's copy of the file with this checksum. Deleting a copy makes way for the next. */
export function copySecret(session: Session, sum: string): Uint8Array {
  for (let generation = 0; ; generation++) {
    const secret = session.spaces.secretFor('import', sum, generation)
    if (!hasEnded(session, urlOf(secret))) return secret
  }
}

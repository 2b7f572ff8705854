import { keyPair, spaceUrl, type KithError } from '@kith/auth'
import { isAccess, Log } from '@kith/log'
import type { Snapshot } from '../data/snapshot.js'
import type { SpaceFiles } from '../files/space-files.js'
import type { Me } from '../space/ground.js'
import type { Space } from '../space/space.js'
import { standingOf } from '../space/standing.js'
import type { Contents } from './contents.js'

/** A space that is held open for an import. */
export interface Landing {
  readonly open: {
    readonly files: SpaceFiles
    viewOf(kind: Snapshot['kind']): {
      whenStarted(): Promise<void>
      fill(snapshot: Snapshot, origin: 'copy'): void
    }
  }
  release(): void
}

/** The identity that a backup is imported for. */
export interface Home {
  readonly me: Me
  readonly index: { hasEnded(url: string): boolean }
  readonly spaces: {
    /** Why an import has left nothing at the id that it gave. */
    readonly unusable: Map<string, KithError>
    find(id: string): Space | undefined
    hold(id: string): Landing
    holdOwn(secret: Uint8Array, kind: Snapshot['kind']): Landing
    secretFor(purpose: string, ...parts: (string | number)[]): Uint8Array
  }
}

/** Whether this identity is a member, by a backup's access entries and by what is in memory of its space. */
export function isMember({ me, index }: Home, contents: Contents, url: string, open?: Space): boolean {
  const { space: id, kind } = contents.backup
  const known = open?.life.loaded ? [...open.log.access.entries.values()] : []
  if (known.length === 0 && index.hasEnded(url)) return false
  const log = new Log(id)
  log.receive(known, true)
  const isNews = log.receive(contents.entries.filter(isAccess)).added.length > 0
  // A relay knows what no entry shows, such as that it refused an acceptance.
  const state = open && standingOf(open).state
  if (state === 'deleted' || (state === 'denied' && !isNews)) return false
  const { roster } = log
  if (roster.fold.root?.kind !== kind || roster.fold.deletion) return false
  return roster.grantsOf(me.identity.did, me.now()).length > 0
}

/** The URL of the space whose key is made from `secret`. */
export const urlOf = (secret: Uint8Array): string => spaceUrl(keyPair(secret).publicKey)

/** The secret of this identity's copy of the file with this checksum. Deleting a copy makes way for the next. */
export function copySecret({ spaces, index }: Home, sum: string): Uint8Array {
  for (let generation = 0; ; generation++) {
    const secret = spaces.secretFor('import', sum, generation)
    if (!index.hasEnded(urlOf(secret))) return secret
  }
}

import type { KeyPair } from '@kith/auth'
import type { ResolvedConfig } from '../../api/client.js'
import type { Platform } from '../../api/platform.js'
import { asKithError } from '../../base/errors.js'
import type { Me } from '../../space/ground.js'
import type { Records } from '../../storage/records.js'
import type { Site } from '../../storage/site.js'
import { folderOf, type Who } from '../../storage/vault.js'
import type { Link } from '../../sync/link.js'
import type { Directory } from '../../sync/stock/peers.js'
import { Spaces } from '../spaces/spaces.js'
import { SpaceIndex } from './space-index.js'

/** What a client lends to whichever identity it runs as. */
export interface Device {
  readonly config: ResolvedConfig
  readonly platform: Platform
  /** The storage namespace. */
  readonly records: Records
  readonly site: Site
  readonly links: readonly Link[]
  now(): number
}

/** One identity at work on one device: its open spaces and its index. */
export class Session {
  readonly identity: KeyPair
  readonly me: Me
  readonly spaces: Spaces
  readonly index: SpaceIndex

  constructor({ config, platform, records, site, links, now }: Device, { identity, restored }: Who) {
    this.identity = identity
    this.me = { identity, restored, config, platform, now }
    this.spaces = new Spaces(this.me, records.at(folderOf(identity)), links)
    this.spaces.created.on((space) => {
      const list = (): void => {
        try {
          this.index.observe(space)
        } catch (error) {
          space.problem = asKithError(error, 'invalid-value', 'Could not list this space')
        }
      }
      space.reviewed.on(list)
      space.accessAdded.on(({ added, isOwn }) => {
        // At a first write, a browser may ask the person whether to keep the site's data.
        if (isOwn && added.some(({ act }) => act?.type === 'root')) site.askToKeep()
        list()
      })
    })
    this.index = new SpaceIndex(this.spaces.holdOwn(this.spaces.secretFor('index'), 'index').open.space)
  }

  /** The spaces that a peer may ask for. */
  get directory(): Directory {
    const { spaces, index } = this
    return {
      ports: () => spaces.all.map(({ port }) => port),
      listed: () => index.whenLoaded().then(() => [...index.lists.documents, ...index.lists.workspaces]),
      lend(id) {
        const hold = spaces.closed ? null : spaces.hold(id)
        return hold && { port: hold.open.space.port, release: hold.release }
      },
    }
  }

  /** Storage has been cleared: all that the open spaces hold is unsaved, and waits to be written. */
  saveAgain(): void {
    for (const { space, files } of this.spaces.open) {
      const save = (): void => {
        if (space.life.closed || space.log.entries.length === 0) return
        space.store.saveAgain()
        space.footing.saveAgain()
        files.forgetChunks()
        space.routes.markUnsent(true)
      }
      if (space.life.loaded) save()
      else void space.life.loading.then(save)
    }
  }

  /** Closes every space. Rejects if an edit could not be saved. */
  close(): Promise<void> {
    return this.spaces.close(() => this.index.flush())
  }
}

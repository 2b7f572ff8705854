import type { KeyPair } from '@kith/auth'
import type { ResolvedConfig } from '../api/client.js'
import type { Link } from '../links/link.js'
import type { Platform } from '../platform/platform.js'
import { Spaces } from '../space/spaces.js'
import type { Records } from '../storage/records.js'
import type { Site } from './site.js'
import { SpaceIndex } from './space-index.js'
import { folderOf, type Who } from './vault.js'

/** What a client lends to whichever identity it runs as. */
export interface Device {
  readonly config: ResolvedConfig
  readonly platform: Platform
  /** The storage namespace. */
  readonly records: Records
  readonly site: Site
  readonly links: readonly Link[]
}

/** One identity at work on one device: its storage, its open spaces and its index. */
export class Session {
  readonly identity: KeyPair
  readonly restored: boolean
  readonly config: ResolvedConfig
  readonly platform: Platform
  readonly links: readonly Link[]
  readonly records: Records
  /** A record for each space that has entries to upload. Its one byte says whether the space is shared. */
  readonly unsent: Records
  readonly spaces: Spaces
  readonly index: SpaceIndex
  readonly #site: Site

  constructor({ config, platform, records, site, links }: Device, { identity, restored }: Who) {
    this.identity = identity
    this.restored = restored
    this.config = config
    this.platform = platform
    this.links = links
    this.#site = site
    this.records = records.at(folderOf(identity))
    this.unsent = this.records.at('unsent')
    this.spaces = new Spaces(this)
    this.index = new SpaceIndex(this)
  }

  /** The time by a relay's clock, where one has been heard, and otherwise by this device's. */
  now(): number {
    for (const { clockOffset } of this.links)
      if (clockOffset !== null) return this.platform.now() + clockOffset
    return this.platform.now()
  }

  /** Call this at a first write, when a browser may ask the person whether to keep the site's data. */
  keepStorage(): void {
    this.#site.askToKeep()
  }

  /** Storage has been cleared: all that the open spaces hold is unsaved, and waits to be written. */
  saveAgain(): void {
    for (const space of this.spaces.all) {
      const save = (): void => {
        if (space.closed || space.log.entries.length === 0) return
        space.store.saveAgain()
        space.files.forgetChunks()
        space.routes.markUnsent(true)
      }
      if (space.loaded) save()
      else void space.loading.then(save)
    }
  }
}

import type { KeyPair } from '@kith/auth'
import type { ResolvedConfig } from '../api/client.js'
import type { Link } from '../links/link.js'
import type { Platform } from '../platform/platform.js'
import { Spaces } from '../space/spaces.js'
import { IndexedDbStorage } from '../storage/indexeddb.js'
import type { Records } from '../storage/records.js'
import { SpaceIndex } from './space-index.js'
import { folderOf, type Who } from './vault.js'

/** What a client lends to whichever identity it runs as. */
export interface Device {
  readonly config: ResolvedConfig
  readonly platform: Platform
  /** The storage namespace. */
  readonly records: Records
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
  #askedToKeep = false

  constructor({ config, platform, records, links }: Device, { identity, restored }: Who) {
    this.identity = identity
    this.restored = restored
    this.config = config
    this.platform = platform
    this.links = links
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

  /** Asks the browser not to evict this origin's storage. Some show a prompt, so it waits for a first write. */
  keepStorage(): void {
    if (this.#askedToKeep || !(this.records.adapter instanceof IndexedDbStorage)) return
    this.#askedToKeep = true
    globalThis.navigator?.storage?.persist?.().catch(() => {})
  }
}

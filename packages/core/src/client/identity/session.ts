import { spaceUrl, type KeyPair } from '@kith/auth'
import { fromHex } from '@kith/log'
import type { ResolvedConfig } from '../../api/client.js'
import type { OtherIdentity } from '../../api/people.js'
import type { Platform } from '../../api/platform.js'
import { asKithError } from '../../base/errors.js'
import { Signal } from '../../base/signal.js'
import type { Me } from '../../space/ground.js'
import { sendsPrivate } from '../../space/policy.js'
import type { Space } from '../../space/space.js'
import { Fence } from '../../storage/fence.js'
import { Records } from '../../storage/records.js'
import type { Site } from '../../storage/site.js'
import { folderOf, type Vault, type Who } from '../../storage/vault.js'
import type { Link } from '../../sync/link.js'
import type { Directory } from '../../sync/stock/peers.js'
import type { TabsLink } from '../../sync/tabs.js'
import { Spaces } from '../spaces/spaces.js'
import { LocalOnly } from './local-only.js'
import { othersOf } from './others.js'
import { OwnProfile } from './own-profile.js'
import { holdPasskeys } from './passkey-spaces.js'
import { SpaceIndex } from './space-index.js'

/** What a client lends to whichever identity it runs as. */
export interface Device {
  readonly config: ResolvedConfig
  readonly platform: Platform
  /** The storage namespace. */
  readonly records: Records
  readonly vault: Vault
  readonly site: Site
  readonly links: readonly Link[]
  readonly tabs: TabsLink | null
  now(): number
}

/** One identity at work on one device: its open spaces and its index. */
export class Session {
  readonly identity: KeyPair
  readonly hasSpare: boolean
  readonly me: Me
  readonly spaces: Spaces
  readonly index: SpaceIndex
  readonly profile: OwnProfile
  /** The identity's folder. */
  readonly home: Records
  /** Fires when anything that its `Identity` shows may have changed. */
  readonly changed: Signal = new Signal()
  others: readonly OtherIdentity[] = Object.freeze([])
  /** Set once its folder has been erased. */
  isErased = false
  readonly #fence: Fence
  readonly #localOnly = new LocalOnly()
  readonly #tabs: TabsLink | null
  /** `null` once `others` and `localOnly` have been read. */
  #loading: Promise<void> | null

  constructor(
    { config, platform, records, vault, site, links, tabs, now }: Device,
    { identity, restored, hasSpare = false }: Who,
  ) {
    this.identity = identity
    this.hasSpare = hasSpare
    this.me = { identity, restored, config, platform, now }
    this.home = new Records((this.#fence = new Fence(records.adapter)), [
      ...records.prefix,
      folderOf(identity),
    ])
    this.spaces = new Spaces(this.me, this.home, links)
    this.#tabs = tabs
    this.spaces.created.on((space) => {
      const list = (): void => {
        try {
          this.#place(space)
          this.index.observe(space)
        } catch (error) {
          space.problem = asKithError(error, 'invalid-value', 'Could not list this space')
        }
      }
      space.reviewed.on(() => (list(), this.profile.visit(space)))
      space.accessAdded.on(({ added, isOwn }) => {
        // At a first write, a browser may ask the person whether to keep the site's data.
        if (isOwn && added.some(({ act }) => act?.type === 'root')) site.askToKeep()
        list()
      })
    })
    this.index = new SpaceIndex(this.spaces.holdOwn(this.spaces.secretFor('index'), 'index').open.space)
    this.profile = new OwnProfile(this.index, this.spaces, this.home)
    holdPasskeys(this.index, this.spaces)
    this.index.space.changed.on(() => this.changed.emit())
    // Storage that cannot be read shows in the status of whatever is opened.
    this.#loading = Promise.allSettled([
      othersOf(identity, vault, records).then((others) => (this.others = others)),
      this.#localOnly.load(this.home, sendsPrivate(this.me)),
    ]).then(() => ((this.#loading = null), this.changed.emit()))
  }

  /** Whether all that its `Identity` shows has been read. */
  get isLoaded(): boolean {
    return this.index.isLoaded && !this.#loading
  }

  get localOnly(): readonly string[] {
    const { documents, workspaces } = this.index.lists
    return this.#localOnly.among(documents, workspaces)
  }

  async whenLoaded(): Promise<void> {
    await Promise.all([this.index.whenLoaded(), this.#loading])
  }

  /** Hears from another tab where a space is, or that it has been erased. If it is open here, this tab knows as well. */
  placed(id: string, isNowhere: boolean): void {
    if (!this.spaces.find(id) && this.#localOnly.set(spaceUrl(fromHex(id)), isNowhere)) this.changed.emit()
  }

  /** The spaces that a peer may ask for. */
  get directory(): Directory {
    const { spaces, index } = this
    return {
      ports: () => spaces.all.map(({ port }) => port),
      listed: () => index.whenLoaded().then(() => [...index.lists.documents, ...index.lists.workspaces]),
      isForgotten: (id) => spaces.forgotten.has(id).catch(() => false),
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

  /** Closes every space at once, and writes nothing more. */
  async abandon(): Promise<void> {
    await Promise.all([this.#fence.shut(), this.spaces.abandon()])
  }

  #place({ id, url, routes, life }: Space): void {
    if (!life.loaded || life.closed || !this.#localOnly.set(url, routes.isNowhere)) return
    this.#tabs?.announcePlace(id, routes.isNowhere)
    this.changed.emit()
  }
}

import type { Repo } from '@automerge/automerge-repo/slim'
import { keyPair, phraseToSecret, type KeyPair, type KithError } from '@kith/auth'
import { IS_WASM_FETCHED } from '#platform'
import type { Config, ResolvedConfig } from '../api/client.js'
import type { Platform } from '../api/platform.js'
import { asKithError, closedError } from '../base/errors.js'
import { loadFeatures } from '../base/feature.js'
import { realPlatform } from '../base/platform/platform.js'
import { report, Signal, until } from '../base/signal.js'
import { IndexedDbStorage } from '../storage/indexeddb.js'
import { namespaceOf, Records } from '../storage/records.js'
import { Site } from '../storage/site.js'
import { Vault, type Who } from '../storage/vault.js'
import type { Link } from '../sync/link.js'
import { ServerLink } from '../sync/server.js'
import { PeersLink } from '../sync/stock/peers.js'
import { PlainNetwork } from '../sync/stock/plain-network.js'
import { TabsLink } from '../sync/tabs.js'
import { resolveConfig, serversOf, storageOf } from './config.js'
import { Session } from './identity/session.js'
import { serverLinks, STOCK } from './links.js'
import { Documents } from './openings/repo.js'
import type { Spaces } from './spaces/spaces.js'

/** After another tab has written, this one waits so long before it looks for what is still unsent. */
const SWEEP_MS = 2000

/** By then a page has shown what it has, and its line is free. */
const FEATURES_MS = 5000

/** Work that a client does on connections of its own, such as a pairing. */
export interface SideJob {
  readonly links: readonly ServerLink[]
  readonly spaces: Spaces
  end(why: KithError): void
}

/** The running parts of a client: its storage, its links, and the session of its current identity. */
export class Runtime {
  readonly config: ResolvedConfig
  readonly platform: Platform
  readonly ticket: Config['ticket']
  readonly records: Records
  readonly vault: Vault
  readonly site: Site
  readonly links: Link[] = []
  readonly tabs: TabsLink | null = null
  readonly plain: PlainNetwork = new PlainNetwork()
  /** Fires when `session`, `failure` or `closed` has changed. */
  readonly sessionChanged: Signal = new Signal()
  /** Fires when anything that the `Identity` shows may have changed. */
  readonly identityChanged: Signal = new Signal()
  /** Fires when a link has come or gone. */
  readonly linksChanged: Signal = new Signal()
  /** What `finishFirst` was given, until it has ended. None rejects. */
  readonly unfinished: Set<Promise<void>> = new Set()
  /** The openings of spaces, with the writes that wait in each. */
  readonly openings: Set<{ readonly url: string | null; readonly queued: number }> = new Set()
  readonly errands: Set<SideJob> = new Set()
  /** Clears up if the identity that is being left has been erased elsewhere. */
  followErasure: (session: Session) => Promise<void> = async () => {}
  session: Session | null = null
  /** Why there is no session. */
  failure: KithError | null = null
  closed = false
  /** Whether it runs as the identity in its configuration, whatever other tabs do. */
  readonly isPinned: boolean
  #documents: Documents | null = null
  #wantsNetwork = true
  /** Changes of identity run one after another. */
  #switching: Promise<void> = Promise.resolve()
  #cancelSweep: (() => void) | null = null
  #cancelFeatures: (() => void) | null = null

  constructor(config: Config = {}) {
    this.config = resolveConfig(config)
    const { name, ssr, broadcastChannel } = this.config
    const secret = config.recoveryPhrase === undefined || ssr ? null : phraseToSecret(config.recoveryPhrase)
    this.ticket = config.ticket
    this.platform = { ...realPlatform, ...config.platform }
    this.records = new Records(storageOf(this.config), [namespaceOf(name)])
    this.vault = new Vault(this.records, this.platform)
    this.site = new Site(this.records, this.platform)
    this.isPinned = secret !== null
    if (ssr) return
    this.site.cleared.on(() => (this.session?.saveAgain(), this.#documents?.saveAgain()))
    this.site.changed.on(() => {
      for (const space of this.session?.spaces.all ?? []) space.changed.emit()
      this.identityChanged.emit()
    })
    const host = {
      platform: this.platform,
      ticket: this.ticket,
      plain: this.plain,
      changed: (link: Link) => this.#changed(link),
    }
    this.links.push(
      ...serverLinks(serversOf(config), host),
      ...this.config.network.map(
        (adapter) => new PeersLink(adapter, host, () => this.session?.directory ?? null, STOCK),
      ),
    )
    if (broadcastChannel && typeof BroadcastChannel === 'function') {
      const events = {
        identityChanged: () => this.#followTabs(),
        wroteElsewhere: () => this.#sweepLater(),
        placed: (id: string, isNowhere: boolean) => this.current?.placed(id, isNowhere),
        find: (id: string) => this.session?.spaces.find(id)?.port,
      }
      this.links.push((this.tabs = new TabsLink(name, events, this.platform)))
    }
    for (const event of ['online', 'offline']) globalThis.addEventListener?.(event, this.#onNetworkChange)
    this.#fetchFeaturesLater()
    if (secret) this.#begin({ identity: keyPair(secret), restored: true })
    else this.#load()
  }

  get repo(): Repo {
    return this.documents.repo
  }

  get documents(): Documents {
    const { records, platform, plain, links, linksChanged, config } = this
    return (this.#documents ??= new Documents({ records, platform, plain, links, linksChanged, config }))
  }

  /** The session in which to open a space; `null` before the first, and while one gives way to the next. */
  get current(): Session | null {
    return this.session?.spaces.closed ? null : this.session
  }

  /** The time by a relay's clock, where one has been heard, and otherwise by this device's. */
  readonly now = (): number =>
    this.platform.now() + (this.links.find(({ clockOffset }) => clockOffset !== null)?.clockOffset ?? 0)

  /** The session, once the identity has loaded. */
  async whenStarted(): Promise<Session> {
    await until(this.sessionChanged, () => {
      if (this.closed) throw closedError()
      if (this.failure) throw this.failure
      return this.current !== null
    })
    return this.session!
  }

  /** Has `close()` wait for work that needs only storage. */
  finishFirst(work: Promise<unknown>): void {
    const forget = (): void => void this.unfinished.delete(ended)
    const ended = work.then(forget, forget)
    this.unfinished.add(ended)
  }

  /** The person has made an edit. Only that, or `restore`, brings back storage that they may have meant to clear. */
  edited(): void {
    if (!this.site.error || this.closed) return
    this.#bringBack(this.isPinned ? null : (this.session?.identity ?? null))
  }

  /** Tries again to load an identity that storage would not give, or to bring storage back. */
  retry(): void {
    if (this.closed) return
    if (this.site.isWanted || !this.session) this.edited()
    if (this.failure) this.#load()
  }

  /** Goes on or off servers and peers. Other tabs stay in touch either way. */
  setOnline(online: boolean): void {
    if (this.closed) return
    this.#wantsNetwork = online
    for (const link of this.links) {
      if (link.kind !== 'tabs' && !online) link.disconnect()
      else if (this.session) link.connect(this.session.identity)
    }
  }

  /** Runs as another identity from now on, in every tab. */
  async become(secret: Uint8Array, restored = true): Promise<void> {
    if (this.closed || this.config.ssr) throw closedError()
    await this.switch(async () => {
      const old = this.session
      // An identity that was cleared away, and has made no edit since, stays away.
      if (this.site.error && !this.site.isWanted && old && old.identity.did !== keyPair(secret).did)
        await old.close().catch(() => {})
      if (this.site.error) this.#bringBack(null)
      // Before the secret is stored, or a change that has failed would happen at the next start.
      await old?.spaces.flush()
      return this.vault.replace(secret, restored)
    })
    this.tabs?.announceIdentity()
    await this.session?.whenLoaded()
  }

  /** Runs `find` when no other change of identity is under way, and goes on as whoever it gives. */
  switch(find: () => Promise<Who>): Promise<void> {
    const switched = this.#switching.then(async () => {
      const who = await find()
      if (this.closed || this.current?.identity.did === who.identity.did) return
      // An edit that cannot be saved stops the change, so that it stays in memory.
      await this.session?.spaces.flush()
      await this.current?.close().catch(report)
      this.#begin(who)
    })
    this.#switching = switched.catch(() => {})
    return switched
  }

  async close(): Promise<void> {
    this.closed = true
    this.#cancelSweep?.()
    this.#cancelFeatures?.()
    this.site.close()
    // With no edit since the data was cleared, nothing is lost that the person wanted.
    const unlessCleared = (error: unknown): void => {
      if (!this.site.error || this.site.isWanted) throw error
    }
    for (const event of ['online', 'offline']) globalThis.removeEventListener?.(event, this.#onNetworkChange)
    try {
      await this.#switching
      await this.session?.close().catch(unlessCleared)
    } finally {
      for (const link of this.links) link.disconnect()
      this.sessionChanged.emit()
      const { adapter } = this.records
      await Promise.resolve(this.#documents?.close().catch(unlessCleared)).finally(() => {
        if (this.config.storage === true && adapter instanceof IndexedDbStorage) adapter.close()
      })
    }
  }

  #load(): void {
    this.failure = null
    this.switch(() => this.vault.load()).catch((error: unknown) => {
      this.failure = asKithError(error, 'storage', 'Could not load the identity')
      this.sessionChanged.emit()
    })
  }

  #begin(who: Who): void {
    const { config, platform, records, vault, site, links, tabs, now } = this
    this.failure = null
    this.session = new Session({ config, platform, records, vault, site, links, tabs, now }, who)
    this.session.changed.on(() => this.identityChanged.emit())
    this.setOnline(this.#wantsNetwork)
    this.sessionChanged.emit()
    this.identityChanged.emit()
  }

  /** Without a link, anything may have changed about the network. */
  #changed(link?: Link): void {
    if (link?.phase === 'connected') this.session?.spaces.uploadUnsent()
    for (const space of this.session?.spaces.all ?? []) space.review()
    this.linksChanged.emit()
  }

  #followTabs(): void {
    if (this.isPinned) return
    // After a clearing, the other tab has brought the storage back, and this one adds what it holds.
    if (this.site.error) this.edited()
    else this.switch(() => this.#storedInstead()).catch(report)
  }

  async #storedInstead(): Promise<Who> {
    const [who, old] = [await this.vault.load(), this.current]
    const mayBeErased = old?.hasSpare && old.identity.did !== who.identity.did && !this.site.error
    if (mayBeErased && !(await this.vault.has(old.identity))) await this.followErasure(old)
    return who
  }

  /** The waiting writes start before the edit's own, so once that is saved all of them are. */
  #bringBack(identity: KeyPair | null): void {
    void this.site.bringBack(identity).then((isBack) => isBack && identity && this.tabs?.announceIdentity())
    for (const space of this.session?.spaces.all ?? []) space.store.saver.retry()
    this.#documents?.store.saver.retry()
  }

  /** Some browsers never try a failed import again, so none is tried unasked while the page is offline. */
  #fetchFeaturesLater(): void {
    const fetch = (): void =>
      globalThis.navigator?.onLine === false
        ? this.#fetchFeaturesLater()
        : void loadFeatures().catch(() => {})
    if (IS_WASM_FETCHED) this.#cancelFeatures = this.platform.after(FEATURES_MS, fetch, true)
  }

  #sweepLater(): void {
    this.#cancelSweep?.()
    this.#cancelSweep = this.platform.after(SWEEP_MS, () => this.session?.spaces.uploadUnsent(), true)
  }

  readonly #onNetworkChange = (event: Event): void => {
    // Loopback and the local network may still work when the browser says that it is offline: only a try tells.
    for (const link of this.links) {
      if (link instanceof ServerLink && (event.type === 'offline' || link.phase !== 'connected'))
        link.redial()
    }
    this.#changed()
  }
}

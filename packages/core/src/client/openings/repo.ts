import { Repo, type DocumentId } from '@automerge/automerge-repo/slim'
import { isWasmInitialized, save } from '@automerge/automerge/slim'
import { sha256, toHex } from '@kith/log'
import type { ResolvedConfig } from '../../api/client.js'
import type { Platform } from '../../api/platform.js'
import { checkSecondCopy } from '../../base/platform/second-copy.js'
import { preload } from '../../base/platform/wasm.js'
import { report, Signal, until } from '../../base/signal.js'
import { isPlain, PlainStore } from '../../storage/plain-store.js'
import type { Records } from '../../storage/records.js'
import type { Link } from '../../sync/link.js'
import { ServerLink } from '../../sync/server.js'
import type { PlainNetwork } from '../../sync/stock/plain-network.js'

interface Needs {
  config: ResolvedConfig
  platform: Platform
  records: Records
  plain: PlainNetwork
  links: readonly Link[]
  linksChanged: Signal
}

/**
 * The automerge-repo `Repo` that holds a client's handles. It stores and syncs plain Automerge documents, and
 * never announces, serves or stores the handle of a space.
 */
export class Documents {
  readonly store: PlainStore
  /** Fires with a plain document's id, or with `null` for all, when its status may have changed. */
  readonly changed: Signal<string | null> = new Signal()
  readonly #repo: Repo
  readonly #needs: Needs
  /** Plain documents that came from elsewhere, or that the app has opened by URL. */
  readonly #opened = new Set<string>()
  readonly #confirmed = new Map<string, string[]>()
  /** By plain document, the servers and peers that a policy function last refused. */
  readonly #refused = new Map<string, Set<string>>()

  constructor(needs: Needs) {
    const { records, platform, plain, links, linksChanged, config } = (this.#needs = needs)
    this.store = new PlainStore(records.at('plain'), platform)
    const allows = (peer: string, id?: DocumentId): Promise<boolean> =>
      this.#allows(peer, id)
        .catch((error: unknown) => (report(error), false))
        .then((isAllowed) => (this.#noteVerdict(peer, id, isAllowed), isAllowed))
    this.#repo = new Repo({
      storage: this.store,
      network: [plain],
      isEphemeral: true,
      shareConfig: { announce: allows, access: allows },
    })
    plain.host = {
      has: (id) => Object.hasOwn(this.#repo.handles, id),
      settled: () => until(linksChanged, () => links.every(({ phase }) => phase !== 'connecting')),
    }
    plain.onChange = (id) => this.changed.emit(id)
    this.#repo.synchronizer.on('sync-state', ({ documentId, syncState }) => {
      // Until the far end has spoken on this connection, what was shared before is only a memory.
      if (syncState.theirHeads) this.#confirm(documentId, syncState.sharedHeads)
    })
    for (const signal of [this.store.saver.changed, linksChanged]) signal.on(() => this.changed.emit(null))
    if (!config.ssr) preload().catch(() => {})
  }

  /** Throws, with the fix, if the Repo has an Automerge that cannot work. */
  get repo(): Repo {
    checkSecondCopy(isWasmInitialized())
    return this.#repo
  }

  /** Lets a plain document go to servers and peers from now on, unless a policy function objects. */
  async open(id: string): Promise<void> {
    this.#opened.add(id)
    const stored = await this.store.confirmed(id)
    if (stored && !this.#confirmed.has(id)) this.#confirmed.set(id, stored)
    if (Object.hasOwn(this.#repo.handles, id)) this.#repo.shareConfigChanged()
  }

  /** The heads that a server or peer last confirmed. */
  confirmed(id: string): string[] {
    return this.#confirmed.get(id) ?? []
  }

  /** Erases a plain document from memory and storage. */
  async erase(id: string): Promise<void> {
    if (Object.hasOwn(this.#repo.handles, id)) this.#repo.delete(id as DocumentId)
    this.#opened.delete(id)
    this.#confirmed.delete(id)
    await this.store.erase(id)
  }

  /** Whether a policy function keeps a plain document from every server, and from every peer within reach. */
  isKeptLocal(id: string): boolean {
    const refused = this.#refused.get(id)
    if (!refused?.size) return false
    const { links } = this.#needs
    // A server that is out of reach has not been put to the policy, unless it was before.
    const servers = links.flatMap((link) =>
      link instanceof ServerLink && link.clockOffset === null ? link.url : [],
    )
    return [...servers, ...this.#repo.peers].every((peer) => refused.has(peer))
  }

  /** Storage has been cleared: each plain document that is loaded waits to be written whole. */
  saveAgain(): void {
    for (const handle of Object.values(this.#repo.handles)) {
      if (!isPlain(handle.documentId) || !handle.isReady()) continue
      const bytes = save(handle.doc())
      void this.store.save([handle.documentId, 'snapshot', toHex(sha256(bytes))], bytes)
    }
  }

  /** Saves every plain document. Rejects if storage fails. */
  async close(): Promise<void> {
    const handles = Object.values(this.#repo.handles).filter(({ documentId }) => isPlain(documentId))
    // A handle that still waits holds a timer, which would keep a process alive.
    for (const handle of handles) if (handle.state === 'requesting') handle.unavailable()
    await this.#repo.flush(handles.filter((handle) => handle.isReady()).map(({ documentId }) => documentId))
    this.changed.emit(null)
    await this.store.saver.flush(true).finally(() => this.store.saver.stop())
  }

  #noteVerdict(peer: string, id: DocumentId | undefined, isAllowed: boolean): void {
    if (!id || !isPlain(id) || typeof this.#needs.config.sharePolicy !== 'function') return
    const refused = this.#refused.get(id) ?? new Set()
    if (refused.has(peer) !== isAllowed) return
    if (!refused.delete(peer)) this.#refused.set(id, refused.add(peer))
    this.changed.emit(id)
  }

  #confirm(id: string, heads: string[]): void {
    if (`${heads}` === `${this.confirmed(id)}`) return
    this.#confirmed.set(id, heads)
    this.store.confirm(id, heads)
    this.changed.emit(id)
  }

  async #allows(peer: string, id?: DocumentId): Promise<boolean> {
    if (!id || !isPlain(id)) return false
    const { sharePolicy } = this.#needs.config
    if (typeof sharePolicy === 'function') return Boolean(await sharePolicy(peer, id))
    if (sharePolicy === 'all' || this.#opened.has(id)) return true
    // What `repo.create()` made stays here, in later runs too. What `repo.find()` looks for is elsewhere.
    const isMissing = (await this.store.loadRange([id])).length === 0 && !this.#repo.handles[id]?.isReady()
    if (isMissing || (await this.store.confirmed(id))) this.#opened.add(id)
    return this.#opened.has(id)
  }
}

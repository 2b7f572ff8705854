import * as A from '@automerge/automerge/slim'
import type { DocHandle, DocumentId } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'
import type { State, Status } from '../api/status.js'
import type { Unsubscribe, WaitOptions } from '../api/values.js'
import type { Stored } from '../content/replica.js'
import { asKithError } from '../errors.js'
import type { StockPeer } from '../links/stock-peer.js'
import { preload } from '../platform/wasm.js'
import { closedError, type Runtime } from '../runtime.js'
import { Signal, Soon, until } from '../signal.js'
import { connectionOf, keptStatus } from '../status.js'
import type { Copy } from './plain-network.js'

const NO_SERVER =
  'A plain Automerge document syncs only through a stock Automerge server or a `network` adapter, and ' +
  'none is set. A Kith relay does not carry it.'
const NOT_THERE = 'No server or peer has this plain Automerge document yet. It loads once one does.'
const REFUSED = 'The share policy lets no server or peer be asked for this plain Automerge document.'

/** A plain document's handle, its status, and the waits on them. */
export abstract class PlainLive {
  readonly url: string
  protected readonly runtime: Runtime
  protected readonly documentId: DocumentId
  protected readonly changed: Signal = new Signal()
  /** Writes that wait for the document to load. */
  protected readonly queue: (() => void)[] = []
  /** Why the last queued write or sharing call failed. */
  protected problem: KithError | null = null
  protected found: DocHandle<Record<string, unknown>> | null = null
  readonly #update = new Soon(() => this.#refresh())
  readonly #stops: Unsubscribe[] = []
  #failure: KithError | null = null
  #saved: Stored | undefined
  #saving = 0
  #syncedAt: Date | null = null
  #status: Status | null = null
  #closed = false

  constructor(runtime: Runtime, url: string) {
    this.runtime = runtime
    this.url = url
    this.documentId = url.slice('automerge:'.length) as DocumentId
    if (runtime.config.ssr) return
    this.#stops.push(
      runtime.documents.changed.on((id) => (id ?? this.documentId) === this.documentId && this.#update.ask()),
    )
    this.#find()
  }

  protected abstract misfit(): KithError | null

  get status(): Status {
    const { runtime, doc } = this
    const { ssr } = runtime.config
    const saver = ssr ? null : runtime.documents.store.saver
    const state = this.#state
    const isLacking = state === 'unavailable' && this.#copies.length > 0
    const error =
      this.#failure ??
      saver?.error ??
      this.problem ??
      (this.#hasNoServer && (!doc || runtime.config.sync) ? new KithError('not-found', NO_SERVER) : null) ??
      (state === 'unavailable' && this.#isKeptLocal ? new KithError('forbidden', REFUSED) : null) ??
      (isLacking ? new KithError('not-found', NOT_THERE) : null) ??
      (doc ? this.misfit() : null)
    const confirmed =
      doc && runtime.documents.confirmed(this.documentId).filter((hash) => A.hasHeads(doc, [hash]))
    return (this.#status = keptStatus(this.#status, {
      state,
      ready: state === 'ready',
      syncing: this.#copies.some(([, copy]) => !this.#isLevel(copy)),
      ...connectionOf(runtime.links, ssr),
      saved: this.queue.length === 0 && this.#saving === 0 && doc === this.#saved && (saver?.saved ?? true),
      pendingChanges: doc && !this.#isKeptLocal ? A.getChangesMetaSince(doc, confirmed!).length : 0,
      lastSyncedAt: this.#syncedAt,
      loadProgress: doc ? 100 : 0,
      error: error?.message ?? null,
      errorCode: error?.code ?? null,
    }))
  }

  watch(listener: () => void): Unsubscribe {
    return this.changed.on(() => this.#closed || listener())
  }

  whenReady(options?: WaitOptions): Promise<void> {
    return this.#wait(() => this.doc !== undefined, options)
  }

  async flush(): Promise<void> {
    if (this.runtime.config.ssr) return
    await this.#wait(() => this.queue.length === 0)
    await this.#save()
    await this.runtime.documents.store.saver.flush()
  }

  async whenSynced(options?: WaitOptions): Promise<void> {
    const checked = new Set<StockPeer>()
    await this.#wait(() => {
      const { doc, documentId, runtime } = this
      if (this.#hasNoServer) throw new KithError('not-found', NO_SERVER)
      const copies = this.#copies
      if (this.#isKeptLocal && this.#state === 'unavailable') throw new KithError('forbidden', REFUSED)
      if (!doc || this.queue.length > 0) return false
      if (this.#isKeptLocal) return true
      for (const [peer, copy] of copies) {
        if (checked.has(peer) || !this.#isLevel(copy)) continue
        checked.add(peer)
        if (copy.heads!.length > 0) runtime.plain.check(peer, documentId, copy.heads!, copy.heads!)
      }
      const isDone = copies.every(([, copy]) => copy.checks === 0 && this.#isLevel(copy))
      return isDone && copies.some(([, { heads }]) => heads!.length > 0)
    }, options)
    await this.flush()
  }

  retry(): void {
    if (this.#closed || this.runtime.config.ssr) return
    const { repo, store } = this.runtime.documents
    this.problem = null
    store.saver.retry()
    if (this.#failure) this.#find()
    for (const link of this.runtime.links) link.retry?.()
    const synchronizer = repo.synchronizer.docSynchronizers[this.documentId]
    void synchronizer?.beginSync(repo.peers.filter((peer) => synchronizer.hasPeer(peer)))
    this.#update.ask()
  }

  close(): void {
    this.#update.now()
    this.#closed = true
    if (this.queue.length === 0) for (const stop of this.#stops.splice(0)) stop()
    this.changed.emit()
  }

  protected get doc(): Stored | undefined {
    return this.found?.isReady() ? this.found.doc() : undefined
  }

  protected checkOpen(): void {
    if (this.runtime.closed) throw closedError()
    if (this.#closed)
      throw new KithError('not-initialized', 'This object has been closed. Open the document again.')
  }

  /** Makes a write now if the document has loaded, and otherwise queues it. */
  protected write(write: () => void): void {
    this.#checkUsable()
    this.runtime.edited()
    if (this.doc && this.queue.length === 0) write()
    else if (this.queue.push(write) === 1) {
      this.runtime.queues.add(this.queue)
      this.runtime.finishFirst(this.#whenWrittenHere())
    }
    this.changed.emit()
  }

  /** Makes writes that have waited. One that fails is reported, and stops no other. */
  protected run(writes: (() => void)[]): void {
    for (const write of writes) {
      try {
        write()
      } catch (error) {
        this.problem = asKithError(error, 'invalid-value', 'A write that waited for the document failed')
      }
    }
  }

  /** Waits for the queued writes if storage has the document, and not if a server would have to send it. */
  async #whenWrittenHere(): Promise<void> {
    if ((await this.runtime.documents.store.loadRange([this.documentId])).length === 0) return
    const isComing = (): boolean => !this.found || this.found.inState(['loading', 'ready'])
    await until(this.changed, () => this.queue.length === 0 || !!this.#failure || !isComing())
  }

  #checkUsable(): void {
    if (this.#failure) throw this.#failure
    if (this.#state === 'deleted')
      throw new KithError('deleted', 'This document has been deleted from the Repo.')
  }

  get #state(): State {
    if (this.#failure) return 'failed'
    if (this.found?.isDeleted()) return 'deleted'
    if (this.doc) return 'ready'
    const isComing = this.#copies.some(([, { heads }]) => heads?.length !== 0)
    return this.found?.isUnavailable() && !isComing ? 'unavailable' : 'loading'
  }

  get #copies(): [StockPeer, Copy][] {
    return this.runtime.plain.copiesOf(this.documentId)
  }

  get #isKeptLocal(): boolean {
    return !this.runtime.config.ssr && this.runtime.documents.isKeptLocal(this.documentId)
  }

  /** Whether every link is known to be of no use: each is a Kith relay, or the other tabs. */
  get #hasNoServer(): boolean {
    const { links, config } = this.runtime
    return !config.ssr && links.every(({ kind, clockOffset }) => kind === 'tabs' || clockOffset !== null)
  }

  /** A far end that has declined the document is not waited for. */
  #isLevel({ heads, isDeclined }: Copy): boolean {
    const { doc } = this
    return isDeclined || (heads !== null && `${heads}` === `${doc ? A.getHeads(doc).sort() : []}`)
  }

  #find(): void {
    const { documents } = this.runtime
    const fail = (error: unknown): void => {
      this.#failure = asKithError(error, 'storage', 'Could not load this document')
      this.#update.ask()
    }
    const find = (): void => {
      if (this.runtime.closed) return
      const progress = documents.repo.findWithProgress<Record<string, unknown>>(this.documentId)
      const { handle } = progress
      const ask = (): void => this.#update.ask()
      this.found = handle
      handle.on('heads-changed', ask).on('delete', ask)
      this.#stops.push(() => handle.off('heads-changed', ask).off('delete', ask))
      if ('subscribe' in progress)
        this.#stops.push(progress.subscribe((step) => (step.state === 'failed' ? fail(step.error) : ask())))
      else if (handle.inState(['loading', 'requesting']))
        handle.whenReady(['ready', 'unavailable']).then(ask, ask)
      ask()
    }
    this.#failure = null
    Promise.all([preload(), documents.open(this.documentId)])
      .then(find)
      .catch(fail)
  }

  #refresh(): void {
    if (this.doc) this.run(this.queue.splice(0))
    if (this.queue.length === 0) this.runtime.queues.delete(this.queue)
    if (this.#closed && this.queue.length === 0) for (const stop of this.#stops.splice(0)) stop()
    if (this.doc !== this.#saved) void this.#save()
    const isSynced = this.#copies.some(([, copy]) => copy.heads?.length && this.#isLevel(copy))
    if (isSynced && (this.#status?.syncing !== false || !this.#syncedAt))
      this.#syncedAt = new Date(this.runtime.platform.now())
    this.changed.emit()
  }

  /** The `Repo` would save a tenth of a second later, which a reload does not wait for. */
  async #save(): Promise<void> {
    const doc = (this.#saved = this.doc)
    if (!doc) return
    this.#saving++
    await this.runtime.repo.flush([this.documentId])
    this.#saving--
    this.changed.emit()
  }

  async #wait(holds: () => boolean, options?: WaitOptions): Promise<void> {
    if (this.runtime.config.ssr) return
    this.checkOpen()
    const check = (): boolean => {
      this.#checkUsable()
      return holds() || (this.checkOpen(), false)
    }
    await until(this.changed, check, options)
  }
}

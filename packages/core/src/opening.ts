import { KithError } from '@kith/auth'
import { Editor, type States } from './content/editor.js'
import { fill, saveCopy, snapshotOf, type Snapshot } from './content/snapshot.js'
import { asKithError, noAccess } from './errors.js'
import type { Session } from './identity/session.js'
import { closedError, type Runtime } from './runtime.js'
import { report, Signal } from './signal.js'
import type { Hold } from './space/spaces.js'
import type { Space } from './space/space.js'
import { standingOf, type Standing } from './space/standing.js'

/** What an app has asked for: a name of its identity's, a space's id, or a new space that starts from some data. */
export type Target =
  | { name: string }
  | { id: string; url: string }
  | { id: string; url: string; secret: Uint8Array; snapshot: Snapshot }

/** A write, which may have to wait until the space is ready. */
export type Write<K extends keyof States> = (editor: Editor<States[K]>) => void

const KINDS = {
  doc: 'a document: open it with docFromUrl()',
  collection: 'a collection: open it with collectionFromUrl()',
  index: "an identity's index",
}

/** Finds the space that a target means for the current identity, holds it open, and queues writes until it is ready. */
export class Opening<K extends keyof States> {
  readonly runtime: Runtime
  readonly kind: K
  readonly changed: Signal = new Signal()
  editor: Editor<States[K]> | null = null
  /** Why the last sharing call or queued write failed. */
  problem: KithError | null = null
  /** Why the last queued write that is in no space and no private copy was lost. */
  loss: KithError | null = null
  /** Runs with each editor that the target comes to mean. */
  readonly bound: Signal<Editor<States[K]>> = new Signal()
  #target: Target
  #queue: Write<K>[] = []
  /** Where writes wait instead, during `together`. */
  #gathered: Write<K>[] | null = null
  #isCopying = false
  #users = 0
  #hold: Hold | null = null
  #generation = 0
  #wasAlive = false
  #stopWatching = (): void => {}
  #stopHearing = (): void => {}
  readonly #stops: (() => void)[] = []
  readonly #onEnd: () => void

  constructor(runtime: Runtime, kind: K, target: Target, onEnd: () => void) {
    this.runtime = runtime
    this.kind = kind
    this.#target = target
    this.#onEnd = onEnd
    if (runtime.config.ssr) return
    this.#stops.push(runtime.sessionChanged.on(() => this.#rebind()))
    this.#stops.push(runtime.linksChanged.on(() => this.space || this.changed.emit()))
    this.#users++
    this.#rebind()
    this.#users--
  }

  get space(): Space | null {
    return this.editor?.space ?? null
  }

  get url(): string | null {
    // A name's space is known only when storage has said whether an earlier one was deleted.
    return 'url' in this.#target ? this.#target.url : this.space?.loaded ? this.space.url : null
  }

  /** How many writes wait for the space to be ready. */
  get queued(): number {
    return this.#queue.length + Number('snapshot' in this.#target || this.#isCopying)
  }

  /** Whether queued writes will be made with no help from the network. */
  get isAboutToWrite(): boolean {
    const { space, editor } = this
    if (this.queued === 0 || this.failure) return false
    if (this.#isCopying || !space?.loaded) return true
    const lacksAutomerge = editor!.content.problem?.code === 'not-initialized'
    return space.complete && !lacksAutomerge && this.standing.state !== 'unavailable'
  }

  get failure(): KithError | null {
    const { runtime, space, editor } = this
    const kind = space?.root?.kind ?? this.kind
    if (kind !== this.kind) return new KithError('invalid-value', `This URL is of ${KINDS[kind]}.`)
    return runtime.closed
      ? closedError()
      : (runtime.failure ?? space?.failure ?? editor?.content.failure ?? editor?.content.overflow ?? null)
  }

  get standing(): Standing {
    if (this.failure) return { state: 'failed', code: null }
    const standing = this.space && standingOf(this.space)
    const isWaiting =
      !standing || (standing.state === 'ready' && !this.editor!.content.ready) || this.#isPassing
    return isWaiting ? { state: 'loading', code: null } : standing
  }

  /** Counts a user, and gives the function by which it leaves. */
  use(): () => void {
    this.#users++
    return () => {
      this.#users--
      this.#endIfDone()
    }
  }

  /** Makes a write now if the space has been ready, and otherwise queues it. */
  write(write: Write<K>): void {
    if (this.runtime.config.ssr) return
    if (this.#gathered) return void this.#gathered.push(write)
    if (this.#writesNow()) return write(this.editor!)
    this.#queue.push(write)
    this.changed.emit()
  }

  /** Runs `edits` now, and has its writes made within `around`, whether now or from the queue. */
  together(edits: () => void, around: (editor: Editor<States[K]>, run: () => void) => void): void {
    if (this.runtime.config.ssr) return
    const outer = this.#gathered
    if (!outer && this.#writesNow()) return around(this.editor!, edits)
    const writes: Write<K>[] = (this.#gathered = [])
    try {
      edits()
    } finally {
      this.#gathered = outer
      if (writes.length > 0) this.write((editor) => around(editor, () => this.#run(writes, editor)))
    }
  }

  retry(): void {
    this.problem = null
    this.runtime.retry()
    if (this.space?.session.spaces.closed) return
    if (this.space?.failure || this.editor?.content.failure) {
      this.space!.failure ??= this.editor!.content.failure
      this.#bind(this.space!.session)
    }
    this.space?.retry()
    this.changed.emit()
  }

  /** Whether a write can be made at once. Throws if it can be neither made nor queued. */
  #writesNow(): boolean {
    const { state, code } = this.standing
    if (state === 'failed') throw this.failure
    if (state === 'deleted') throw noAccess('deleted')
    if (state === 'denied') throw new KithError('forbidden', noAccess(code!).message)
    // A write that was meant for one identity's data must not wait, and land in another's.
    if (this.space?.closed)
      throw new KithError('not-initialized', 'The identity is changing. Write again after restore().')
    return state === 'ready' && this.#queue.length === 0 && !('snapshot' in this.#target)
  }

  /** Whether a name's space turns out to be deleted, having never been seen alive here. */
  get #isPassing(): boolean {
    return 'name' in this.#target && !this.#wasAlive && !!this.space?.log.roster.fold.deletion
  }

  #rebind(): void {
    const session = this.runtime.current
    if (session && session !== this.space?.session && !this.runtime.closed) {
      this.#generation = 0
      this.#bind(session)
    }
    this.changed.emit()
  }

  #bind({ spaces }: Session): void {
    const target = this.#target
    const old = this.#hold
    this.#stopWatching()
    if ('name' in target) {
      this.#hold = spaces.holdOwn(
        spaces.secretFor('name', this.kind, target.name, this.#generation),
        this.kind,
        { isNamed: true },
      )
    } else {
      this.#hold =
        'secret' in target
          ? spaces.holdOwn(target.secret, this.kind, { isNew: true })
          : spaces.hold(target.id)
    }
    old?.release()
    this.#wasAlive = false
    this.editor = Editor.of(this.#hold.space, this.kind)
    this.#stopWatching = this.#hold.space.changed.on(() => this.#update())
    this.#stopHearing()
    this.#stopHearing = this.editor.edited.on(() => this.runtime.edited())
    this.bound.emit(this.editor)
    this.#update()
  }

  #update(): void {
    const space = this.space!
    const { root, deletion } = space.log.roster.fold
    this.#wasAlive ||= space.loaded && root !== null && !deletion
    if (this.#isPassing && space.loaded && !space.closed) {
      this.#generation++
      return this.#bind(space.session)
    }
    if (this.queued > 0 && !this.#isCopying && !space.closed) this.#drain(space)
    this.changed.emit()
    this.#endIfDone()
  }

  #drain(space: Space): void {
    const { state, code } = this.standing
    if (state === 'loading' || state === 'unavailable' || state === 'failed') return
    const target = this.#target
    const queue = this.#queue.splice(0)
    // Nobody hears of these writes until all are made, so none can be overtaken by a later one.
    this.#stopWatching()
    try {
      if ('snapshot' in target) {
        this.#target = { id: target.id, url: target.url }
        this.runtime.edited()
        space.store.setNote('origin', 'created')
        fill(space, target.snapshot)
      }
      if (queue.length === 0) return
      this.editor!.checkWritable()
      this.#run(queue, this.editor!)
    } catch (error) {
      this.problem = code ? noAccess(code) : asKithError(error, 'forbidden', 'A write was refused')
      this.#keepRefused(space, queue)
    } finally {
      this.#stopWatching = space.changed.on(() => this.#update())
    }
  }

  #run(queue: Write<K>[], editor: Editor<States[K]>): void {
    for (const write of queue) {
      try {
        write(editor)
      } catch (error) {
        this.problem = this.loss = asKithError(
          error,
          'invalid-value',
          'A write that was made before the data had loaded failed',
        )
        // With every object closed, no status is left to show it.
        if (this.#users === 0) report(this.loss)
      }
    }
  }

  #keepRefused(space: Space, queue: Write<K>[]): void {
    const { session } = space
    const refusal = this.problem
    this.#isCopying = true
    saveCopy(session, session.platform.random(32), snapshotOf(this.editor!.state), (copy) => {
      this.#run(queue, Editor.of(copy, this.kind))
      this.problem = refusal
    })
      .then((url) => space.losses.noteCopy(url))
      .catch(
        (error: unknown) =>
          (this.problem = this.loss = asKithError(error, 'storage', 'Could not keep the refused writes')),
      )
      .finally(() => {
        this.#isCopying = false
        if (this.#hold) this.#update()
      })
  }

  #endIfDone(): void {
    if (this.#users > 0 || this.queued > 0 || this.runtime.config.ssr) return
    for (const stop of this.#stops.splice(0)) stop()
    this.#stopWatching()
    this.#stopHearing()
    this.#hold?.release()
    this.#hold = null
    this.#onEnd()
  }
}

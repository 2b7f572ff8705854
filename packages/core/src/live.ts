import { atLeast, KithError, type Role } from '@kith/auth'
import type { Status } from './api/status.js'
import type { Unsubscribe, WaitOptions } from './api/values.js'
import type { States } from './content/editor.js'
import { noAccess } from './errors.js'
import type { Opening } from './opening.js'
import { Signal, until } from './signal.js'
import type { Space } from './space/space.js'
import { isSynced } from './space/synced.js'
import { keptStatus, statusOf } from './status.js'

const UNSENT =
  'The identity changed before its edits were sent. They stay on this device until it is restored again.'

/** What a feature such as files or backups gets of the object that an app has called it on. */
export interface Access {
  readonly opening: Opening<keyof States>
  whenReady(options?: WaitOptions): Promise<void>
  /** Throws if the object has been closed. */
  checkOpen(): void
  /** Fires when the object is closed. */
  readonly closing: Signal
}

/** An app's live view of an opening: its value, its status, and the waits on them. */
export abstract class Live<K extends keyof States, V> {
  protected readonly opening: Opening<K>
  /** Fires when this object is closed. */
  protected readonly closing: Signal = new Signal()
  readonly #leave: () => void
  #closed = false
  #status: Status | null = null

  constructor(opening: Opening<K>) {
    this.opening = opening
    this.#leave = opening.use()
  }

  /** What subscribers are given. */
  protected abstract get value(): V

  /** The report that the data does not fit the schema. */
  protected abstract misfit(): KithError | null

  get role(): Role | null {
    const { space, standing } = this.opening
    return space?.loaded && (standing.state === 'ready' || standing.state === 'loading')
      ? space.membership.role
      : null
  }

  get canWrite(): boolean {
    return atLeast(this.role, 'writer')
  }

  get status(): Status {
    return (this.#status = keptStatus(this.#status, this.measure()))
  }

  subscribe(listener: (value: V) => void): Unsubscribe {
    let seen = this.observed()
    const stop = this.watch(() => {
      const now = this.observed()
      if (now.every((part, index) => part === seen[index])) return
      seen = now
      listener(this.value)
    })
    listener(this.value)
    return stop
  }

  watch(listener: () => void): Unsubscribe {
    return this.#closed ? () => {} : this.untilClosed(this.opening.changed.on(listener))
  }

  whenReady(options?: WaitOptions): Promise<void> {
    return this.#wait(() => this.#isReady(), options)
  }

  async flush(): Promise<void> {
    const { opening } = this
    await this.#wait(() => {
      if (opening.queued > 0 && opening.failure) throw opening.failure
      return opening.queued === 0 && !opening.space?.importing && !opening.space?.calls.pending
    })
    await this.save()
  }

  async whenSynced(options?: WaitOptions): Promise<void> {
    const { opening } = this
    const rounds = new Map<Space, number>()
    await this.#wait(() => {
      for (const { session, routes } of rounds.keys()) {
        if (session !== opening.runtime.session && routes.leaves && routes.unconfirmed.size > 0)
          throw new KithError('not-initialized', UNSENT)
      }
      if (opening.space && !rounds.has(opening.space)) rounds.set(opening.space, opening.space.routes.check())
      // Someone who has left or deleted still waits for the server to hear of it.
      const isGone = opening.space?.hasEndedHere && !opening.failure
      if ((!isGone && !this.#isReady()) || opening.queued > 0) return false
      const { content, space } = opening.editor!
      return (
        !content.writer.due &&
        isSynced(space, rounds.get(space)!) &&
        (isGone || (content.idle && space.files.isSynced()))
      )
    }, options)
    await this.save()
  }

  retry(): void {
    if (!this.#closed) this.opening.retry()
  }

  close(): void {
    if (this.#closed) return
    this.closing.emit()
    this.#closed = true
    this.#leave()
  }

  protected get access(): Access {
    return {
      opening: this.opening as unknown as Opening<keyof States>,
      whenReady: (options) => this.whenReady(options),
      checkOpen: () => this.checkOpen(),
      closing: this.closing,
    }
  }

  /** Everything that an app can see change. Each part keeps its identity until it does. */
  protected observed(): unknown[] {
    return [this.value, this.status, this.role]
  }

  protected measure(): Status {
    return statusOf(this.opening as unknown as Opening<keyof States>, () => this.misfit())
  }

  /** Saves the edits made so far, also if this object has been closed meanwhile. */
  protected async save(): Promise<void> {
    const { space } = this.opening
    space?.flushEdits()
    await space?.store.flush()
    await space?.session.index.flush()
  }

  /** Throws if this object has been closed. */
  protected checkOpen(): void {
    if (this.#closed)
      throw new KithError('not-initialized', 'This object has been closed. Open the space again.')
  }

  /** `stop`, which now also runs when this object is closed. */
  protected untilClosed(stop: Unsubscribe): Unsubscribe {
    const forget = this.closing.on(stop)
    return () => (stop(), forget())
  }

  #isReady(): boolean {
    const { state, code } = this.opening.standing
    if (state === 'failed') throw this.opening.failure
    if (state === 'denied' || state === 'deleted') throw noAccess(code!)
    return state === 'ready'
  }

  /** Under server rendering nothing ever happens, so no wait may hold a response up. */
  async #wait(holds: () => boolean, options?: WaitOptions): Promise<void> {
    if (this.opening.runtime.config.ssr) return
    this.checkOpen()
    // A wait keeps the space open, so that `flush()` or a sharing call can be followed at once by `close()`.
    const leave = this.opening.use()
    await until(this.opening.changed, holds, options).finally(() => queueMicrotask(leave))
  }
}

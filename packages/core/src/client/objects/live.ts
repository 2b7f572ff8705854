import { atLeast, type KithError, type Role } from '@kith/auth'
import type { Status } from '../../api/status.js'
import type { Unsubscribe, WaitOptions } from '../../api/values.js'
import { objectClosedError } from '../../base/errors.js'
import { Signal, subscribeTo } from '../../base/signal.js'
import type { Opening } from '../openings/opening.js'
import type { Stage } from '../spaces/bench.js'
import { keptStatus, statusOf } from '../status.js'

/** An app's live view of an opening: its value, its status, and the waits on them. */
export abstract class Live<V, O extends Opening<Stage>> {
  protected readonly opening: O
  /** Fires when this object is closed. */
  protected readonly closing: Signal = new Signal()
  readonly #leave: () => void
  #closed = false
  #status: Status | null = null

  constructor(opening: O) {
    this.opening = opening
    this.#leave = opening.use()
  }

  /** What subscribers are given. */
  protected abstract get value(): V

  /** The report that the data does not fit the schema. */
  protected abstract misfit(): KithError | null

  get role(): Role | null {
    return this.opening.role
  }

  get canWrite(): boolean {
    return atLeast(this.role, 'writer')
  }

  get status(): Status {
    return (this.#status = keptStatus(this.#status, this.measure()))
  }

  subscribe(listener: (value: V) => void): Unsubscribe {
    return subscribeTo(
      (look) => this.watch(look),
      () => this.observed(),
      () => listener(this.value),
    )
  }

  watch(listener: () => void): Unsubscribe {
    return this.#closed ? () => {} : this.untilClosed(this.opening.changed.on(listener))
  }

  whenReady(options?: WaitOptions): Promise<void> {
    return this.#wait(() => this.opening.isReady(), options)
  }

  async flush(): Promise<void> {
    const { opening } = this
    await this.#wait(() => {
      if (opening.queued > 0 && opening.failure) throw opening.failure
      return opening.isWritten
    })
    await opening.save()
  }

  async whenSynced(options?: WaitOptions): Promise<void> {
    await this.#wait(this.opening.askIfSynced(), options)
    await this.opening.save()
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

  /** Everything that an app can see change. Each part keeps its identity until it does. */
  protected observed(): unknown[] {
    return [this.value, this.status, this.role]
  }

  protected measure(): Status {
    return statusOf(this.opening, () => this.misfit())
  }

  /** Throws if this object has been closed. */
  protected checkOpen(): void {
    if (this.#closed) throw objectClosedError()
  }

  /** `stop`, which now also runs when this object is closed. */
  protected untilClosed(stop: Unsubscribe): Unsubscribe {
    const forget = this.closing.on(stop)
    return () => (stop(), forget())
  }

  /** Under server rendering nothing ever happens, so no wait may hold a response up. */
  async #wait(holds: () => boolean, options?: WaitOptions): Promise<void> {
    if (this.opening.runtime.config.ssr) return
    this.checkOpen()
    await this.opening.until(holds, options)
  }
}

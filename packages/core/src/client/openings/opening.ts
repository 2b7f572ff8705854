import { KithError, type Role } from '@kith/auth'
import type { Unsubscribe, WaitOptions } from '../../api/values.js'
import { asKithError, checkSynchronous, invalid, noAccess } from '../../base/errors.js'
import { report, Signal, until } from '../../base/signal.js'
import { ONE_SPACE } from '../../data/voice.js'
import type { Space } from '../../space/space.js'
import type { Standing } from '../../space/standing.js'
import type { Runtime } from '../runtime.js'
import type { Bench, Stage } from '../spaces/bench.js'

/** A write, which may have to wait until the data is ready. */
export interface Write<B = Bench> {
  (bench: B): void
  /** Makes it without Automerge and gives `null`, or gives what is left to wait. */
  early?(bench: B): Write<B> | null
}

/** The source that the running transaction is of. */
let transacting: Opening<Stage> | null = null

/** The source of an object's data: a space, a workspace's part, or a plain Automerge document. It queues writes until that is ready. */
export abstract class Opening<B extends Stage = Bench> {
  readonly runtime: Runtime
  readonly changed: Signal = new Signal()
  /** Fires when the opening has no user and no write left, and has let go of its source. */
  readonly ended: Signal = new Signal()
  /** Why the last sharing call or queued write failed. */
  problem: KithError | null = null
  /** Why the last queued write that is in no space and no private copy was lost. */
  loss: KithError | null = null
  abstract readonly url: string | null
  abstract readonly bench: B | null
  /** The space, once it is known. A plain document has none. */
  abstract readonly space: Space | null
  abstract readonly standing: Standing
  abstract readonly role: Role | null
  abstract readonly failure: KithError | null
  /** Whether queued writes will be made with no help from the network. */
  abstract readonly isAboutToWrite: boolean
  /** The bytes that this device stores. */
  abstract readonly size: number
  protected readonly queue: Write<Stage>[] = []
  /** What is called when the opening ends. */
  protected readonly stops: Unsubscribe[] = []
  /** While it is set, `run` puts the writes here that a rule forbids, and does not give them up. */
  protected refused: Write<Stage>[] | null = null
  /** Where writes wait instead, during `together`. */
  #gathered: Write<Stage>[] | null = null
  #users = 0

  constructor(runtime: Runtime) {
    this.runtime = runtime
  }

  /** Saves the edits made so far. */
  abstract save(): Promise<void>
  /** Gives a test for whether a server and this device have all of each other's, by answers from now on. */
  abstract askIfSynced(): () => boolean
  abstract compact(): Promise<void>
  abstract retry(): void
  /** Whether a write can be made at once. Throws if it can be neither made nor queued. */
  protected abstract writesNow(): boolean

  /** Whether a write that needs no Automerge can be made, although the data is not ready. */
  protected get writesEarly(): boolean {
    return false
  }

  /** How many writes wait for the data to be ready. */
  get queued(): number {
    return this.queue.length
  }

  /** Those of them that it has to stay open for. */
  protected get ownQueued(): number {
    return this.queued
  }

  /** Whether all that the app has called for has been handed to storage. */
  get isWritten(): boolean {
    return this.queued === 0 && !this.space?.life.importing && !this.space?.calls.pending
  }

  /** Whether the data is ready. Throws if waiting will not make it so. */
  isReady(): boolean {
    const { state, code } = this.standing
    if (state === 'failed') throw this.failure
    if (state === 'denied' || state === 'deleted') throw noAccess(code!)
    return state === 'ready'
  }

  /** Resolves once `holds`. The wait keeps the source open, so that `flush()` can be followed at once by `close()`. */
  async until(holds: () => boolean, options?: WaitOptions): Promise<void> {
    const leave = this.use()
    await until(this.changed, holds, options).finally(() => queueMicrotask(leave))
  }

  /** Counts a user, and gives the function by which it leaves. */
  use(): () => void {
    this.#users++
    return () => {
      this.#users--
      this.endIfDone()
    }
  }

  /** Makes a write now if the data has been ready, and otherwise queues it. */
  write(write: Write<B>): void {
    if (this.runtime.config.ssr) return
    this.#checkNotForeign()
    if (this.#gathered) return void this.#gathered.push(write as Write<Stage>)
    if (this.writesNow()) return write(this.bench!)
    const rest = write.early && this.writesEarly && this.queued === 0 ? write.early(this.bench!) : write
    if (!rest) return
    this.queue.push(rest as Write<Stage>)
    this.changed.emit()
  }

  /** Runs `edits` now, and has its writes made within `around`, whether now or from the queue. */
  together(edits: () => void, around: (stage: Stage, run: () => void) => void): void {
    if (this.runtime.config.ssr) return
    const outer = this.#gathered
    if (!outer && (this.writesNow() || (this.writesEarly && this.queued === 0)))
      return around(this.bench!, edits)
    const writes: Write<Stage>[] = (this.#gathered = [])
    try {
      edits()
    } finally {
      this.#gathered = outer
      if (writes.length > 0) this.write((bench) => around(bench, () => this.run(writes, bench)))
    }
  }

  /** Runs `edits` now, and has all of its writes made or none, whether now or from the queue. */
  transact(edits: () => unknown): void {
    if (typeof edits !== 'function') invalid('transaction() takes a function that makes the writes.')
    if (this.runtime.config.ssr) return
    this.#checkNotForeign()
    const outer = this.#gathered
    // Listeners hear only after this has run, and may write anywhere.
    const run = (): void => {
      const before = transacting
      transacting = before ?? (this as Opening<Stage>)
      try {
        checkSynchronous(edits(), 'A transaction must be synchronous. Await first, then call transaction().')
      } finally {
        transacting = before
      }
    }
    if (!outer && this.writesNow()) return this.bench!.undo.transact(run)
    const writes: Write<Stage>[] = (this.#gathered = [])
    try {
      run()
    } finally {
      this.#gathered = outer
    }
    if (writes.length > 0)
      this.write((bench) => bench.undo.transact(() => writes.forEach((write) => write(bench))))
  }

  /** Shows in the status that a call has failed, and gives the error. */
  report(problem: KithError): KithError {
    this.problem = problem
    this.changed.emit()
    return problem
  }

  /** Makes writes that have waited. One that fails is reported, and stops no other. */
  protected run(writes: Write<Stage>[], bench: Stage): void {
    for (const write of writes) {
      try {
        write(bench)
      } catch (error) {
        if (this.refused && error instanceof KithError && error.code === 'forbidden') {
          this.problem = error
          this.refused.push(write)
          continue
        }
        const what = 'A write that was made before the data had loaded failed'
        this.problem = this.loss = asKithError(error, 'invalid-value', what)
        // With every object closed, no status is left to show it.
        if (this.#users === 0) report(this.loss)
      }
    }
  }

  protected endIfDone(): void {
    if (this.#users > 0 || this.ownQueued > 0 || this.stops.length === 0) return
    for (const stop of this.stops.splice(0)) stop()
    this.ended.emit()
  }

  #checkNotForeign(): void {
    if (
      !transacting ||
      transacting === this ||
      (this.space && this.space === transacting.space && !transacting.#gathered)
    )
      return
    invalid(ONE_SPACE)
  }
}

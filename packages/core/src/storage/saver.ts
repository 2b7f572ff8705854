import type { KithError } from '@kith/auth'
import type { Platform } from '../api/platform.js'
import { backOff } from '../base/platform/platform.js'
import { Signal, until } from '../base/signal.js'
import type { Records } from './records.js'

interface Write {
  records: Records
  name: string
  framed: Uint8Array | null
  /** Whether an edit is lost if this is. Other writes are tried once. */
  vital: boolean
  running: boolean
  error: KithError | null
  /** A later write to the same key, which starts when this one ends. */
  next: Write | null
}

/** Writes to storage at once, and keeps and retries what fails. */
export class Saver {
  /** Fires when a write ends. */
  readonly changed: Signal = new Signal()
  readonly #platform: Platform
  readonly #writes = new Map<string, Write>()
  readonly #failed = new Set<Write>()
  #vital = 0
  #failures = 0
  #cancelRetry: (() => void) | null = null

  constructor(platform: Platform) {
    this.#platform = platform
  }

  /** Whether every vital write has ended well. */
  get saved(): boolean {
    return this.#vital === 0
  }

  get error(): KithError | null {
    for (const write of this.#failed) return write.error
    return null
  }

  put(records: Records, name: string, framed: Uint8Array | null, vital = true): void {
    const write: Write = { records, name, framed, vital, running: false, error: null, next: null }
    const key = keyOf(write)
    const current = this.#writes.get(key)
    if (vital) this.#vital++
    const replaced = current?.running ? current.next : current
    if (replaced) this.#forget(replaced)
    if (current?.running) current.next = write
    else this.#start(write)
  }

  /** Whether a write to this record is under way. */
  isWriting(records: Records, name: string): boolean {
    return this.#writes.get(keyOf({ records, name }))?.running === true
  }

  /** Tries the failed writes now. */
  retry(): void {
    this.stop()
    for (const write of this.#failed) if (!write.running) this.#start(write)
  }

  /** Resolves when the vital writes, or with `all` every write, have ended. Rejects if a vital one fails. */
  flush(all = false): Promise<void> {
    this.retry()
    return until(this.changed, () => {
      for (const write of this.#failed) if (!write.running) throw write.error
      return all ? this.#writes.size === 0 : this.saved
    })
  }

  /** Cancels the next retry. */
  stop(): void {
    this.#cancelRetry?.()
    this.#cancelRetry = null
  }

  #forget(write: Write): void {
    this.#failed.delete(write)
    if (write.vital) this.#vital--
  }

  #start(write: Write): void {
    this.#writes.set(keyOf(write), write)
    write.running = true
    write.records.put(write.name, write.framed).then(
      () => this.#end(write, null),
      (error: KithError) => this.#end(write, error),
    )
  }

  #end(write: Write, error: KithError | null): void {
    write.running = false
    write.error = error
    if (error && write.vital && !write.next) {
      this.#failed.add(write)
      this.#cancelRetry ??= this.#platform.after(
        backOff(this.#platform, this.#failures++),
        () => this.retry(),
        true,
      )
    } else {
      this.#forget(write)
      if (this.#failed.size === 0) this.#failures = 0
      if (write.next) this.#start(write.next)
      else this.#writes.delete(keyOf(write))
    }
    this.changed.emit()
  }
}

const keyOf = ({ records, name }: Pick<Write, 'records' | 'name'>): string =>
  `${records.prefix.join('/')}/${name}`

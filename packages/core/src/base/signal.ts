import type { Unsubscribe, WaitOptions } from '../api/values.js'

/** Reports an app's error without stopping the work that called the app. */
export function report(error: unknown): void {
  if (typeof reportError === 'function') reportError(error)
  else console.error(error)
}

/** Synchronous listeners. One that throws stops neither the others nor the caller. */
export class Signal<T = void> {
  // Replaced, never changed, so that listeners can come and go during `emit`.
  #listeners: readonly { listener(value: T): void; on: boolean }[] = []

  get isHeard(): boolean {
    return this.#listeners.length > 0
  }

  on(listener: (value: T) => void): Unsubscribe {
    const slot = { listener, on: true }
    this.#listeners = [...this.#listeners, slot]
    return () => {
      slot.on = false
      this.#listeners = this.#listeners.filter((other) => other !== slot)
    }
  }

  emit(value: T): void {
    for (const slot of this.#listeners) {
      try {
        if (slot.on) slot.listener(value)
      } catch (error) {
        report(error)
      }
    }
  }
}

/** Resolves once `holds` returns true, checking now and on each signal. Rejects with what it throws. */
export function until(changed: Signal, holds: () => boolean, { signal }: WaitOptions = {}): Promise<void> {
  return new Promise((resolve, reject) => {
    const stop = changed.on(check)
    signal?.addEventListener('abort', check)
    check()

    function check(): void {
      try {
        signal?.throwIfAborted()
        if (!holds()) return
        resolve()
      } catch (error) {
        reject(error)
      }
      stop()
      signal?.removeEventListener('abort', check)
    }
  })
}

/** Runs `work` once after the current task's code, however often it is asked for before then. */
export class Soon {
  due = false
  readonly #work: () => void

  constructor(work: () => void) {
    this.#work = work
  }

  ask(): void {
    if (this.due) return
    this.due = true
    queueMicrotask(() => this.now())
  }

  /** Runs the work at once, if it is due. */
  now(): void {
    if (!this.due) return
    this.due = false
    this.#work()
  }
}

/** Calls `listener` now, and again whenever `watch` fires and some part that `look` gives is another than before. */
export function subscribeTo(
  watch: (listener: () => void) => Unsubscribe,
  look: () => unknown[],
  listener: () => void,
): Unsubscribe {
  let seen = look()
  const stop = watch(() => {
    const now = look()
    if (now.every((part, index) => part === seen[index])) return
    seen = now
    listener()
  })
  listener()
  return stop
}

/** A clock and its timers, which move only when they are told to. */
export class Clock {
  now: number
  readonly #timers = new Set<{ at: number; run(): void }>()

  constructor(now: number) {
    this.now = now
  }

  readonly after = (ms: number, run: () => void): (() => void) => {
    const timer = { at: this.now + Math.max(1, Math.ceil(ms)), run }
    this.#timers.add(timer)
    return () => void this.#timers.delete(timer)
  }

  /** When the next timer is due. */
  get next(): number {
    let next = Infinity
    for (const { at } of this.#timers) next = Math.min(next, at)
    return next
  }

  /** Sets the time, and runs the timers that are due, earliest first. */
  moveTo(time: number): void {
    this.now = time
    const due = [...this.#timers].filter(({ at }) => at <= time).sort((a, b) => a.at - b.at)
    for (const timer of due) if (this.#timers.delete(timer)) timer.run()
  }
}

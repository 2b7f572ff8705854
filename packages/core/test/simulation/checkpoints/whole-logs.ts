import { Log } from '@kith/log'

/** For the oracle: the log that each device would hold if it had let go of nothing, and had started from no checkpoint. */
export class WholeLogs {
  readonly #written = new Map()
  readonly #logs = new WeakMap<object, Log>()

  /** Takes note of entries that some device holds. */
  note(entries) {
    for (const entry of entries) this.#written.set(entry.hash, entry)
  }

  of(space): Log {
    const { log, losses } = space
    this.note(log.entries)
    if (!log.floor) return log
    if (!this.#logs.has(space)) this.#logs.set(space, new Log(log.space))
    const whole = this.#logs.get(space)
    const missing = new Set<any>(log.entries.filter(({ hash }) => !whole.has(hash)))
    for (const { parents } of missing)
      for (const hash of parents) if (!whole.has(hash)) missing.add(this.#written.get(hash))
    whole.receive([...missing], true)
    whole.leaveOut(losses.leftOut)
    return whole
  }
}

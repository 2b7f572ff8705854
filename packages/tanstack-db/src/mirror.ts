import { KithError, type Status, type Unsubscribe } from '@kith/core'
import { once, withItem, type Row, type Source } from './source.js'

/** What a mirror needs of the parameters of TanStack's `sync`. */
export interface Sink {
  begin(): void
  write(message: { type: 'insert' | 'update'; value: Row } | { type: 'delete'; key: string }): void
  commit(): unknown
  markReady(): void
  markError(error: unknown): void
}

/** The latest mirror of each TanStack collection. */
export const mirrors: WeakMap<object, Mirror> = new WeakMap()

const isWaiting = ({ state }: Status): boolean => state === 'loading' || state === 'unavailable'

/** Keeps a TanStack collection's rows and status equal to a Kith collection's, from `start` until `stop`. */
export class Mirror {
  readonly source: Source
  readonly #sink: Sink
  /** The rows as TanStack has them once it has been told of `#due`. */
  readonly #rows = new Map<string, Row>()
  /** The keys that TanStack has yet to be told of, each with whether it has a row under it. */
  readonly #due = new Map<string, boolean>()
  /** Whether `onChange` may have left something out: it tells nothing while the source is not ready. */
  #hasGap = true
  #lastChanged = ''
  #shown: 'loading' | 'ready' | 'error' = 'loading'
  #isScheduled = false
  #isStopped = false
  #stopWatching: Unsubscribe | undefined
  #stopChanges: Unsubscribe | undefined

  constructor(source: Source, sink: Sink) {
    this.source = source
    this.#sink = sink
  }

  /**
   * Hands over what is there at once, so that TanStack can be written to. It listens only from a microtask on: a
   * binding ends a subscription with the scope that made it, and here that is whichever component reads first.
   */
  start(): void {
    this.#schedule()
    this.#publish(() => this.#readAll())
  }

  stop(): void {
    this.#isStopped = true
    this.#stopWatching?.()
    this.#stopChanges?.()
    this.#rows.clear()
    this.#due.clear()
  }

  /**
   * Notes that a key has been written to. TanStack keeps an optimistic row until the synced one shows only if a
   * synced change has its key. So a key that Kith has put a scope before is deleted, along with the insert.
   */
  wrote(key: string): void {
    if (!this.#rows.has(key)) this.#touch(key)
    this.#schedule()
  }

  #schedule(): void {
    if (this.#isScheduled) return
    this.#isScheduled = true
    queueMicrotask(() => {
      this.#isScheduled = false
      if (!this.#isStopped) this.#publish(() => this.#catchUp())
    })
  }

  #catchUp(): Status {
    const { source } = this
    this.#stopWatching ??= source.watch(() => {
      this.#schedule()
      this.#hasGap ||= !source.status.ready
    })
    this.#stopChanges ??= source.onChange(({ id, after }) => {
      this.#set((this.#lastChanged = id), after)
      this.#schedule()
    })
    const { status } = source
    if (status.ready && !this.#hasGap && this.#isOfSameData(status.loadedCount)) return status
    this.#hasGap = true
    const now = this.#readAll()
    this.#hasGap = !now.ready
    return now
  }

  /**
   * Nothing announces that a getter or `identity.restore()` has put other data under the source. But an unchanged
   * item keeps its identity, and other data shares no item with this, so one row tells.
   */
  #isOfSameData(count: number): boolean {
    if (count !== this.#rows.size) return false
    const row = this.#rows.get(this.#lastChanged) ?? this.#rows.values().next().value
    return !row || withItem(this.source, row.id, ({ data }) => data === row)
  }

  #readAll(): Status {
    return once(this.source, (items: readonly Row[]) => {
      const { status } = this.source
      // A page that hydrates is given the server's items, which are none.
      if (items.length !== status.loadedCount) return { ...status, state: 'loading', ready: false }
      // Going over every item for each piece of a first load would take quadratic time.
      if (isWaiting(status) && this.#rows.size === 0) return status
      const gone = new Set(this.#rows.keys())
      for (const item of items) {
        gone.delete(item.id)
        this.#set(item.id, item)
      }
      for (const id of gone) this.#set(id, undefined)
      return status
    })
  }

  #set(id: string, row: Row | undefined): void {
    if (this.#rows.get(id) === row) return
    this.#touch(id)
    if (row) this.#rows.set(id, row)
    else this.#rows.delete(id)
  }

  #touch(key: string): void {
    if (!this.#due.has(key)) this.#due.set(key, this.#rows.has(key))
  }

  /** Runs `read`, and tells TanStack what it found. What TanStack's own subscribers throw is not the source's error. */
  #publish(read: () => Status): void {
    let status: Status
    try {
      status = read()
    } catch (error) {
      this.#hasGap = true
      return this.#fail(error)
    }
    try {
      this.#commit()
    } finally {
      // An error ends every live query over the collection for good, whereas access may come back.
      if (status.state !== 'failed' && !isWaiting(status)) this.#ready()
      else if (status.state === 'failed')
        this.#fail(
          new KithError(
            status.errorCode ?? 'not-found',
            status.error ?? `The collection is ${status.state}.`,
          ),
        )
    }
  }

  #commit(): void {
    if (this.#due.size === 0) return
    this.#sink.begin()
    for (const [key, wasThere] of this.#due) {
      const value = this.#rows.get(key)
      this.#sink.write(value ? { type: wasThere ? 'update' : 'insert', value } : { type: 'delete', key })
    }
    this.#due.clear()
    this.#sink.commit()
  }

  #ready(): void {
    if (this.#shown === 'ready') return
    this.#shown = 'ready'
    this.#sink.markReady()
  }

  #fail(error: unknown): void {
    if (this.#shown === 'error') return
    this.#shown = 'error'
    this.#sink.markError(error)
  }
}

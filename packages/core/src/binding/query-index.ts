import type { Collection } from '../api/collection.js'
import type { LiveCollection } from '../client/objects/collection.js'
import { attempt, Holds, suspendOn, type Memo } from './framework.js'
import type { Source } from './source.js'

/** So many guards are put behind one, which keeps a read cheap. */
const GROUP = 64
/** After so many catch-ups a query starts over, which bounds its guards' memory. */
const MOST_GUARDS = 4096

/**
 * A query's filtered, sorted rows. Core runs the app's tests only on rows that changed, so no single run shows
 * all the state that the result depends on. Each run therefore leaves a guard, which trips when something that
 * it read changes; and then the query starts over.
 */
export class Index<Q extends object> {
  readonly source: Source<Collection<object>>
  readonly build: (collection: Collection<object>) => Q
  readonly #read: (query: Q) => unknown
  readonly track: () => void
  readonly #holds = new Holds(() => this.#reset())
  #built: { collection: object; query: Q } | null = null
  #seen: { rows: object; version: number } | null = null
  #guards: Memo<boolean>[] = []
  #checked: Memo<boolean>[] = []

  /** `read` has the query catch up. */
  constructor(source: Source<Collection<object>>, build: Index<Q>['build'], read: (query: Q) => unknown) {
    this.#read = read
    this.source = source
    this.build = build
    const track = source.framework.beacon(this.#holds.take)
    this.track = () => (source.track(), track())
    if (!source.framework.own(this.#holds.take)) this.#holds.take()
  }

  /** Core's query, caught up. A tracking caller comes to depend on all that its steps have read. */
  current(): Q {
    const collection = this.source.current()
    const { rows } = collection as LiveCollection<object>
    const isBehind = this.#seen?.rows !== rows || this.#seen.version !== rows.version
    if (!this.#holds.isLive) this.#holds.take()()
    if (
      this.#built?.collection !== collection ||
      (isBehind && this.#guards.length > MOST_GUARDS) ||
      !this.#checked.every(({ read }) => read())
    ) {
      this.#reset()
      this.#built = { collection, query: this.#guard(() => this.build(collection)) }
    }
    const { query } = this.#built
    if (isBehind || !this.#seen) {
      if (this.#checked.length >= GROUP) {
        const group = this.#checked.splice(0)
        this.#guard(() => group.forEach(({ read }) => read()))
      }
      this.#guard(() => this.#read(query))
      this.#seen = { rows, version: rows.version }
    }
    return query
  }

  #guard<V>(run: () => V): V {
    const { framework } = this.source
    if (framework.isServer) return run()
    let outcome: (() => V) | undefined
    const guard = framework.memo(() => {
      if (outcome) return false
      suspendOn(framework, (outcome = attempt(run)))
      return true
    })
    this.#guards.push(guard)
    this.#checked.push(guard)
    guard.read()
    return outcome!()
  }

  #reset(): void {
    for (const { dispose } of this.#guards.splice(0)) dispose()
    this.#checked = []
    this.#built = this.#seen = null
  }
}

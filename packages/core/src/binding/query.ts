import type { Collection, Query as CoreQuery } from '../api/collection.js'
import type { Unsubscribe } from '../api/values.js'
import { report } from '../base/signal.js'
import type { LiveCollection } from '../client/objects/collection.js'
import { query } from '../client/objects/query.js'
import type { Query } from './api.js'
import { attempt, Holds, isHydrating, selected, suspendOn, valueOf } from './framework.js'
import type { MaybeGetter, Memo } from './framework.js'
import { listerOf, reactive, subscription, watchSource } from './objects.js'
import type { Source } from './source.js'

/** Builds a query without its offset and limit. It may read reactive state. */
export type Build = (collection: Collection<object>) => CoreQuery<object>

/** So many guards are put behind one, which keeps a read cheap. */
const GROUP = 64
/** After so many catch-ups a query starts over, which bounds its guards' memory. */
const MOST_GUARDS = 4096
/** What every query finds on a server. */
const NONE: readonly never[] = /* @__PURE__ */ Object.freeze([])

/**
 * A query's filtered, sorted rows. Core runs the app's tests only on rows that changed, so no single run shows
 * all the state that the result depends on. Each run therefore leaves a guard, which trips when something that
 * it read changes; and then the query starts over.
 */
class Index {
  readonly source: Source<Collection<object>>
  readonly build: Build
  readonly track: () => void
  readonly #holds = new Holds(() => this.#reset())
  #built: { collection: object; query: CoreQuery<object> } | null = null
  #seen: { rows: object; version: number } | null = null
  #guards: Memo<boolean>[] = []
  #checked: Memo<boolean>[] = []

  constructor(source: Source<Collection<object>>, build: Build) {
    this.source = source
    this.build = build
    const track = source.framework.beacon(this.#holds.take)
    this.track = () => (source.track(), track())
    if (!source.framework.own(this.#holds.take)) this.#holds.take()
  }

  /** Core's query, caught up. A tracking caller comes to depend on all that its steps have read. */
  current(): CoreQuery<object> {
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
      this.#guard(() => query.count)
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

/** A bad argument throws where it is given, as it does in core. One that is pending is left to readers. */
function tryOut({ framework, object }: Source<Collection<object>>, build: Build): void {
  try {
    if (object) framework.untrack(() => build(object))
  } catch (error) {
    if (!framework.isPending(error)) throw error
  }
}

function view(index: Index, offset: MaybeGetter<number>, limit: MaybeGetter<number>): Query<object> {
  const { source } = index
  const { framework } = source
  const list = listerOf(source)
  let page: { whole: object; from: number; most: number; query: CoreQuery<object> } | undefined
  let shown: CoreQuery<object>['items'] = []

  function items(): CoreQuery<object>['items'] {
    const [whole, from, most] = [index.current(), valueOf(offset), valueOf(limit)]
    if (page?.whole === whole && page.from === from && page.most === most) {
      const { items } = page.query
      return items === latest ? shown : (shown = latest = items)
    }
    page = { whole, from, most, query: whole.offset(from).limit(most) }
    latest = page.query.items
    const isSame = latest.length === shown.length && latest.every((item, at) => item === shown[at])
    return isSame ? shown : (shown = latest)
  }
  let latest = shown
  const count = (): number => index.current().count

  /** Edits are told at once, and changes of reactive state when the framework runs its effects. */
  function watch(listener: () => void): Unsubscribe {
    let isStarted = false
    const stops = [
      watchSource(source, listener),
      framework.effect(() => {
        suspendOn(framework, () => (index.track(), items()))
        if (isStarted) framework.untrack(listener)
      }),
    ]
    isStarted = true
    return subscription(framework, () => stops.splice(0).forEach((stop) => stop()))
  }

  function step(next: (query: CoreQuery<object>) => CoreQuery<object>): Query<object> {
    tryOut(source, (collection) => next(query(collection)))
    return view(new Index(source, (collection) => next(index.build(collection))), offset, limit)
  }

  function paged(from: MaybeGetter<number>, most: MaybeGetter<number>): Query<object> {
    tryOut(source, (collection) => query(collection).offset(valueOf(from)).limit(valueOf(most)))
    return view(index, from, most)
  }

  return reactive({
    get items() {
      return isHydrating(framework) ? NONE : selected(framework, index.track, () => list(items()))
    },
    get count() {
      return isHydrating(framework) ? 0 : selected(framework, index.track, count)
    },
    where: (test) => step((query) => query.where(test)),
    orderBy: (by, direction) => step((query) => query.orderBy(by, valueOf(direction))),
    offset: (from) => paged(from, limit),
    limit: (most) => paged(offset, most),
    watch,
    subscribe(listener) {
      const hydration = framework.hydration()
      let seen = hydration ? ([NONE, 0] as const) : framework.untrack(() => [items(), count()] as const)
      let isOn = true
      const check = (): void => {
        if (isOn && (seen[0] !== items() || seen[1] !== count())) listener((seen = [items(), count()])[0])
      }
      const stop = watch(check)
      hydration?.over.then(check).catch(report)
      framework.untrack(() => listener(seen[0]))
      return subscription(framework, () => ((isOn = false), stop()))
    },
  } satisfies Query<object>)
}

/** A reactive query. */
export function reactiveQuery(source: Source<Collection<object>>, build: Build): Query<object> {
  tryOut(source, build)
  return view(new Index(source, build), 0, Infinity)
}

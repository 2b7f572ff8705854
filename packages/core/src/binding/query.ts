import type {
  Collection,
  Query as CoreQuery,
  Direction,
  Group,
  GroupedQuery,
  OrderOptions,
} from '../api/collection.js'
import type { Unsubscribe } from '../api/values.js'
import { invalid } from '../base/errors.js'
import { report } from '../base/signal.js'
import { query } from '../client/objects/query.js'
import { nameOf } from '../data/query/groups.js'
import type { Query } from './api.js'
import { isHydrating, selected, suspendOn, valueOf, type MaybeGetter } from './framework.js'
import { listerFor, reactive, subscription, watchSource } from './objects.js'
import { Index } from './query-index.js'
import { lister, sameList } from './rows.js'
import type { Scope } from './scope.js'
import type { Source } from './source.js'

/** Builds a query without its offset and limit. It may read reactive state. */
export type Build = (collection: Collection<object>) => CoreQuery<object>

type AnyGroup = Group<object, unknown>

interface Listening<V> {
  watch(listener: () => void): Unsubscribe
  subscribe(listener: (value: readonly V[]) => void): Unsubscribe
}

/** What every query finds on a server. */
const NONE: readonly never[] = /* @__PURE__ */ Object.freeze([])

/** A bad argument throws where it is given, as it does in core. One that is pending is left to readers. */
function tryOut(
  { framework, object }: Source<Collection<object>>,
  build: (collection: Collection<object>) => unknown,
): void {
  try {
    if (object) framework.untrack(() => build(object))
  } catch (error) {
    if (!framework.isPending(error)) throw error
  }
}

const indexOf = ({ source }: Scope, build: Build): Index<CoreQuery<object>> =>
  new Index(source, build, ({ count }) => count)

/** The `watch` and `subscribe` of a query. `look` gives all that a subscriber can see change, and first what it is given. */
function listening<V>(
  index: Pick<Index<object>, 'source' | 'track'>,
  look: () => readonly [readonly V[], ...unknown[]],
  onServer: ReturnType<typeof look>,
): Listening<V> {
  const { source } = index
  const { framework } = source

  /** Edits are told at once, and changes of reactive state when the framework runs its effects. */
  function watch(listener: () => void): Unsubscribe {
    let isStarted = false
    const stops = [
      watchSource(source, listener),
      framework.effect(() => {
        suspendOn(framework, () => (index.track(), look()))
        if (isStarted) framework.untrack(listener)
      }),
    ]
    isStarted = true
    return subscription(framework, () => stops.splice(0).forEach((stop) => stop()))
  }

  function subscribe(listener: (value: readonly V[]) => void): Unsubscribe {
    const hydration = framework.hydration()
    let seen = hydration ? onServer : framework.untrack(look)
    let isOn = true
    const check = (): void => {
      if (isOn && !sameList(seen, look())) listener((seen = look())[0])
    }
    const stop = watch(check)
    hydration?.over.then(check).catch(report)
    framework.untrack(() => listener(seen[0]))
    return subscription(framework, () => ((isOn = false), stop()))
  }

  return { watch, subscribe }
}

/** Where lists are keyed by identity, a group is one object for as long as it has items, and its fields are reactive. */
function grouped(
  scope: Scope,
  build: (collection: Collection<object>) => GroupedQuery<object, unknown>,
): GroupedQuery<object, unknown> {
  const { source } = scope
  const { framework } = source
  const index = new Index(source, build, ({ groups }) => groups)
  const groups = (): readonly AnyGroup[] => index.current().groups
  let byKey = { of: NONE as readonly AnyGroup[], groups: new Map<string, AnyGroup>() }
  const live = new Map<string, AnyGroup>()

  function latest(): Map<string, AnyGroup> {
    const of = groups()
    if (of === byKey.of) return byKey.groups
    byKey = { of, groups: new Map(of.map((group) => [nameOf(group.key), group])) }
    for (const name of live.keys()) if (!byKey.groups.has(name)) live.delete(name)
    return byKey.groups
  }

  function liveOf({ key }: AnyGroup): AnyGroup {
    const [name, list] = [nameOf(key), lister(scope.rowOf)]
    const make = (): AnyGroup =>
      reactive({
        key,
        get items() {
          return selected(framework, index.track, () => list(latest().get(name)?.items ?? NONE))
        },
        get count() {
          return selected(framework, index.track, () => latest().get(name)?.count ?? 0)
        },
      })
    return live.get(name) ?? live.set(name, make()).get(name)!
  }

  const list = lister(liveOf)
  const shown = framework.hasLiveRows && !framework.isServer ? () => list((latest(), byKey.of)) : groups
  return reactive(
    listening(index, () => [groups()], [NONE]),
    {
      get groups() {
        return isHydrating(framework) ? NONE : selected(framework, index.track, shown)
      },
    },
  )
}

function view(
  scope: Scope,
  index: Index<CoreQuery<object>>,
  offset: MaybeGetter<number>,
  limit: MaybeGetter<number>,
): Query<object> {
  const { source } = index
  const { framework } = source
  const list = listerFor(framework, scope.rowOf)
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

  function step(next: (query: CoreQuery<object>) => CoreQuery<object>): Query<object> {
    tryOut(source, (collection) => next(query(collection)))
    return view(
      scope,
      indexOf(scope, (collection) => next(index.build(collection))),
      offset,
      limit,
    )
  }

  function paged(from: MaybeGetter<number>, most: MaybeGetter<number>): Query<object> {
    tryOut(source, (collection) => query(collection).offset(valueOf(from)).limit(valueOf(most)))
    return view(scope, index, from, most)
  }

  return reactive({
    get items() {
      return isHydrating(framework) ? NONE : selected(framework, index.track, () => list(items()))
    },
    get count() {
      return isHydrating(framework) ? 0 : selected(framework, index.track, count)
    },
    where: (test) => step((query) => query.where(test)),
    orderBy: (
      by: never,
      direction?: MaybeGetter<Direction>,
      options?: MaybeGetter<OrderOptions | undefined>,
    ) => step((query) => query.orderBy(by, valueOf(direction), valueOf(options))),
    search: (text, fields) => step((query) => query.search(valueOf(text), valueOf(fields))),
    groupBy(by: never, direction?: MaybeGetter<Direction>, options?: MaybeGetter<OrderOptions | undefined>) {
      const group = (query: CoreQuery<object>): GroupedQuery<object, never> =>
        query.offset(valueOf(offset)).limit(valueOf(limit)).groupBy(by, valueOf(direction), valueOf(options))
      tryOut(source, (collection) => group(query(collection)))
      return grouped(scope, (collection) => group(index.build(collection))) as GroupedQuery<object, never>
    },
    sourceOf(item) {
      if (typeof item?.id !== 'string') invalid("sourceOf() takes one of the query's items.")
      return selected(framework, source.track, () => scope.sourceOf(item)) as ReturnType<
        Query<object>['sourceOf']
      >
    },
    offset: (from) => paged(from, limit),
    limit: (most) => paged(offset, most),
    ...listening(index, () => [items(), count()], [NONE, 0]),
  } satisfies Query<object>)
}

/** A reactive query. */
export function reactiveQuery(scope: Scope, build: Build): Query<object> {
  tryOut(scope.source, build)
  return view(scope, indexOf(scope, build), 0, Infinity)
}

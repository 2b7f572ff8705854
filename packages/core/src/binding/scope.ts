import type { Collection, Collections } from '../api/collection.js'
import type { LiveCollection } from '../client/objects/collection.js'
import { checkList, query } from '../client/objects/query.js'
import { Union } from '../data/query/union.js'
import { attempt, suspendOn, type Framework, type Memo } from './framework.js'
import { reactiveCollection, rowIn, sourceOf } from './objects.js'
import { homes, sameList, type Row } from './rows.js'
import { opening, providedTo, Source, type Recipe } from './source.js'

type List = Collection<object>

/** What a reactive query runs over: one collection, or several as one. */
export interface Scope {
  readonly source: Source<List>
  /** What an item is to the framework. */
  rowOf(item: Row): Row
  /** The collection that an item is from, as the app gave it. */
  sourceOf(item: Row): List | undefined
}

interface Member {
  readonly given: List
  readonly source: Source<List>
}

const rowsIn = ({ object }: Source<List>): object => (object as LiveCollection<object>).rows

function memberOf(framework: Framework, given: List): Member {
  const source = sourceOf(given)
  if (source) return { given, source }
  query([given])
  const borrowed = new Proxy(given, {
    get(_, key) {
      const member: unknown = key === 'close' ? () => {} : Reflect.get(given, key)
      return typeof member === 'function' ? member.bind(given) : member
    },
  })
  return { given, source: sourceOf(reactiveCollection(framework, { key: null, open: () => borrowed }))! }
}

/** The members that a getter gives. It runs only when what it has read changes, so it may open collections. */
function following(framework: Framework, getter: () => readonly List[]): { now(): Member[]; stop(): void } {
  let memo: Memo<() => Member[]> | null = null
  const leaves: (() => void)[] = []
  const provided = providedTo(framework)
  const release = (): void => leaves.splice(0).forEach((leave) => leave())
  const compute = (): (() => Member[]) => {
    release()
    const outcome = attempt(() =>
      opening({ leaves, provided }, () => checkList(getter()).map((one) => memberOf(framework, one))),
    )
    suspendOn(framework, outcome)
    return outcome
  }
  return {
    now: () => (memo ??= framework.memo(compute)).read()(),
    stop: () => (memo?.dispose(), (memo = null), release()),
  }
}

function severalOf(framework: Framework, given: Collections<object>): Scope {
  const fixed = typeof given === 'function' ? null : given.map((one) => memberOf(framework, one))
  const members = fixed
    ? { now: () => fixed, stop() {} }
    : following(framework, given as () => readonly List[])
  /** It keeps its identity while each member has the same object of core's behind it. */
  let key: { members: Member[]; objects: List[] } | undefined
  let opened: object | undefined
  const recipe: Recipe<List, NonNullable<typeof key>> = {
    key() {
      const now = members.now()
      const objects = now.map(({ source }) => source.current())
      return key && sameList(key.objects, objects) ? key : (key = { members: now, objects })
    },
    open({ members: these }) {
      const leaves = these.map(({ source }) => source.hold())
      const objects = these.map(({ source }) => source.current() as LiveCollection<object>)
      const union: object = Object.assign(new Union(() => objects), {
        joined: these,
        close: () => (leaves.forEach((leave) => leave()), opened === union && members.stop()),
      })
      // A query needs no more of a collection than a union has.
      return (opened = union) as List
    },
  }
  const source = new Source(framework, recipe)
  /** A getter may open a collection anew at each run. Its live items stay those of the first, so that a list keeps its rows. */
  const firsts = new WeakMap<object, Source<List>>()

  function memberWith(item: Row): Member | undefined {
    const union = source.current() as List & Union & { joined: Member[] }
    const home = homes.get(item) as Source<List> | undefined
    const rows = home ? rowsIn(home) : union.sourceOf(item)?.rows
    return union.joined.find((member) => rowsIn(member.source) === rows)
  }

  function rowOf(item: Row): Row {
    const { source } = memberWith(item)!
    const rows = rowsIn(source)
    if (!firsts.has(rows) || rowsIn(firsts.get(rows)!) !== rows) firsts.set(rows, source)
    return rowIn(firsts.get(rows)!, item)
  }

  return { source, rowOf, sourceOf: (item) => memberWith(item)?.given }
}

/** The scope of what `query` was given. */
export function scopeOf(framework: Framework, given: object): Scope {
  if (typeof given === 'function' || Array.isArray(given))
    return severalOf(framework, given as Collections<object>)
  const { source } = memberOf(framework, given as List)
  return {
    source,
    rowOf: (item) => rowIn(source, item),
    sourceOf: (item) => (source.current().has(item.id) ? (given as List) : undefined),
  }
}

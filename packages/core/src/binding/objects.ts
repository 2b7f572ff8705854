import type { Collection, ItemDoc } from '../api/collection.js'
import type { Doc } from '../api/doc.js'
import type { Files } from '../api/files.js'
import type { Presence } from '../api/presence.js'
import type { Shared } from '../api/space.js'
import type { OpenOptions, Unsubscribe } from '../api/values.js'
import type { PartOptions, WriteRule } from '../api/workspace.js'
import type { Workspace } from '../api/workspace.js'
import type { Framework, MaybeGetter } from './framework.js'
import { lister, LiveRows, type Row } from './rows.js'
import { Source, type Recipe, type Watched } from './source.js'

/** A property; a method that reads; a method that acts; or a member that is written out below. */
type Kind = 'get' | 'read' | 'call' | 'own'
type Kinds<O> = Record<keyof O, Kind>
type Members = Record<string, (...args: unknown[]) => unknown>
type AnyDoc = Doc<object, undefined>

// These tables are complete by their types, so a member that is added to core cannot be forgotten here.
// prettier-ignore
const LIVE = {
  id: 'get', role: 'get', canWrite: 'get', status: 'get', whenReady: 'call', flush: 'call', whenSynced: 'call',
  subscribe: 'own', watch: 'own', close: 'own',
} as const
// prettier-ignore
const SHARED: Kinds<Shared<unknown>> = {
  ...LIVE, url: 'get', privateCopy: 'get', canUndo: 'get', canRedo: 'get', owner: 'get', grants: 'get',
  setAside: 'get', undoneRemovals: 'get', restoreCopy: 'call', dismissCopy: 'call',
  invites: 'get', getSize: 'read', retry: 'call', export: 'call', compact: 'call', delete: 'call', undo: 'call',
  redo: 'call', createToken: 'call', inviteLink: 'call', grant: 'call', revokeGrant: 'call', closeInvite: 'call',
  leave: 'call', broadcast: 'call', presence: 'own', onMessage: 'own', files: 'own', asOneStep: 'call',
  withoutUndo: 'call', checkpoint: 'call', members: 'get', forget: 'call', undoStep: 'get', redoStep: 'get',
  profileOf: 'read',
}
// prettier-ignore
const ITEM: Kinds<ItemDoc<object>> = {
  ...LIVE, data: 'get', handle: 'get', change: 'call', set: 'call', history: 'read', view: 'read', diff: 'read',
  conflicts: 'read',
}
const DOC: Kinds<AnyDoc> = { ...SHARED, ...ITEM, fork: 'own', merge: 'own' }
// prettier-ignore
const COLLECTION: Kinds<Collection<object>> = {
  ...SHARED, has: 'read', lastChange: 'read', add: 'call', update: 'call', remove: 'call', move: 'call',
  removed: 'get', restore: 'call', put: 'call', transaction: 'call', canEdit: 'read', authorOf: 'read',
  items: 'own', get: 'own', doc: 'own', onChange: 'own',
}

const WORKSPACE: Kinds<Workspace> = {
  ...SHARED,
  parts: 'get',
  transaction: 'call',
  collection: 'own',
  doc: 'own',
  adopt: 'own',
}

/** `$state` and Solid's stores leave a reactive object alone: for being of a class, and in Solid 2 for its tag. */
export class Reactive {
  get [Symbol.toStringTag](): string {
    return 'Kith'
  }
}

const sources = new WeakMap<object, Source<Watched>>()
const rowsOf = new WeakMap<object, LiveRows>()

/** The source of a reactive object. */
export const sourceOf = <O extends Watched>(object: O): Source<O> | undefined =>
  sources.get(object) as Source<O> | undefined

/** What an item of a source is to its framework: itself, or its live object. */
export const rowIn = (source: object, item: Row): Row => rowsOf.get(source)?.of(item) ?? item

/** Turns snapshots into the lists that a framework needs. */
export const listerFor = (
  { hasLiveRows, isServer }: Framework,
  rowOf: (item: Row) => Row,
): ((items: readonly Row[]) => readonly Row[]) =>
  hasLiveRows && !isServer ? lister(rowOf) : (items) => items

/** Whether two results of a reading method, which builds them anew each time, say the same. */
function sameResult(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true
  if (!a || !b || typeof a !== 'object' || typeof b !== 'object' || a.constructor !== b.constructor)
    return false
  if (a instanceof Date) return +a === +b
  const keys = Object.keys(a)
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => sameResult((a as Members)[key], (b as Members)[key]))
  )
}

/** A reactive object with these members, getters included. */
export const reactive = <O>(...parts: object[]): O =>
  parts.reduce(
    (object, part) => Object.defineProperties(object, Object.getOwnPropertyDescriptors(part)),
    new Reactive(),
  ) as O

/** `stop`, which also runs when the calling scope ends. */
function owned(framework: Framework, stop: Unsubscribe): Unsubscribe {
  framework.own(() => stop)
  return stop
}

/** The same for a subscription, in a framework where those end with their scope. */
export const subscription = (framework: Framework, stop: Unsubscribe): Unsubscribe =>
  framework.ownsSubscriptions ? owned(framework, stop) : stop

/** Calls `listener` whenever a source may have changed, also by following its key. */
export function watchSource(source: Source<Watched>, listener: () => void): Unsubscribe {
  const stops = [source.listen(listener), source.onSwap(listener)]
  return () => stops.forEach((stop) => stop())
}

function wrap<O extends Watched & Pick<Shared<unknown>, 'subscribe'>>(
  source: Source<O>,
  kinds: Record<string, Kind>,
  ...more: object[]
): O {
  const { framework } = source
  const members = (object: object): Members => object as Members
  const plain: Members = {}
  for (const [name, kind] of Object.entries(kinds)) {
    if (kind === 'call') plain[name] = (...args) => source.call((object) => members(object)[name](...args))
    if (kind === 'read')
      plain[name] = (...args) => source.read((object) => members(object)[name](...args), sameResult)
    if (kind === 'get') {
      const get = (): unknown => source.read((object) => members(object)[name])
      Object.defineProperty(plain, name, { get, enumerable: true, configurable: true })
    }
  }
  const live: Pick<Shared<unknown>, 'subscribe' | 'watch' | 'close'> = {
    subscribe: (listener) =>
      subscription(
        framework,
        source.follow((object) => object.subscribe((value) => framework.untrack(() => listener(value)))),
      ),
    watch: (listener) => subscription(framework, watchSource(source, listener)),
    close: () => source.close(),
  }
  const object = reactive<O>(plain, live, ...more)
  sources.set(object, source)
  return object
}

/** Presence goes with its space to each that takes its place, with the state as it was last set. */
function presence<P extends object>(parent: Source<Shared<unknown>>, initial: P): Presence<P> {
  const { framework } = parent
  let state = initial
  const source = new Source(framework, {
    parent,
    key: null,
    open(_, space: Shared<unknown>) {
      const here = space.presence(state)
      return { here, watch: (listener: () => void) => here.subscribe(listener), close: () => here.leave() }
    },
  })
  return reactive({
    get peers() {
      return source.read(({ here }) => here.peers)
    },
    set(partial) {
      if (source.isOpen) source.call(({ here }) => here.set(partial))
      state = framework.untrack(() => ({ ...state, ...partial }))
    },
    leave: () => source.close(),
    subscribe: (listener) =>
      subscription(
        framework,
        source.follow(({ here }) => here.subscribe((peers) => framework.untrack(() => listener(peers)))),
      ),
  } satisfies Presence<P>)
}

function sharedMembers(
  source: Source<Shared<unknown>>,
): Pick<Shared<unknown>, 'presence' | 'onMessage' | 'files'> {
  const { framework } = source
  return {
    presence: (state) => presence(source, state),
    onMessage: (listener) =>
      owned(
        framework,
        source.follow((object) => object.onMessage(listener)),
      ),
    files: {
      add: (...args) => source.call(({ files }) => files.add(...args)),
      get: (...args) => source.call(({ files }) => files.get(...args)),
    } satisfies Files,
  }
}

/** The recipe for a space that has just been made, and is later opened by its URL. */
export function madeNow<O extends Shared<unknown>>(made: O, reopen: (url: string) => O): Recipe<O, unknown> {
  let isFirst = true
  return { key: null, open: () => (isFirst || !made.url ? ((isFirst = false), made) : reopen(made.url)) }
}

/** A reactive document. With `hasData`, the last data shows while it is opened again by its URL. */
export function reactiveDoc(
  framework: Framework,
  recipe: Recipe<AnyDoc, unknown>,
  reopen: (url: string) => AnyDoc,
  hasData = false,
): AnyDoc {
  const source = new Source(framework, recipe)
  const first = hasData ? source.object : undefined
  return wrap(source, DOC, sharedMembers(source), {
    get data() {
      return source.read((doc) => doc.data ?? (doc.status.state === 'failed' ? undefined : first?.data))
    },
    async fork() {
      const fork = await source.call((doc) => doc.fork())
      return reactiveDoc(framework, madeNow<AnyDoc>(fork, reopen), reopen, true)
    },
    merge: (fork: AnyDoc) =>
      source.call((doc) => sourceOf(fork)?.call((other) => doc.merge(other)) ?? doc.merge(fork)),
  })
}

/** A reactive collection. */
export function reactiveCollection(
  framework: Framework,
  recipe: Recipe<Collection<object>, unknown>,
): Collection<object> {
  const source = new Source(framework, recipe)
  if (framework.hasLiveRows && !framework.isServer) rowsOf.set(source, new LiveRows(source))
  const list = listerFor(framework, (item) => rowIn(source, item))
  return wrap(source, COLLECTION, sharedMembers(source), {
    get items() {
      return source.read(({ items }) => list(items))
    },
    get: (id: string) =>
      source.read((collection) => {
        const item = collection.get(id)
        return item && rowIn(source, item)
      }),
    onChange: (listener: Parameters<Collection<object>['onChange']>[0]) =>
      owned(
        framework,
        source.follow((object) => object.onChange((change) => framework.untrack(() => listener(change)))),
      ),
    doc: (id: MaybeGetter<string>) =>
      wrap(
        new Source(framework, {
          parent: source,
          key: id,
          open: (key: string, list: Collection<object>) => list.doc(key),
        }),
        ITEM,
      ),
  })
}

/** A reactive workspace. `reopenDoc` opens a fork of one of its documents again. */
export function reactiveWorkspace(
  framework: Framework,
  recipe: Recipe<Workspace, unknown>,
  reopenDoc: (url: string, options?: OpenOptions<object>) => AnyDoc,
): Workspace {
  const source = new Source(framework, recipe)
  const part = <O>(
    key: MaybeGetter<string>,
    open: (name: string, team: Workspace) => O,
  ): Recipe<O, string> => ({ parent: source, key, open })
  return wrap(source, WORKSPACE, sharedMembers(source), {
    collection: (name: MaybeGetter<string>, options?: PartOptions<object>) =>
      reactiveCollection(
        framework,
        part(name, (key, team) => team.collection(key, options)),
      ),
    doc: (name: MaybeGetter<string>, initial: object, options?: OpenOptions<object>) =>
      reactiveDoc(
        framework,
        part(name, (key, team) => team.doc(key, initial, options)),
        (url) => reopenDoc(url, { ...options, write: undefined } as PartOptions<object>),
      ),
    adopt: (name: string, data: AnyDoc, options?: { write?: WriteRule }) =>
      source.call(
        (team) =>
          sourceOf(data)?.call((core) => team.adopt(name, core, options)) ?? team.adopt(name, data, options),
      ),
  })
}

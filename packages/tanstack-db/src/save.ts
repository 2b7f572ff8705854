import { KithError } from '@kith/core'
import { increments, merge, withClasses } from './merge.js'
import { mirrors, type Mirror } from './mirror.js'
import { invalid, untracked, withItem, type Fields, type Source } from './source.js'

/** What is read of one of TanStack's pending mutations. */
interface Mutation {
  readonly type: 'insert' | 'update' | 'delete'
  readonly key: unknown
  readonly original: object
  readonly modified: object
  readonly collection: { readonly id: string }
}

/** For each source, the last transaction that waits for it to load. Later ones must not overtake it. */
const waiting = new WeakMap<Source, Promise<unknown>>()

/** What TanStack adds to each row that is read, and so is in a copy of one. */
const VIRTUAL = ['$hasPendingWrites', '$synced', '$origin', '$key', '$collectionId']

const fieldsOf = (row: object): Fields =>
  Object.fromEntries(Object.entries(row).filter(([key]) => key !== 'id' && !VIRTUAL.includes(key)))

const mirrorOf = ({ collection }: Mutation): Mirror =>
  mirrors.get(collection) ??
  invalid(
    `The collection "${collection?.id}" was not made with kithCollectionOptions(). ` +
      'Save its mutations yourself, and pass the rest as saveToKith({ transaction: { mutations } }).',
  )

function apply(source: Source, { type, key, original, modified }: Mutation): void {
  const id = key as string
  if (type === 'delete') return source.remove(id)
  if (type === 'insert') return void source.put(id, fieldsOf(modified))
  const before = fieldsOf(original)
  const after = withClasses(fieldsOf(modified), before)
  withItem(source, id, (item) => {
    // The item may be ahead of the row that was edited: TanStack holds synced changes back while it saves.
    const current = fieldsOf(item.data ?? original)
    const wanted = merge(before, after, current) as Fields
    // `set` writes only what differs, but would replace a counter, and lose what others add to it meanwhile.
    const steps = increments(current, wanted)
    if (steps.length > 0) item.change((draft) => steps.forEach((step) => step(draft)))
    item.set(wanted)
  })
}

const isReady = (source: Source): boolean => source.status.ready

/** Runs `write` once the sources have loaded. Kith would queue the writes, but then a refusal would reach no caller. */
async function whenLoaded(sources: Source[], write: () => Promise<unknown>[]): Promise<Promise<unknown>[]> {
  const urls = sources.map(({ url }) => url)
  await Promise.allSettled(sources.map((source) => waiting.get(source)))
  await Promise.all(sources.map((source) => source.whenReady()))
  if (sources.every((source, index) => isReady(source) && source.url === (urls[index] ?? source.url)))
    return write()
  throw new KithError(
    'not-initialized',
    'The collection changed its data while this write waited, or is on a server. Write again in the browser, once it is ready.',
  )
}

/**
 * A `mutationFn` that makes a TanStack transaction's writes in Kith, all or none, and resolves when they are saved on
 * this device. They may be to one collection, or to several parts of one workspace.
 */
export async function saveToKith(params: {
  readonly transaction: { readonly mutations: readonly Mutation[] }
}): Promise<void> {
  const mutations = params?.transaction?.mutations
  if (!Array.isArray(mutations))
    invalid(
      'saveToKith() takes { transaction }. Use it as `mutationFn: saveToKith`, ' +
        'or in an optimistic action as `mutationFn: (_, params) => saveToKith(params)`.',
    )
  const sources = [...new Set(mutations.map((mutation) => mirrorOf(mutation).source))]
  if (sources.length === 0) return

  function write(): Promise<unknown>[] {
    sources[0].transaction(() => {
      for (const mutation of mutations) apply(mirrorOf(mutation).source, mutation)
    })
    for (const mutation of mutations) mirrorOf(mutation).wrote(mutation.key as string)
    return sources.map((source) => source.flush())
  }

  // It writes at once if it can, so that the write is to the data that the caller saw.
  const saves = untracked(sources[0], () => {
    if (sources.every((source) => isReady(source) && !waiting.has(source))) return write()
    const turn = whenLoaded(sources, write)
    for (const source of sources) waiting.set(source, turn)
    return turn.finally(() =>
      sources.forEach((source) => waiting.get(source) === turn && waiting.delete(source)),
    )
  })
  await Promise.all(await saves)
}

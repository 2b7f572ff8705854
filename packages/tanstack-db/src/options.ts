import type { Collection, Item } from '@kith/core'
import type { CollectionConfig } from '@tanstack/db'
import { Mirror, mirrors, type Sink } from './mirror.js'
import { saveToKith } from './save.js'
import { invalid, type Source } from './source.js'

/** What TanStack DB's `createCollection` needs. Spread it to add options of TanStack's own, such as `id` or `gcTime`. */
export type KithCollectionOptions<T> = Required<
  Pick<CollectionConfig<Item<T>, string>, 'getKey' | 'sync' | 'onInsert' | 'onUpdate' | 'onDelete'>
>

/** Options for a TanStack DB collection that shows the items of `collection` and writes to it. It never closes it. */
export function kithCollectionOptions<T extends object>(collection: Collection<T>): KithCollectionOptions<T> {
  if (typeof collection?.onChange !== 'function')
    invalid(
      "kithCollectionOptions() takes a collection itself, such as collection('todos'). " +
        'For a workspace pass workspace.collection(name), and do the work of a query in TanStack DB.',
    )
  return {
    getKey: (row) =>
      typeof row?.id === 'string'
        ? row.id
        : invalid(
            'A row needs an `id` that is a text, such as crypto.randomUUID(). For a number, pass String(id).',
          ),
    sync: {
      rowUpdateMode: 'full',
      sync(sink) {
        const mirror = new Mirror(collection as unknown as Source, sink as Sink)
        mirrors.set(sink.collection, mirror)
        mirror.start()
        return () => mirror.stop()
      },
    },
    onInsert: saveToKith,
    onUpdate: saveToKith,
    onDelete: saveToKith,
  }
}

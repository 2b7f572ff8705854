import type { Doc } from './doc.js'
import type { Shared } from './space.js'
import type { CollectionStatus } from './status.js'
import type { Item, NewItem, Unsubscribe } from './values.js'

/** One item as a document. It is shared, backed up and undone with its collection. */
export type ItemDoc<T> = Pick<
  Doc<T & { readonly id: string }, undefined>,
  | 'data'
  | 'handle'
  | 'change'
  | 'history'
  | 'view'
  | 'diff'
  | 'conflicts'
  | 'role'
  | 'canWrite'
  | 'status'
  | 'subscribe'
  | 'watch'
  | 'whenReady'
  | 'flush'
  | 'whenSynced'
  | 'close'
> & {
  /** The item's id. */
  readonly id: string
  /** Makes the item equal `value`, writing only what differs. */
  set(value: NewItem<T>): void
}

/** Next to which item another is moved. */
export type Place = { before: string } | { after: string }

/** Who edited something, and when by their clock. */
export interface LastChange {
  readonly author: string
  readonly time: Date
}

/** A live, ordered collection. */
export interface Collection<T> extends Shared<readonly Item<T>[]> {
  /** In collection order. An unchanged item keeps its object identity. */
  readonly items: readonly Item<T>[]
  readonly status: CollectionStatus
  /** Adds a value at the end, and gives its new id. */
  add(value: NewItem<T>): string
  get(id: string): Item<T> | undefined
  has(id: string): boolean
  /** Edits a draft of one item. If `edit` throws, nothing changes. */
  update(id: string, edit: (draft: T & { readonly id: string }) => void): void
  /** Removes an item, if it is there. */
  remove(id: string): void
  move(id: string, place: Place): void
  /** The item as a document, with its history. */
  doc(id: string): ItemDoc<T>
  /** Who last added, edited or moved an item. Unlike `history()`, it is cheap enough to call for every row. */
  lastChange(id: string): LastChange | undefined
}

/** Another name for `Collection`. */
export type CollectionResult<T> = Collection<T>

/** The direction of an ordering. */
export type Direction = 'asc' | 'desc'

/** A live view of a collection. Each step returns a new query. */
export interface Query<T> {
  readonly items: readonly Item<T>[]
  /** How many items match, before `offset` and `limit`. */
  readonly count: number
  /** Keeps the items that pass. `test` runs again only for items that change. */
  where(test: (item: Item<T>) => unknown): Query<T>
  /**
   * Sorts by a field, by what a function of one item gives, or by a comparison of two. A second `orderBy` breaks
   * ties, and collection order breaks the rest.
   */
  orderBy(by: keyof Item<T> | ((a: Item<T>, b: Item<T>) => unknown), direction?: Direction): Query<T>
  offset(count: number): Query<T>
  limit(count: number): Query<T>
  /** Calls `listener` now, and whenever `items` or `count` changes. */
  subscribe(listener: (items: readonly Item<T>[]) => void): Unsubscribe
  /** Calls `listener` whenever anything may have changed, without running the query for it. */
  watch(listener: () => void): Unsubscribe
}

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

/**
 * One change of an item. `before` is `undefined` if it was added or restored, and `after` if it was removed. Each
 * local edit is one change. Edits to one item that arrive together are one, by their last author.
 */
export interface ItemChange<T> {
  readonly id: string
  readonly before: Item<T> | undefined
  readonly after: Item<T> | undefined
  /** A DID, proven by a signature; `null` for a change that came with someone's edits being taken back. */
  readonly author: string | null
  /** Whether this client made it, and not another tab, device or person. */
  readonly local: boolean
}

/** A live, ordered collection. A reopened one shows its cached rows before `status.ready`. */
export interface Collection<T> extends Shared<readonly Item<T>[]> {
  /** In collection order. An unchanged item keeps its object identity. */
  readonly items: readonly Item<T>[]
  readonly status: CollectionStatus
  /**
   * Adds a value at the end, and gives its new id.
   *
   * It drops the `id` of a copied item, and refuses any other. An item that `put` or Kith 0.1 made counts as a copy
   * only while its collection is open.
   */
  add(value: NewItem<T>): string
  /**
   * Adds a value under an id of 1 to 256 characters, or makes that item equal it, and brings it back if it was
   * removed. Concurrent puts give one item. It gives the id, which under the rule `'author'` has the author's scope
   * before it.
   *
   * `value` may hold that `id`, or be a copy of an item. Someone else's `put` never beats an edit or a removal. Where
   * concurrent puts differ, an unedited item shows each field of the later one; if both people have edited it, their
   * lists and maps are joined.
   *
   * Under `'author'`, every call takes an id without a key to mean one of your own. If your id may have a key itself,
   * put a word first: `likes.put('on:' + commentId, {})`. Before the identity has loaded, `add` and `put` give a
   * short id that calls take but that is not the item's `id`, so await `whenReady()` before you compare or store it.
   */
  put(id: string, value: NewItem<T>): string
  get(id: string): Item<T> | undefined
  has(id: string): boolean
  /**
   * Edits a draft of one item. If `edit` throws, nothing changes. It throws `not-found` if there is no such item.
   */
  update(id: string, edit: (draft: T & { readonly id: string }) => void): void
  /** Removes an item, if it is there. It stays in the log, where members can still read its history. */
  remove(id: string): void
  /**
   * The removed items as they were last, newest first. The order is that of each item's last write. An item that was
   * moved to another collection, by a copy and a removal, is listed too.
   */
  readonly removed: readonly Item<T>[]
  /**
   * Brings a removed item back to its place. It does nothing to one that is there. It throws `not-found` for an id
   * that the collection never had.
   */
  restore(id: string): void
  move(id: string, place: Place): void
  /** The item as a document, with its history. Its `add` is its first version. */
  doc(id: string): ItemDoc<T>
  /** Who last added, edited or moved an item. Unlike `history()`, it is cheap enough to call for every row. */
  lastChange(id: string): LastChange | undefined
  /** The DID of whoever added an item, removed or not. Under the rule `'author'` only they, or an admin, can have. */
  authorOf(id: string): string | undefined
  /** Whether this identity may change or remove an item now. */
  canEdit(id: string): boolean
  /**
   * Runs `edits`, which must be synchronous. Its writes are made all or none, here and on every device, as one step
   * of undo. In a workspace they may be to any of its parts.
   *
   * Reads inside it see its writes, and subscribers hear of them once. A write to another space throws, and so does
   * passing its limits, with `too-large`. Before the data is ready it runs at once, on what shows so far, and its
   * writes wait together, so await `whenReady()` first if it reads.
   */
  transaction(edits: () => void): void
  /**
   * Calls `listener` with each change of an item, once the collection has loaded. A move changes no item. Nor does
   * loading, or deleting the space: read `items` after `whenReady()`, and again when the object comes to mean another
   * space, by a getter or a new identity.
   */
  onChange(listener: (change: ItemChange<T>) => void): Unsubscribe
}

/** Another name for `Collection`. */
export type CollectionResult<T> = Collection<T>

/** The direction of an ordering. */
export type Direction = 'asc' | 'desc'

/** How texts are sorted. Without it, they sort by code unit. */
export interface OrderOptions {
  /** A language tag such as `'de'`, for that language's dictionary order. */
  locale?: string
  /** Sorts digits in a text by their value, so that "step 2" comes before "step 10". */
  numeric?: boolean
}

/** The items of a query that have one key. It keeps its identity until one of them changes. */
export interface Group<T, K> {
  readonly key: K
  /** In the query's order, and within its `offset` and `limit`. */
  readonly items: readonly Item<T>[]
  /** How many items have the key, before `offset` and `limit`. */
  readonly count: number
}

/** A live view of a query's items, in groups. */
export interface GroupedQuery<T, K> {
  /** Sorted by key. None is empty. */
  readonly groups: readonly Group<T, K>[]
  /** Calls `listener` now, and whenever `groups` changes. */
  subscribe(listener: (groups: readonly Group<T, K>[]) => void): Unsubscribe
  /** Calls `listener` whenever anything may have changed, without running the query for it. */
  watch(listener: () => void): Unsubscribe
}

/** Several collections, or a function that gives them. */
export type Collections<T> = readonly Collection<T>[] | (() => readonly Collection<T>[])

/** A live view of one or several collections. Each step returns a new query. */
export interface Query<T> {
  readonly items: readonly Item<T>[]
  /** How many items match, before `offset` and `limit`. */
  readonly count: number
  /**
   * Keeps the items that pass. `test` runs again only for items that change. In a binding it also runs on every item
   * when state that it has read changes.
   */
  where(test: (item: Item<T>) => unknown): Query<T>
  /**
   * Sorts by a field, by what a function of one item gives, or by a comparison of two. A second `orderBy` breaks
   * ties, and collection order breaks the rest. Items without the value come last in either direction.
   */
  orderBy(by: keyof Item<T> | ((a: Item<T>, b: Item<T>) => unknown), direction?: Direction): Query<T>
  /** The same, with texts in a language's order. */
  orderBy(
    by: keyof Item<T> | ((item: Item<T>) => unknown),
    direction: Direction | undefined,
    options: OrderOptions | undefined,
  ): Query<T>
  /**
   * Keeps the items in which each word of `text` starts a word of some field, ignoring case and accents. Without
   * `fields` it looks in all but `id`. A text with no words keeps every item.
   *
   * Texts and numbers count, also inside lists and maps, and so does a file's name. "e-mail" is found by `mail` and
   * by `email`. Chinese, Japanese, Thai and other scripts without spaces match anywhere in a run. In a binding, pass
   * a getter: a plain `text` is read once.
   */
  search(text: string | null | undefined, fields?: readonly (keyof Item<T>)[]): Query<T>
  /**
   * Groups the items by a field. `offset` and `limit` then apply to each group. Dates, lists and maps are keys by
   * their whole content. Items without the field are under `undefined`, which comes last and is not `null`.
   */
  groupBy<F extends keyof Item<T>>(
    field: F,
    direction?: Direction,
    options?: OrderOptions,
  ): GroupedQuery<T, Item<T>[F]>
  /** Groups the items by what a function gives. */
  groupBy<K>(keyOf: (item: Item<T>) => K, direction?: Direction, options?: OrderOptions): GroupedQuery<T, K>
  /**
   * The collection that an item is from; `undefined` if it is from none of this query's. An id alone cannot say,
   * since an imported copy has its original's ids.
   */
  sourceOf(item: { readonly id: string }): Collection<T> | undefined
  offset(count: number): Query<T>
  limit(count: number): Query<T>
  /** Calls `listener` now, and whenever `items` or `count` changes. */
  subscribe(listener: (items: readonly Item<T>[]) => void): Unsubscribe
  /** Calls `listener` whenever anything may have changed, without running the query for it. */
  watch(listener: () => void): Unsubscribe
}

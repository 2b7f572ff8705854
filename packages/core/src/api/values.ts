import type { Counter, ImmutableString } from '@automerge/automerge/slim'
import type { Role } from '@kith/auth'
import type { StandardSchemaV1 } from '@standard-schema/spec'

type Leaf = string | number | boolean | null | undefined | Date | Uint8Array | Counter | ImmutableString

type FrozenParts<T> = { readonly [K in keyof T]: Frozen<T[K]> }

/** Data as it is read: frozen at every level. Edit it through `change` or `update`. */
export type Frozen<T> = unknown extends T
  ? T
  : T extends Leaf
    ? T
    : T extends readonly (infer E)[]
      ? E[] extends T
        ? ReadonlyArray<Frozen<E>>
        : FrozenParts<T>
      : FrozenParts<T>

/** A collection's value with its id. */
export type Item<T> = Frozen<T> & { readonly id: string }

/** What `add` takes: a value, or a copy of an item, whose `id` is dropped. */
export type NewItem<T> = T extends unknown ? Frozen<Omit<T, 'id'>> & { readonly id?: string } : never

/** Keys and list indexes, from the top of a document down. */
export type Path = readonly (string | number)[]

/** How one field, whose values are `V`, is stored. */
export interface FieldOptions<V> {
  /** Its name in storage, which stays for ever. The app may not write to that name. */
  storedAs?: string
  /**
   * Shows until the field is written. Two people who first edit a default list, map, text or counter at once edit the
   * same one.
   */
  default?: V
  /**
   * Gives its value from what is stored, which another version of the app may have written. Without a `default` it is
   * also given `undefined`. If it throws, the field shows as missing, `status.error` says so, and the value stays as
   * it is.
   */
  read?(stored: unknown): V
  /**
   * Gives what to store for a value. Without it a value is stored as it is, and refused unless `read` gives it back
   * unchanged.
   */
  write?(value: V): unknown
}

/** A write that this device is about to make. */
export interface WriteCheck<T> {
  /** The item's id; `null` in a document. */
  readonly id: string | null
  /** `undefined` if an item is added or restored. */
  readonly before: T | undefined
  /** `undefined` if an item is removed. */
  readonly after: T | undefined
  readonly role: Role
}

/** Options of the calls that open a document or a collection. */
export interface OpenOptions<T> {
  /**
   * Any synchronous Standard Schema. It gives the type, and a local write that breaks it is refused whole. Its
   * defaults and transforms are not applied, and it sees an item without its `id`. `set` spares the fields that it
   * strips, except inside lists.
   */
  schema?: StandardSchemaV1<unknown, T>
  /**
   * A view over the stored fields, so that versions of an app need not agree. Unlisted ones pass through. Queries,
   * `onChange`, history, `bindText`, `schema` and `check` see the app's view. A `handle` and Automerge's own
   * functions see stored names.
   */
  fields?: NoInfer<{ [K in keyof T]?: FieldOptions<Exclude<T[K], undefined>> }>
  /**
   * Refuses a write of this device's by giving a text, which becomes the message of an `invalid-value` error. It is
   * not asked about a move, an undo, or a write that changes nothing.
   */
  check?(write: NoInfer<WriteCheck<T>>): unknown
}

/** Stops a wait. */
export interface WaitOptions {
  signal?: AbortSignal
}

/** Ends a subscription. */
export type Unsubscribe = () => void

import type { Counter, ImmutableString } from '@automerge/automerge/slim'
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

/** Options of the calls that open a document or a collection. */
export interface OpenOptions<T> {
  /** Any synchronous Standard Schema. It gives the type, and a local write that breaks it is refused whole. */
  schema?: StandardSchemaV1<unknown, T>
}

/** Stops a wait. */
export interface WaitOptions {
  signal?: AbortSignal
}

/** Ends a subscription. */
export type Unsubscribe = () => void

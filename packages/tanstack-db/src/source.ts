// Reading a Kith collection in the same way, whether it is core's or a binding's.
import { KithError, type Collection, type ItemDoc } from '@kith/core'

/** An item's fields. */
export type Fields = Record<string, unknown>

/** An item, as a snapshot. */
export type Row = { readonly id: string }

/** A collection of any items. */
export type Source = Collection<Fields>

/** Throws `invalid-value`. */
export function invalid(message: string): never {
  throw new KithError('invalid-value', message)
}

/** Lends `use` an item as a document. Its `data` is a snapshot even in Solid, where `get` gives a live object. */
export function withItem<V>(source: Source, id: string, use: (item: ItemDoc<Fields>) => V): V {
  const item = source.doc(id)
  try {
    return use(item)
  } finally {
    item.close()
  }
}

/** Gives what `use` makes of the value as it is now. A binding runs subscribers untracked, so no effect comes to depend on it. */
export function once<S, V>(
  live: { subscribe(listener: (value: S) => void): () => void },
  use: (value: S) => V,
): V {
  let outcome: (() => V) | undefined
  let hasRun = false
  live.subscribe((value) => {
    if (hasRun) return
    hasRun = true
    try {
      const result = use(value)
      outcome = () => result
    } catch (error) {
      outcome = () => {
        throw error
      }
    }
  })()
  return outcome!()
}

/** Runs `run` untracked. It subscribes to one item, which need not exist, because a snapshot of all grows with the collection. */
export const untracked = <V>(source: Source, run: () => V): V =>
  withItem(source, '-', (item) => once(item, run))

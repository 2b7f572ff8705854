import type { Collection } from '../api/collection.js'
import { invalid } from '../base/errors.js'
import type { LiveCollection } from '../client/objects/collection.js'
import type { Source } from './source.js'

/** An item of any collection. */
export type Row = { readonly id: string }

const refuse = (): never => invalid('An item is read-only. Edit it with update(id, (draft) => …).')

/** Whether two lists hold the same values. */
export const sameList = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a === b || (a.length === b.length && a.every((value, index) => value === b[index]))

/** The source that each live item belongs to. */
export const homes: WeakMap<object, object> = new WeakMap()

/** Gives a function from snapshots to lists of what is live for each part. Such a list keeps its identity while its members do. */
export function lister<P, L>(liveOf: (part: P) => L): (parts: readonly P[]) => readonly L[] {
  let seen: readonly P[] = []
  let list: readonly L[] = Object.freeze([])
  return (parts) => {
    if (parts === seen) return list
    const next = parts.map((part, index) => (part === seen[index] ? list[index] : liveOf(part)))
    seen = parts
    return sameList(next, list) ? list : (list = Object.freeze(next))
  }
}

/** One object for each item, which stays the same through edits and whose fields are reactive. */
export class LiveRows {
  readonly #source: Source<Collection<object>>
  readonly #rows = new Map<string, Row>()

  constructor(source: Source<Collection<object>>) {
    this.#source = source
  }

  /** The live object for an item. */
  of(item: Row): Row {
    let row = this.#rows.get(item.id)
    if (row) return row
    this.#forgetRemoved()
    this.#rows.set(item.id, (row = this.#make(item)))
    homes.set(row, this.#source)
    return row
  }

  #forgetRemoved(): void {
    const { object } = this.#source
    if (this.#rows.size < 64 + 2 * (object as LiveCollection<object>).rows.size) return
    for (const id of this.#rows.keys()) if (!object.has(id)) this.#rows.delete(id)
  }

  #make(item: Row): Row {
    const source = this.#source
    // A removed item keeps its last value, for the row that is on its way out.
    const latest = (): Row => (item = source.object.get(item.id) ?? item)
    let track: (() => void) | undefined
    const read = (): Row => {
      track ??= source.framework.beacon((ping) => {
        let seen = latest()
        const check = (): void => void (seen !== (seen = latest()) && ping())
        const stops = [source.listen(check), source.onSwap(check)]
        return () => stops.forEach((stop) => stop())
      })
      track()
      return latest()
    }
    /** No edit changes an id or a symbol, so reading one tracks nothing. */
    const holder = (key: string | symbol): Row => (key === 'id' || typeof key === 'symbol' ? item : read())
    const { proxyKey } = source.framework
    // The target shows in a debugger, and must not be frozen for the fields to change.
    return new Proxy(
      { id: item.id },
      {
        get: (_, key, row) => (key === proxyKey ? row : Reflect.get(holder(key), key)),
        has: (_, key) => key === proxyKey || key in holder(key),
        ownKeys: () => Reflect.ownKeys(read()),
        getOwnPropertyDescriptor(_, key) {
          // A getter, so that a copy of the descriptor stays live.
          const get = (): unknown => Reflect.get(holder(key), key)
          return Object.hasOwn(holder(key), key) ? { get, enumerable: true, configurable: true } : undefined
        },
        set: refuse,
        defineProperty: refuse,
        deleteProperty: refuse,
        preventExtensions: refuse,
      },
    )
  }
}

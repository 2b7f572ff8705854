import type { Unsubscribe } from '../../api/values.js'
import type { Fields } from '../../base/values/shape.js'
import { Sorted } from './sorted.js'

/** An item as it shows. It never changes: an edit makes a new row. */
export interface Row {
  readonly id: string
  readonly position: string
  /** The value with its id, frozen. */
  readonly item: Fields
}

/** Collection order. */
export const byPosition = (a: Row, b: Row): number =>
  a.position !== b.position ? (a.position < b.position ? -1 : 1) : a.id < b.id ? -1 : a.id > b.id ? 1 : 0

const JOURNAL = 2048

/** The items that show, in order, and which of them changed lately, so that queries can catch up cheaply. */
export class Rows {
  /** How many changes there have been. */
  version = 0
  readonly #byId = new Map<string, Row>()
  #sorted = new Sorted(byPosition)
  #journal: string[] = []
  #items: readonly Fields[] | null = null

  get size(): number {
    return this.#byId.size
  }

  get items(): readonly Fields[] {
    return (this.#items ??= Object.freeze(this.#sorted.slice(0, Infinity, (row) => row.item)))
  }

  get last(): Row | undefined {
    return this.#sorted.last
  }

  /** Every row, in order. */
  all(): Row[] {
    return this.#sorted.slice(0, Infinity, (row) => row)
  }

  /** The rows that pass a test, in order. */
  filter(test: (row: Row) => boolean): Row[] {
    return this.#sorted.filter(test)
  }

  get(id: string): Row | undefined {
    return this.#byId.get(id)
  }

  beside(row: Row, side: -1 | 1): Row | undefined {
    return this.#sorted.beside(row, side)
  }

  /** Shows a row under `id`, or with `undefined` none. */
  set(id: string, row: Row | undefined): void {
    const old = this.#byId.get(id)
    if (old === row) return
    if (old) this.#sorted.delete(old)
    if (row) this.#sorted.add(row)
    if (row) this.#byId.set(id, row)
    else this.#byId.delete(id)
    if (this.#journal.push(id) > 2 * JOURNAL) this.#journal = this.#journal.slice(-JOURNAL)
    this.version++
    this.#items = null
  }

  /** Shows these rows, when none show yet. */
  fill(rows: Row[]): void {
    for (const row of rows) this.#byId.set(row.id, row)
    this.#sorted = new Sorted(byPosition, rows.sort(byPosition))
    this.#journal = []
    this.version++
    this.#items = null
  }

  /** Gives the function to call once every row is as it is now again, so that `items` has kept its identity. */
  remember(): () => void {
    const items = this.#items
    return () => void (this.#items = items)
  }

  /** The ids that have changed since `version`; `null` if that is too long ago to say. */
  changedSince(version: number): string[] | null {
    const count = this.version - version
    return count > this.#journal.length ? null : this.#journal.slice(this.#journal.length - count)
  }
}

/** Rows that change. */
export interface RowSource {
  readonly rows: Rows
  watch(listener: () => void): Unsubscribe
}

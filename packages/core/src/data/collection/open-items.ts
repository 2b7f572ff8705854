import type { Replica } from '../changes/replica.js'
import type { ItemRecord } from './item.js'
import { changeSketch } from './sketch-change.js'
import { Sketch } from './sketch.js'

/** How many items keep their Automerge document in memory, besides the pinned ones. */
const OPEN_ITEMS = 256

/** The items of a collection that have a document or a sketch in memory. */
export class OpenItems {
  readonly #newActor: () => string
  /** The longest unused first. */
  readonly #open = new Set<ItemRecord>()
  readonly #pinned = new Set<string>()
  /** A new one after each reset: the old one may have changes in the log that have been left out. */
  #sketchActor: string | null = null

  constructor(newActor: () => string) {
    this.#newActor = newActor
  }

  replica(record: ItemRecord): Replica {
    this.#keep(record)
    return record.open(this.#newActor)
  }

  /** A way to edit an item without its document, if its history allows. */
  shortcut(record: ItemRecord): Pick<Replica, 'change'> | undefined {
    const sketch = (record.sketch = record.replica
      ? null
      : (record.sketch ?? Sketch.of(record.id, record.history)))
    if (!sketch) return undefined
    this.#keep(record)
    const actor = (this.#sketchActor ??= this.#newActor())
    return { change: (options, _feed, run) => changeSketch(sketch, actor, options, run) }
  }

  /** The app holds this item's document, so it is never freed. */
  pin(id: string): void {
    this.#pinned.add(id)
  }

  close(record: ItemRecord): void {
    this.#open.delete(record)
    record.sketch = null
    if (this.#pinned.has(record.id)) return
    record.replica?.free()
    record.replica = null
  }

  reset(): void {
    for (const record of this.#open) this.close(record)
    this.#sketchActor = null
  }

  #keep(record: ItemRecord): void {
    this.#open.delete(record)
    if (!this.#pinned.has(record.id)) this.#open.add(record)
    for (const oldest of this.#open) {
      if (this.#open.size <= OPEN_ITEMS) break
      this.close(oldest)
    }
  }
}

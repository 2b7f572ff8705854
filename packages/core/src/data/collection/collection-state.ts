import { getBackend } from '@automerge/automerge/slim'
import type { Batch, Stamp } from '../../base/payload.js'
import { Signal } from '../../base/signal.js'
import { encodeValue, revive, sameValue } from '../../base/values/encoding.js'
import { intact } from '../../base/values/lent.js'
import { isFields, type Fields } from '../../base/values/shape.js'
import type { Replica } from '../changes/replica.js'
import { formatsOf, type Formats } from '../drafts/format.js'
import type { Editable, State } from '../state.js'
import { prepare, readCache, writeCache } from './cache.js'
import { deriveAdd } from './history.js'
import { ItemRecord, rowOf, valueText } from './item.js'
import { asPosition } from './position.js'
import { Rows, type Row } from './rows.js'
import { changeSketch } from './sketch-change.js'
import { Sketch } from './sketch.js'

/** How many items keep their Automerge document in memory. */
const OPEN_ITEMS = 256

const isItemId = (id: unknown): id is string => typeof id === 'string' && /^[\w-]{1,64}$/.test(id)

/** A change of the item that shows under an id. `by` is `null` when the content has been built anew. */
export interface RowChange {
  readonly id: string
  readonly before: Fields | undefined
  readonly after: Fields | undefined
  readonly by: Stamp | null
}

/** A collection's content: its items, and the rows that show. */
export class CollectionState implements State, Editable {
  readonly kind = 'collection'
  readonly rows: Rows = new Rows()
  /** Fires in the middle of work, so a listener may only take note. */
  readonly changes: Signal<RowChange> = new Signal()
  skipped = false
  readonly #newActor: () => string
  #records = new Map<string, ItemRecord>()
  /** Items whose row is out of date. */
  readonly #stale = new Set<ItemRecord>()
  /** Items with a document in memory, the longest unused first. */
  readonly #open = new Set<ItemRecord>()
  /** Items that are removed, in the order in which that was seen. */
  readonly #removed = new Set<ItemRecord>()
  #bin: readonly Fields[] | null = null
  readonly #pinned = new Set<string>()
  readonly #stranded = new Map<string, string[]>()
  /** A new one after each reset: the old one may have changes in the log that have been left out. */
  #sketchActor: string | null = null
  /** The items that `prepareSave` has yet to look at. */
  #unprepared: Iterator<ItemRecord> | null = null
  #wasReset = false

  constructor(newActor: () => string) {
    this.#newActor = newActor
  }

  get weight(): number {
    return this.#records.size
  }

  /** The items that are known, whether or not their rows have been worked out. */
  get totalCount(): number {
    let unseen = 0
    for (const record of this.#stale) if (!record.row) unseen++
    return this.rows.size + unseen
  }

  /** The removed items, the last written first. */
  get removed(): readonly Fields[] {
    const newestFirst = (): ItemRecord[] => [...this.#removed].reverse().sort((a, b) => b.time - a.time)
    return (this.#bin ??= Object.freeze(newestFirst().map(({ row }) => row!.item)))
  }

  /** An item that has been added, even if it has since been removed. */
  record(id: string): ItemRecord | undefined {
    const record = this.#records.get(id)
    if (record && this.#stale.has(record)) this.#refresh(record)
    return record?.row ? record : undefined
  }

  /** Who last wrote an item, and when. */
  stampOf(id: string): Pick<Stamp, 'author' | 'time'> | undefined {
    return this.#records.get(id)
  }

  /** The changes that an item's `add`s come to, with who logged each. Anyone can log one again, so the earliest is first. */
  addsOf(id: string): { hash: string; author: string; time: number }[] {
    return this.record(id)!
      .history.adds.map((add) => ({ hash: deriveAdd(id, add).hash, author: add.author, time: add.time }))
      .sort((a, b) => a.time - b.time || (a.author < b.author ? -1 : 1))
  }

  /** Gives the marks and blocks that an item has now, whenever it is asked. */
  formats(): (id: string) => Formats {
    const histories = new Map([...this.#records].map(([id, record]) => [id, record.pack()]))
    return (id) => {
      const packed = histories.get(id)
      const record = packed && new ItemRecord(id, packed)
      if (!record || record.readWithoutOpening()) return []
      const replica = record.open(this.#newActor)
      try {
        return formatsOf(getBackend(replica.doc))
      } finally {
        replica.free()
      }
    }
  }

  /** What is logged for an `add`. */
  recordOfAdd(id: string, position: string, value: Fields): string {
    return `["add","${id}","${position}",${encodeValue(value)}]`
  }

  /** Adds an item. `value` is checked, and frozen but for its top, which becomes the row. */
  add(id: string, position: string, value: Fields, stamp: Stamp): void {
    const known = this.#records.get(id)
    const record = known ?? this.#create(id)
    const row = rowOf(id, position, value)
    if (known) {
      record.history.adds.push({ position, value: valueText(value), author: stamp.author, time: stamp.time })
    }
    record.stamp(stamp)
    record.sketch = null
    if (known) this.#stale.add(record)
    else this.#show(record, row)
  }

  take({ records, changes, stamp }: Batch): void {
    for (const [kind, id, position, json] of records) {
      if (kind !== 'add') continue
      if (!isItemId(id) || !isFields(json) || Object.hasOwn(json, 'id')) this.skipped = true
      else this.add(id, asPosition(position), { ...(revive(json) as Fields) }, stamp)
    }
    for (const { target, bytes } of changes) {
      if (!isItemId(target)) continue
      const record = this.#records.get(target) ?? this.#create(target)
      const change = { bytes, feed: stamp.feed }
      record.history.changes.push(change)
      record.sketch = null
      record.replica?.add(change)
      record.stamp(stamp)
      // Rows are worked out in the order of their last changes, which `removed` goes by.
      this.#stale.delete(record)
      this.#stale.add(record)
    }
  }

  work(deadline: number): boolean {
    for (const record of this.#stale) {
      if (performance.now() > deadline) return false
      this.#refresh(record)
    }
    if (this.#wasReset)
      for (const { id } of this.rows.all()) if (!this.#records.get(id)?.row) this.#set(id, undefined, null)
    this.#wasReset = false
    return true
  }

  reset(): void {
    for (const record of this.#open) this.#close(record)
    this.#records = new Map()
    this.#stale.clear()
    this.#removed.clear()
    this.#bin = null
    this.#stranded.clear()
    this.skipped = false
    this.#sketchActor = this.#unprepared = null
    this.#wasReset = true
  }

  stranded(): string[] {
    return [...this.#stranded.values()].flat()
  }

  replica(id: string): Replica | undefined {
    const record = this.record(id)
    return record && this.#replicaOf(record)
  }

  shortcut(id: string): Pick<Replica, 'change'> | undefined {
    const record = this.record(id)
    if (!record) return undefined
    const sketch = (record.sketch = record.replica ? null : (record.sketch ?? Sketch.of(id, record.history)))
    if (!sketch) return undefined
    this.#keepOpen(record)
    const actor = (this.#sketchActor ??= this.#newActor())
    return { change: (options, _feed, run) => changeSketch(sketch, actor, options, run) }
  }

  value(id: string): Fields | undefined {
    if (this.#stale.size > 0) this.record(id)
    return this.rows.get(id)?.item
  }

  edited(id: string, bytes: Uint8Array, stamp: Stamp): void {
    const record = this.#records.get(id)!
    const change = { bytes, feed: stamp.feed }
    record.history.changes.push(change)
    if (record.sketch) {
      // The app may have opened the item's document in the middle of the edit.
      record.replica?.add(change)
      if (!record.sketch.take(change)) record.sketch = null
    }
    record.stamp(stamp)
    this.#refresh(record)
  }

  pin(id: string): void {
    this.#pinned.add(id)
  }

  prepareSave(deadline: number): boolean {
    const records = (this.#unprepared ??= this.#records.values())
    for (let next = records.next(); !next.done; next = records.next()) {
      prepare(next.value)
      if (performance.now() > deadline) return false
    }
    this.#unprepared = null
    return true
  }

  save(): Uint8Array | null {
    // The cache keeps no verdicts, so a collection with unfit content is judged again each time.
    return this.skipped || this.#stale.size > 0 ? null : writeCache(this.#records.values())
  }

  restore(saved: Uint8Array): void {
    const rows: Row[] = []
    for (const record of readCache(saved, (doubtful) => this.#stale.add(doubtful))) {
      this.#records.set(record.id, record)
      if (record.row && record.removed) this.#removed.add(record)
      else if (record.row) rows.push(record.row)
    }
    this.#bin = null
    this.rows.fill(rows)
  }

  #create(id: string): ItemRecord {
    const record = new ItemRecord(id, null)
    this.#records.set(id, record)
    return record
  }

  #refresh(record: ItemRecord): void {
    this.#stale.delete(record)
    if (record.history.adds.length === 0) return
    const row = !record.replica && record.readWithoutOpening()
    if (row) return this.#show(record, row)
    const replica = this.#replicaOf(record)
    if (replica.skipped) {
      this.skipped = true
      this.#stranded.set(record.id, replica.stranded)
    }
    this.#show(record, record.read())
  }

  #show(record: ItemRecord, row: Row): void {
    const old = this.rows.get(record.id)
    if (old) {
      const item = intact(sameValue(old.item, row.item) ? old.item : row.item)
      row = item === old.item && old.position === row.position ? old : { ...row, item }
    }
    record.row = row
    if (record.removed || this.#removed.delete(record)) this.#bin = null
    if (record.removed && !this.#removed.has(record)) {
      this.#removed.add(record)
      // The cache keeps the items in this order.
      this.#records.delete(record.id)
      this.#records.set(record.id, record)
    }
    this.#set(record.id, record.removed ? undefined : row, this.#wasReset ? null : record.latest)
  }

  #set(id: string, row: Row | undefined, by: Stamp | null): void {
    const before = this.changes.isHeard ? this.rows.get(id)?.item : undefined
    this.rows.set(id, row)
    if (this.changes.isHeard && before !== row?.item) this.changes.emit({ id, before, after: row?.item, by })
  }

  #replicaOf(record: ItemRecord): Replica {
    this.#keepOpen(record)
    return record.open(this.#newActor)
  }

  #keepOpen(record: ItemRecord): void {
    this.#open.delete(record)
    if (!this.#pinned.has(record.id)) this.#open.add(record)
    for (const oldest of this.#open) {
      if (this.#open.size <= OPEN_ITEMS) break
      this.#close(oldest)
    }
  }

  #close(record: ItemRecord): void {
    this.#open.delete(record)
    record.sketch = null
    if (this.#pinned.has(record.id)) return
    record.replica?.free()
    record.replica = null
  }
}

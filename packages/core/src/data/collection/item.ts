import { isImmutableString, type DecodedChange } from '@automerge/automerge/slim'
import { codec } from '@kith/log'
import type { Stamp } from '../../base/payload.js'
import { decodeValue, encodeValue } from '../../base/values/encoding.js'
import type { Fields } from '../../base/values/shape.js'
import type { Derived } from '../changes/derive.js'
import { Replica, type Seeds } from '../changes/replica.js'
import { POSITION, REMOVED } from '../changes/stored.js'
import { changesOf, Defaults } from '../document/defaults.js'
import { Offer } from '../document/offer.js'
import type { Touch } from '../drafts/edit.js'
import { deriveAdd, firstPlace, history, merged, oldestFirst, type Add, type History } from './history.js'
import { asPosition } from './position.js'
import type { Row } from './rows.js'
import { Sketch, type Outcome } from './sketch.js'

/** A row of a plain value, which must not be frozen yet. */
export function rowOf(id: string, position: string, value: Fields): Row {
  ;(value as Record<string, unknown>).id = id
  return { id, position, item: Object.freeze(value) }
}

/** An item's value. */
export const withoutId = ({ id: _id, ...value }: Fields): Fields => value

/** The canonical text of an item's value, without its id. */
export const valueText = (item: Fields): string => encodeValue(withoutId(item))

/** One item. Until it is edited it is only its row; its history and its document are made when needed. */
export class ItemRecord implements Seeds {
  readonly id: string
  /** What the item holds, removed or not; `null` until that has been worked out. */
  row: Row | null = null
  removed = false
  /** Who last wrote it, and when. */
  author = ''
  time = 0
  /** Who wrote what this run took in for it last, whatever their clock said. */
  latest: Stamp | null = null
  replica: Replica | null = null
  /** Stands in for `replica` while this client's edits are simple. */
  sketch: Sketch | null = null
  /** Its row as the cache writes it, once that has been worked out. */
  line: { row: Row; text: string } | null = null
  /** `null` while the row says it all; bytes while it has not been needed since the cache was read. */
  #history: History | Uint8Array | null
  /** Whether its row, if that says it all, is of a `put`. */
  isPut = false
  /** How many adds the open document has been given. */
  #seeded = 0
  /** What an open document needs if it has puts or seeds, and how many of those it has been given. */
  #seeding: { defaults: Defaults; offer: Offer; puts: number; seeds: number } | null = null

  constructor(id: string, history: History | Uint8Array | null) {
    this.id = id
    this.#history = history
  }

  /** Each `add` and `put` of it, the earliest first. Anyone can log one again. */
  get starts(): Add[] {
    const { adds, seeded } = this.history
    return oldestFirst([...adds, ...(seeded?.puts ?? [])])
  }

  /** Who added it. */
  get creator(): string {
    return this.#history === null ? this.author : this.starts[0].author
  }

  /** The part of its history that release 1 lacks, to be added to. */
  get seeded(): NonNullable<History['seeded']> {
    return (this.history.seeded ??= { puts: [], seeds: [] })
  }

  /** The versions that it starts from, by the hash of a change in each, with who logged them. It must be open. */
  get beginnings(): { hash: string; beside?: string[]; author: string; time: number }[] {
    const { adds, seeded } = this.history
    if (adds.length > 0)
      return oldestFirst(adds).map((add) => ({
        hash: deriveAdd(this.id, add).hash,
        author: add.author,
        time: add.time,
      }))
    const [{ author, time }] = this.starts
    const trees = seeded!.seeds
      .map((text) => decodeValue(text) as Fields)
      .concat(this.#seeding?.offer.unlogged ?? [])
    const changes = trees.flatMap(changesOf)
    const parents = new Set(changes.flatMap(({ deps }) => deps))
    const [hash, ...beside] = [...new Set(changes.map(({ hash }) => hash))]
      .filter((one) => !parents.has(one))
      .sort()
    return hash ? [{ hash, beside, author, time }] : []
  }

  get history(): History {
    const { row, author, time } = this
    const held = this.#history
    if (held instanceof Uint8Array) return (this.#history = codec.decode(history, held, 'cache'))
    if (held) return held
    const starts = row ? [{ position: row.position, value: valueText(row.item), author, time }] : []
    const seeded = this.isPut ? { puts: starts, seeds: [] } : undefined
    return (this.#history = { adds: seeded ? [] : starts, changes: [], seeded })
  }

  /** Gives the function that makes it as it is now, but for its document. */
  remember(): () => void {
    const { row, removed, author, time, latest } = this
    const { adds, changes, seeded } = this.history
    const [added, changed, puts, seeds] = [adds, changes, seeded?.puts, seeded?.seeds].map(
      (list) => list?.length,
    )
    return () => {
      const now = this.history
      Object.assign(this, { row, removed, author, time, latest, replica: null, sketch: null })
      this.#history = {
        adds: now.adds.slice(0, added),
        changes: now.changes.slice(0, changed),
        seeded: seeded && { puts: now.seeded!.puts.slice(0, puts), seeds: now.seeded!.seeds.slice(0, seeds) },
      }
    }
  }

  /** The history for the cache; `null` if the row says it all. */
  pack(): Uint8Array | null {
    if (this.#history === null || this.#history instanceof Uint8Array) return this.#history
    // Kept packed, which is smaller, until it is next needed.
    return (this.#history = codec.encode(history, this.#history))
  }

  stamp(stamp: Stamp): void {
    const { author, time } = (this.latest = stamp)
    if (time < this.time || (time === this.time && author < this.author)) return
    this.author = author
    this.time = time
  }

  /** The up-to-date document. */
  open(newActor: () => string): Replica {
    const { adds, changes, seeded } = this.history
    const isFirst = !!seeded && !(this.replica && this.#seeding)
    if (isFirst || !seeded)
      this.#seeding = seeded ? { defaults: new Defaults(), offer: new Offer(), puts: 0, seeds: 0 } : null
    if (!this.replica) {
      this.#seeded = 0
      this.replica = new Replica(this, newActor)
      for (const change of changes) this.replica.add(change)
    } else if (isFirst) {
      // Its defaults have to see every change.
      this.replica.rebuild()
    }
    this.replica.update()
    const seeding = this.#seeding
    if (seeding) {
      const puts = adds.length > 0 ? 0 : seeded!.puts.length
      if (puts !== seeding.puts) seeding.offer.values = puts > 0 ? merged(seeded!.puts) : null
      seeding.puts = puts
      seeding.offer.show(this.replica, seeding.defaults)
    }
    return this.replica
  }

  /** Logs what its `put`s show. Gives the canonical text, if there was any that is not logged yet. */
  takeUnlogged(): string | null {
    const text = (this.replica && this.#seeding?.offer.take()) ?? null
    if (text) this.seeded.seeds.push(text)
    return text
  }

  /** Takes note of what this client has written. */
  touch(touches: readonly Touch[]): void {
    if (this.replica) for (const touch of touches) this.#seeding?.defaults.touch(touch)
  }

  /** The row that the open document comes to. */
  read(): Row {
    const { doc, data } = this.replica!
    return this.#rowOf({ fields: { ...data }, position: doc[POSITION], removed: doc[REMOVED] })
  }

  /** The row that the history comes to, if that can be told without a document. */
  readWithoutOpening(): Row | null {
    const { adds, changes, seeded } = this.history
    if (seeded && adds.length + changes.length + seeded.seeds.length === 0)
      return this.#rowOf({ fields: merged(seeded.puts), position: undefined, removed: false })
    const sketch = this.sketch ?? Sketch.of(this.id, this.history)
    return sketch && this.#rowOf(sketch.outcome)
  }

  take(): Derived[] {
    const { adds, seeded } = this.history
    const seeding = this.#seeding
    const fresh = adds.slice(this.#seeded).map((add) => deriveAdd(this.id, add))
    this.#seeded = adds.length
    if (!seeding) return fresh
    while (seeding.seeds < seeded!.seeds.length) seeding.defaults.add(seeded!.seeds[seeding.seeds++])
    return fresh.concat(seeding.defaults.take())
  }

  saw(change: DecodedChange): void {
    this.#seeding?.defaults.saw(change)
  }

  restart(): void {
    this.#seeded = 0
    this.#seeding?.defaults.restart()
  }

  #rowOf({ fields, position, removed }: Outcome): Row {
    this.removed = removed === true
    const puts = position === undefined && this.history.seeded?.puts
    const place = puts && puts.length > 0 ? firstPlace(puts) : isImmutableString(position) && position.val
    return rowOf(this.id, asPosition(place), fields)
  }
}

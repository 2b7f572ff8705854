import { isImmutableString } from '@automerge/automerge/slim'
import { codec } from '@kith/log'
import type { Stamp } from '../../base/payload.js'
import { encodeValue } from '../../base/values/encoding.js'
import type { Fields } from '../../base/values/shape.js'
import type { Derived } from '../changes/derive.js'
import { Replica, type Seeds } from '../changes/replica.js'
import { POSITION, REMOVED } from '../changes/stored.js'
import { deriveAdd, history, type History } from './history.js'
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
  #seeded = 0

  constructor(id: string, history: History | Uint8Array | null) {
    this.id = id
    this.#history = history
  }

  get history(): History {
    const { row, author, time } = this
    const held = this.#history
    if (held instanceof Uint8Array) return (this.#history = codec.decode(history, held, 'cache'))
    return (this.#history = held ?? {
      adds: row ? [{ position: row.position, value: valueText(row.item), author, time }] : [],
      changes: [],
    })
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
    if (!this.replica) {
      this.restart()
      this.replica = new Replica(this, newActor)
      for (const change of this.history.changes) this.replica.add(change)
    }
    this.replica.update()
    return this.replica
  }

  /** The row that the open document comes to. */
  read(): Row {
    const { doc, data } = this.replica!
    return this.#rowOf({ fields: { ...data }, position: doc[POSITION], removed: doc[REMOVED] })
  }

  /** The row that the history comes to, if that can be told without a document. */
  readWithoutOpening(): Row | null {
    const sketch = this.sketch ?? Sketch.of(this.id, this.history)
    return sketch && this.#rowOf(sketch.outcome)
  }

  take(): Derived[] {
    const { adds } = this.history
    const fresh = adds.slice(this.#seeded)
    this.#seeded = adds.length
    return fresh.map((add) => deriveAdd(this.id, add))
  }

  restart(): void {
    this.#seeded = 0
  }

  #rowOf({ fields, position, removed }: Outcome): Row {
    this.removed = removed === true
    return rowOf(this.id, asPosition(isImmutableString(position) && position.val), fields)
  }
}

import type { Unsubscribe } from '../../api/values.js'
import { Signal } from '../../base/signal.js'
import { Rows, type Row, type RowSource } from '../collection/rows.js'

interface Part {
  readonly rows: Rows
  /** Goes before its rows' ids and positions, to keep them apart and in turn. */
  readonly prefix: string
  version: number
}

/** The rows of several sources, one source after another. It catches up from the rows that changed when it is read. */
export class Union implements RowSource {
  readonly #sources: () => readonly RowSource[]
  readonly #changed = new Signal()
  readonly #watched = new Map<RowSource, Unsubscribe>()
  /** Where each item came from. Two sources can have one id. */
  readonly #origins = new WeakMap<object, Rows>()
  #listeners = 0
  #parts: Part[] = []
  #rows = new Rows()

  /** `sources` is asked at each read. */
  constructor(sources: () => readonly RowSource[]) {
    this.#sources = sources
  }

  get rows(): Rows {
    const all = [...new Set(this.#follow().map(({ rows }) => rows))]
    const isSame = all.length === this.#parts.length && all.every((rows, at) => rows === this.#parts[at].rows)
    if (isSame && this.#parts.every((part) => this.#catchUp(part))) return this.#rows
    // Nothing else may tell the listeners of a new list. It waits, since this is the middle of a read.
    if (!isSame && this.#listeners > 0) queueMicrotask(() => this.#changed.emit())
    this.#parts = all.map((rows, at) => ({ rows, prefix: `${at}`.padStart(8, '0'), version: rows.version }))
    this.#rows = new Rows()
    this.#rows.fill(this.#parts.flatMap((part) => part.rows.all().map((row) => this.#rowOf(part, row))))
    return this.#rows
  }

  /** The source that an item is from or, for a copy of one, the first that has its id. */
  sourceOf(item: { readonly id: string }): RowSource | undefined {
    const [sources, origin] = [this.#sources(), this.#origins.get(item)]
    const isIn = ({ rows }: RowSource): boolean =>
      origin ? rows === origin : rows.get(item.id)?.item === item
    return sources.find(isIn) ?? (origin ? undefined : sources.find(({ rows }) => rows.get(item.id)))
  }

  watch(listener: () => void): Unsubscribe {
    const stop = this.#changed.on(listener)
    let isOn = true
    this.#listeners++
    this.#follow()
    return () => {
      if (isOn && --this.#listeners === 0) this.#keepWatching([])
      isOn = false
      stop()
    }
  }

  #follow(): readonly RowSource[] {
    const sources = this.#sources()
    if (this.#listeners > 0) this.#keepWatching(sources)
    return sources
  }

  #keepWatching(sources: readonly RowSource[]): void {
    const wanted = new Set(sources)
    for (const [source, stop] of this.#watched)
      if (!wanted.has(source) && this.#watched.delete(source)) stop()
    for (const source of wanted)
      if (!this.#watched.has(source))
        this.#watched.set(
          source,
          source.watch(() => this.#changed.emit()),
        )
  }

  /** False if too much has changed to say what. */
  #catchUp(part: Part): boolean {
    const ids = part.rows.changedSince(part.version)
    for (const id of ids ?? []) {
      const row = part.rows.get(id)
      this.#rows.set(part.prefix + id, row && this.#rowOf(part, row))
    }
    part.version = part.rows.version
    return ids !== null
  }

  #rowOf({ rows, prefix }: Part, { id, position, item }: Row): Row {
    this.#origins.set(item, rows)
    return { id: prefix + id, position: prefix + position, item }
  }
}

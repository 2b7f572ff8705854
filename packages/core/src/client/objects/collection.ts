import type { KithError } from '@kith/auth'
import type { Collection, ItemChange, ItemDoc, LastChange, Place } from '../../api/collection.js'
import type { CollectionStatus } from '../../api/status.js'
import type { Item, NewItem, Unsubscribe } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { checkWrite, misfitError, misfits, type Schema } from '../../base/values/schema.js'
import { cleanFields } from '../../base/values/value.js'
import { REMOVED } from '../../data/changes/stored.js'
import type { CollectionState } from '../../data/collection/collection-state.js'
import { idMaker, isMadeId } from '../../data/collection/ids.js'
import { withoutId } from '../../data/collection/item.js'
import { planMove } from '../../data/collection/move.js'
import { Rows } from '../../data/collection/rows.js'
import { checkEdit } from '../../data/drafts/draft.js'
import { ROOT } from '../../data/drafts/held.js'
import type { Editor } from '../../data/editor.js'
import { matching, type Matches } from '../../data/query/matches.js'
import type { SpaceOpening } from '../openings/space-opening.js'
import { withCounts } from '../status.js'
import { followChanges } from './changes.js'
import { LiveItem } from './item.js'
import { LiveShared } from './shared.js'

const NO_ROWS = /* @__PURE__ */ new Rows()

/** Whether an id is that of an item. Those of the first release have no check, so they are looked for. */
const isItemId = ({ runtime }: SpaceOpening, id: unknown): boolean =>
  typeof id === 'string' &&
  (isMadeId(id) ||
    !!runtime.current?.spaces.open.some((open) =>
      (open.shownAs('collection')?.state as CollectionState)?.stampOf(id),
    ))

/** A collection as apps see it. */
export class LiveCollection<T extends object>
  extends LiveShared<readonly Item<T>[], SpaceOpening>
  implements Collection<T>
{
  readonly #schema: Schema
  readonly #misfits: Matches
  readonly #newId = idMaker((count) => this.opening.runtime.platform.random(count))

  constructor(opening: SpaceOpening, schema: Schema) {
    super(opening)
    this.#schema = schema
    this.#misfits = matching([(item) => misfits(schema, withoutId(item)).length > 0], [])
  }

  /** The rows that show, for queries. */
  get rows(): Rows {
    return this.#state?.rows ?? NO_ROWS
  }

  get items(): readonly Item<T>[] {
    return (this.rows.size > 0 ? this.rows : NO_ROWS).items as readonly Item<T>[]
  }

  get removed(): readonly Item<T>[] {
    const removed = this.#state?.removed
    return (removed?.length ? removed : NO_ROWS.items) as readonly Item<T>[]
  }

  override get status(): CollectionStatus {
    return super.status as CollectionStatus
  }

  add(value: NewItem<T>): string {
    this.checkOpen()
    let fields = cleanFields(value, 'An item')
    if (Object.hasOwn(fields, 'id')) {
      if (!isItemId(this.opening, fields.id))
        invalid('add() makes the id itself, and returns it. Leave `id` out, or keep yours in another field.')
      fields = withoutId(fields)
    }
    checkWrite(this.#schema, fields)
    const id = this.#newId()
    this.opening.write(({ editor }) => (editor as Editor<CollectionState>).add(id, fields))
    return id
  }

  get(id: string): Item<T> | undefined {
    return this.rows.get(id)?.item as Item<T> | undefined
  }

  has(id: string): boolean {
    return this.get(id) !== undefined
  }

  update(id: string, edit: (draft: T & { readonly id: string }) => void): void {
    this.checkOpen()
    checkEdit(edit)
    this.opening.write(({ editor }) => editor.edit(id, edit, { schema: this.#schema }))
  }

  remove(id: string): void {
    this.checkOpen()
    this.opening.write(({ editor }) => {
      editor.checkWritable()
      if (editor.state.value(id)) editor.change(id, ({ pen }) => pen.put(ROOT, REMOVED, true))
    })
  }

  restore(id: string): void {
    this.checkOpen()
    this.opening.write(({ editor }) => {
      editor.checkWritable()
      if (!editor.state.value(id)) editor.change(id, ({ pen }) => pen.put(ROOT, REMOVED, undefined))
    })
  }

  move(id: string, place: Place): void {
    this.checkOpen()
    const { before, after } = (place ?? {}) as { before?: string; after?: string }
    if ((before === undefined) === (after === undefined))
      invalid('move() takes either { before: id } or { after: id }.')
    const side = before === undefined ? 1 : -1
    this.opening.write(({ editor, undo }) => {
      const edits = planMove(editor as Editor<CollectionState>, id, (before ?? after)!, side)
      if (edits) undo.group(edits)
    })
  }

  doc(id: string): ItemDoc<T> {
    this.checkOpen()
    if (typeof id !== 'string' || id === '') invalid("doc() takes an item's id.")
    return new LiveItem(this.opening, id, this.#schema) as LiveItem & ItemDoc<T>
  }

  lastChange(id: string): LastChange | undefined {
    const record = this.has(id) ? this.#state!.stampOf(id) : undefined
    return record && { author: record.author, time: new Date(record.time) }
  }

  onChange(listener: (change: ItemChange<T>) => void): Unsubscribe {
    this.checkOpen()
    if (typeof listener !== 'function') invalid('onChange() takes a function.')
    return this.untilClosed(followChanges(this.opening, listener as (change: ItemChange<unknown>) => void))
  }

  protected get value(): readonly Item<T>[] {
    return this.items
  }

  protected misfit(): KithError | null {
    const row = this.#schema && this.#misfits.of(this.rows).last
    return row ? misfitError(this.#schema, withoutId(row.item), `The item ${row.id}`) : null
  }

  protected override measure(): CollectionStatus {
    return withCounts(super.measure(), this.#state)
  }

  get #state(): CollectionState | null {
    const { bench } = this.opening
    return bench && !bench.space.isDeleted ? (bench.state as CollectionState) : null
  }
}

import { ImmutableString } from '@automerge/automerge/slim'
import type { KithError } from '@kith/auth'
import type { Collection, ItemDoc, LastChange, Place } from '../api/collection.js'
import type { CollectionStatus } from '../api/status.js'
import type { Item, NewItem } from '../api/values.js'
import { Editor } from '../content/editor.js'
import { checkEdit } from '../document/draft.js'
import { ROOT } from '../document/held.js'
import { invalid } from '../errors.js'
import type { Opening } from '../opening.js'
import { LiveShared } from '../shared.js'
import { checkWrite, misfitError, misfits, type Schema } from '../values/schema.js'
import { POSITION, REMOVED } from '../values/stored.js'
import { cleanFields } from '../values/value.js'
import type { CollectionState } from './collection-state.js'
import { idMaker, isMadeId } from './ids.js'
import { LiveItem, rowToEdit } from './item-doc.js'
import { withoutId } from './item.js'
import { Matches } from './matches.js'
import { between } from './position.js'
import { Rows } from './rows.js'

const NO_ROWS = /* @__PURE__ */ new Rows()

/** Whether an id is that of an item. Those of the first release have no check, so they are looked for. */
const isItemId = ({ runtime }: Opening<'collection'>, id: unknown): boolean =>
  typeof id === 'string' &&
  (isMadeId(id) ||
    !!runtime.current?.spaces.all.some(
      (space) => space.viewers.has('collection') && Editor.of(space, 'collection').state.stampOf(id),
    ))

function move(editor: Editor<CollectionState>, id: string, anchorId: string, side: -1 | 1): void {
  const { rows } = editor.state
  const row = rowToEdit(editor, id)
  const anchor = rowToEdit(editor, anchorId)
  if (row === anchor || rows.beside(anchor, side) === row) return
  // Nothing fits between equal positions, so the items that share the anchor's move along too.
  const moving = [row]
  let next = rows.beside(anchor, side)
  for (; next && (next === row || next.position === anchor.position); next = rows.beside(next, side)) {
    if (next !== row) moving.push(next)
  }
  let near = anchor.position
  const far = next?.position ?? null
  const mark = editor.marks[1]
  editor.undo.group(() => {
    for (const { id } of moving) {
      near = side > 0 ? between(near, far, mark) : between(far, near, mark)
      editor.change(id, ({ pen }) => pen.put(ROOT, POSITION, new ImmutableString(near)))
    }
  })
}

/** A collection as apps see it. */
export class LiveCollection<T extends object>
  extends LiveShared<'collection', readonly Item<T>[]>
  implements Collection<T>
{
  readonly #schema: Schema
  readonly #misfits: Matches
  readonly #newId = idMaker((count) => this.opening.runtime.platform.random(count))

  constructor(opening: Opening<'collection'>, schema: Schema) {
    super(opening)
    this.#schema = schema
    this.#misfits = new Matches([(item) => misfits(schema, withoutId(item)).length > 0], [])
  }

  /** The rows that show, for queries. */
  get rows(): Rows {
    const { editor, space } = this.opening
    return editor && !space!.log.roster.fold.deletion ? editor.state.rows : NO_ROWS
  }

  get items(): readonly Item<T>[] {
    return (this.rows.size > 0 ? this.rows : NO_ROWS).items as readonly Item<T>[]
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
    this.opening.write((editor) => editor.add(id, fields))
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
    this.opening.write((editor) => {
      editor.change(rowToEdit(editor, id).id, ({ root }) => edit(root as T & { id: string }), {
        schema: this.#schema,
      })
    })
  }

  remove(id: string): void {
    this.checkOpen()
    this.opening.write((editor) => {
      editor.checkWritable()
      if (editor.state.value(id)) editor.change(id, ({ pen }) => pen.put(ROOT, REMOVED, true))
    })
  }

  move(id: string, place: Place): void {
    this.checkOpen()
    const { before, after } = (place ?? {}) as { before?: string; after?: string }
    if ((before === undefined) === (after === undefined))
      invalid('move() takes either { before: id } or { after: id }.')
    this.opening.write((editor) => move(editor, id, (before ?? after)!, before === undefined ? 1 : -1))
  }

  doc(id: string): ItemDoc<T> {
    this.checkOpen()
    if (typeof id !== 'string' || id === '') invalid("doc() takes an item's id.")
    return new LiveItem<T>(this.opening, id, this.#schema)
  }

  lastChange(id: string): LastChange | undefined {
    const record = this.has(id) ? this.opening.editor!.state.stampOf(id) : undefined
    return record && { author: record.author, time: new Date(record.time) }
  }

  protected get value(): readonly Item<T>[] {
    return this.items
  }

  protected misfit(): KithError | null {
    const row = this.#schema && this.#misfits.of(this.rows).last
    return row ? misfitError(this.#schema, withoutId(row.item), `The item ${row.id}`) : null
  }

  protected override measure(): CollectionStatus {
    const { rows } = this
    const totalCount = rows === NO_ROWS ? 0 : this.opening.editor!.state.totalCount
    return { ...super.measure(), totalCount, loadedCount: rows.size }
  }
}

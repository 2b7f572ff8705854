import type { KithError } from '@kith/auth'
import type { Collection, ItemChange, ItemDoc, LastChange, Place } from '../../api/collection.js'
import type { CollectionStatus } from '../../api/status.js'
import type { Item, NewItem, Unsubscribe } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { checkWrite } from '../../base/values/schema.js'
import type { Fields } from '../../base/values/shape.js'
import { cleanFields } from '../../base/values/value.js'
import type { CollectionState } from '../../data/collection/collection-state.js'
import { idMaker, isMadeId, isOwnId, MAX_ID } from '../../data/collection/ids.js'
import { withoutId } from '../../data/collection/item.js'
import { planMove } from '../../data/collection/move.js'
import { Rows } from '../../data/collection/rows.js'
import { addItem, putItem, removeItem, restoreItem } from '../../data/collection/writes.js'
import { checkEdit } from '../../data/drafts/draft.js'
import type { Editor } from '../../data/editor.js'
import { updateEarly } from '../../data/collection/early.js'
import { ShownRows } from '../../data/fields/shown-rows.js'
import { matching, type Matches } from '../../data/query/matches.js'
import type { Terms } from '../../data/terms.js'
import { ownerOf, scopeFor } from '../../data/workspace/part.js'
import type { Write } from '../openings/opening.js'
import { PartOpening, type Housed } from '../openings/part-opening.js'
import type { Bench } from '../spaces/bench.js'
import type { PartBench } from '../spaces/part-bench.js'
import { withCounts } from '../status.js'
import { followChanges } from './changes.js'
import { LiveItem } from './item.js'
import { checkPuttable, EARLY, idIn, mayWrite } from './rules.js'
import { LiveShared } from './shared.js'

const NO_ROWS = /* @__PURE__ */ new Rows()

/** Whether an id is that of an item. Only those that `add` makes today have a check, so others are looked for. */
const isItemId = ({ runtime }: Housed, id: unknown): boolean =>
  typeof id === 'string' &&
  (isMadeId(id.slice(ownerOf(id) ? -16 : 0)) ||
    !!runtime.current?.spaces.open.some((open) => open.knowsItem(id)))

/** A collection as apps see it. */
export class LiveCollection<T extends object>
  extends LiveShared<readonly Item<T>[], Housed>
  implements Collection<T>
{
  readonly #terms: Terms
  readonly #misfits: Matches | null
  readonly #shown: ShownRows | null
  readonly #newId = idMaker((count) => this.opening.runtime.platform.random(count))
  #bin = { stored: NO_ROWS.items, shown: NO_ROWS.items }

  /** The source of a collection. */
  static openingOf(object: unknown): Housed | undefined {
    return object instanceof LiveCollection ? object.opening : undefined
  }

  constructor(opening: Housed, terms: Terms) {
    super(opening)
    const { schema, lens } = (this.#terms = terms)
    this.#misfits = schema || lens ? matching([(item) => terms.misfit(item, true)], []) : null
    this.#shown = lens && new ShownRows(lens)
  }

  /** The rows that show, for queries. */
  get rows(): Rows {
    const rows = this.#state?.rows
    return rows ? (this.#shown?.of(rows) ?? rows) : NO_ROWS
  }

  get items(): readonly Item<T>[] {
    const { rows } = this
    return (rows.size > 0 ? rows : NO_ROWS).items as readonly Item<T>[]
  }

  get removed(): readonly Item<T>[] {
    const removed = this.#state?.removed
    const stored = removed?.length ? removed : NO_ROWS.items
    if (stored !== this.#bin.stored)
      this.#bin = {
        stored,
        shown:
          this.#shown && removed?.length
            ? Object.freeze(stored.map((item) => this.#terms.show(item)))
            : stored,
      }
    return this.#bin.shown as readonly Item<T>[]
  }

  override get status(): CollectionStatus {
    return super.status as CollectionStatus
  }

  override get canWrite(): boolean {
    return mayWrite(this.opening)
  }

  canEdit(id: string): boolean {
    return typeof id === 'string' && id !== '' && mayWrite(this.opening, id)
  }

  add(value: NewItem<T>): string {
    this.checkOpen()
    const terms = this.#terms
    const fields = this.#valueOf(
      value,
      null,
      'add() makes the id itself, and returns it. Leave `id` out, or use put(id, value).',
    )
    checkWrite(terms.schema, terms.complete(fields))
    const isEarly = this.#isScoped && !this.opening.runtime.current
    const [id, stored] = [this.#id((isEarly ? EARLY : '') + this.#newId()), terms.store(fields)]
    this.#write(
      (bench) => addItem(bench, terms, this.#id(id), stored),
      () => true,
    )
    return id
  }

  put(given: string, value: NewItem<T>): string {
    this.checkOpen()
    const scope = this.#isScoped && typeof given === 'string' && ownerOf(given)
    if (!isOwnId(scope ? given.slice(scopeFor(scope).length) : given))
      invalid(`put() takes an id of 1 to ${MAX_ID} characters, as a text. For a number, pass String(id).`)
    const fields = this.#valueOf(
      value,
      given,
      "put() stores no `id`, and this value's is another than the one given. Keep it in another field.",
    )
    const id = this.#id(given)
    checkWrite(
      this.#terms.schema,
      this.#terms.complete(fields),
      this.has(id) ? withoutId(this.rows.get(id)!.item) : undefined,
    )
    this.#write(
      (bench) => {
        if (this.#isScoped) checkPuttable(bench as PartBench, this.#id(id))
        putItem(bench, this.#terms, this.#id(id), fields)
      },
      (state) => !state.stampOf(id),
    )
    return id
  }

  get(id: string): Item<T> | undefined {
    return this.rows.get(this.#id(id))?.item as Item<T> | undefined
  }

  has(id: string): boolean {
    return this.get(id) !== undefined
  }

  update(id: string, edit: (draft: T & { readonly id: string }) => void): void {
    this.checkOpen()
    checkEdit(edit)
    const [terms, run] = [this.#terms, edit as (draft: object) => void]
    const write: Write = (bench) => terms.update(bench, this.#id(id), run)
    write.early = (bench) => updateEarly(bench, terms, id, run, write)
    this.opening.write(write)
  }

  remove(id: string): void {
    this.checkOpen()
    this.#write(
      (bench) => removeItem(bench, this.#terms, this.#id(id)),
      (state) => !!state.shortcut(id),
    )
  }

  restore(id: string): void {
    this.checkOpen()
    this.#write(
      (bench) => restoreItem(bench, this.#terms, this.#id(id)),
      (state) => !!state.shortcut(id),
    )
  }

  transaction(edits: () => void): void {
    this.checkOpen()
    this.opening.transact(edits)
  }

  move(id: string, place: Place): void {
    this.checkOpen()
    const { before, after } = (place ?? {}) as { before?: string; after?: string }
    if ((before === undefined) === (after === undefined))
      invalid('move() takes either { before: id } or { after: id }.')
    const side = before === undefined ? 1 : -1
    this.opening.write(({ editor, undo }) => {
      const edits = planMove(
        editor as Editor<CollectionState>,
        this.#id(id),
        this.#id((before ?? after)!),
        side,
      )
      if (edits) undo.group(edits)
    })
  }

  doc(id: string): ItemDoc<T> {
    this.checkOpen()
    if (typeof id !== 'string' || id === '') invalid("doc() takes an item's id.")
    return new LiveItem(this.opening, id, this.#terms) as LiveItem & ItemDoc<T>
  }

  lastChange(id: string): LastChange | undefined {
    const record = this.has(id) ? this.#state!.stampOf(this.#id(id)) : undefined
    return record && { author: record.author, time: new Date(record.time) }
  }

  authorOf(given: string): string | undefined {
    const id = this.#id(given)
    const record = this.#state?.stampOf(id)
    return record?.row ? (this.#isScoped && ownerOf(id)) || record.creator : undefined
  }

  onChange(listener: (change: ItemChange<T>) => void): Unsubscribe {
    this.checkOpen()
    if (typeof listener !== 'function') invalid('onChange() takes a function.')
    return this.untilClosed(
      followChanges(this.opening, this.#terms, listener as (change: ItemChange<unknown>) => void),
    )
  }

  protected get value(): readonly Item<T>[] {
    return this.items
  }

  protected misfit(): KithError | null {
    const row = this.#misfits?.of(this.rows).last
    return row ? this.#terms.misfit(row.item, true) : null
  }

  protected override measure(): CollectionStatus {
    return withCounts(super.measure(), this.#state)
  }

  get #state(): CollectionState | null {
    const { bench } = this.opening
    return bench && !bench.isDeleted ? (bench.state as CollectionState) : null
  }

  get #isScoped(): boolean {
    return this.opening instanceof PartOpening && this.opening.part.write === 'author'
  }

  /** `isLight` says whether the write needs no document, and so need not wait for Automerge. */
  #write(write: (bench: Bench) => void, isLight: (state: CollectionState) => boolean): void {
    const early = (bench: Bench): Write | null =>
      isLight(bench.editor.state as CollectionState) ? (write(bench), null) : write
    this.opening.write(Object.assign(write, { early }))
  }

  #id(id: string): string {
    return idIn(this.opening, id)
  }

  /** A checked value without its `id`. That may be `own`, or an item's that it is a copy of. Any other would be lost. */
  #valueOf(value: unknown, own: string | null, refusal: string): Fields {
    const fields = cleanFields(value, 'An item')
    if (!Object.hasOwn(fields, 'id')) return fields
    const { id } = fields
    const isOwn = (typeof id === 'string' || typeof id === 'number') && `${id}` === own
    return isOwn || isItemId(this.opening, id) ? withoutId(fields) : invalid(refusal)
  }
}

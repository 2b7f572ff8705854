import type { Patch } from '@automerge/automerge/slim'
import type { DocHandle } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'
import type { ItemDoc } from '../api/collection.js'
import type { Heads, HistoryEntry } from '../api/doc.js'
import type { Frozen, NewItem, Path } from '../api/values.js'
import type { Editor } from '../content/editor.js'
import type { Stored } from '../content/replica.js'
import { checkEdit } from '../document/draft.js'
import { handleOf } from '../document/handle.js'
import { invalid } from '../errors.js'
import { authorsOf } from '../history/authors.js'
import { conflictsOf, diffOf, historyOf, viewOf } from '../history/versions.js'
import { Live } from '../live.js'
import type { Opening } from '../opening.js'
import { assignFields, rebase } from '../values/assign.js'
import { checkWrite, knownTo, misfitError, type Schema } from '../values/schema.js'
import { Budget, cleanFields, MAX_WRITE_BYTES, type Fields } from '../values/value.js'
import type { CollectionState } from './collection-state.js'
import { deriveAdd } from './history.js'
import { withoutId } from './item.js'
import type { Row } from './rows.js'

type WithId<T> = T & { readonly id: string }

const noItem = (): KithError => new KithError('not-found', 'No item has that id. It may have been removed.')

/** The row of an item that this identity is about to edit. */
export function rowToEdit(editor: Editor<CollectionState>, id: string): Row {
  editor.checkWritable()
  const row = editor.state.value(id) && editor.state.rows.get(id)
  if (!row) throw noItem()
  return row
}

/** One item of a collection, as a document. */
export class LiveItem<T extends object>
  extends Live<'collection', Frozen<WithId<T>> | undefined>
  implements ItemDoc<T>
{
  readonly id: string
  readonly #schema: Schema

  constructor(opening: Opening<'collection'>, id: string, schema: Schema) {
    super(opening)
    this.id = id
    this.#schema = schema
  }

  get data(): Frozen<WithId<T>> | undefined {
    const { editor, space } = this.opening
    if (!editor || space!.log.roster.fold.deletion) return undefined
    return editor.state.rows.get(this.id)?.item as Frozen<WithId<T>> | undefined
  }

  get handle(): DocHandle<WithId<T>> | null {
    const { editor, runtime } = this.opening
    return this.#doc && !editor!.space.closed
      ? handleOf(runtime.repo, editor as unknown as Editor, this.id, this.#schema)
      : null
  }

  change(edit: (draft: WithId<T>) => void, message?: string): void {
    this.checkOpen()
    checkEdit(edit, message)
    const options = { message, schema: this.#schema }
    this.opening.write((editor) =>
      editor.change(rowToEdit(editor, this.id).id, ({ root }) => edit(root as WithId<T>), options),
    )
  }

  set(value: NewItem<T>): void {
    this.checkOpen()
    const after = withoutId(cleanFields(value, 'An item', new Budget(MAX_WRITE_BYTES, this.data as Fields)))
    const seen = withoutId((this.data ?? {}) as Fields)
    checkWrite(this.#schema, after, this.data && seen)
    const before = knownTo(this.#schema, seen)
    this.opening.write((editor) => {
      const current = withoutId(rowToEdit(editor, this.id).item)
      editor.change(this.id, ({ root }) => assignFields(root, current, rebase(before, after, current)))
    })
  }

  history(): HistoryEntry[] {
    const doc = this.#doc
    if (!doc) return []
    const { space, state } = this.opening.editor!
    const describe = authorsOf(space)
    const adds = state
      .record(this.id)!
      .history.adds.map((add) => ({ ...add, hash: deriveAdd(this.id, add).hash }))
    // Anyone who has seen an `add` can log it again, so the earliest counts.
    adds.sort((a, b) => a.time - b.time || (a.author < b.author ? -1 : 1))
    return historyOf(doc, (change) => {
      const add = adds.find(({ hash }) => hash === change.hash)
      return add ? { hash: add.hash, author: add.author, time: add.time } : describe(change)
    })
  }

  view(heads: Heads): Frozen<WithId<T>> {
    return Object.freeze({ ...viewOf(this.#loaded(), heads), id: this.id }) as Frozen<WithId<T>>
  }

  diff(from: Heads, to: Heads): Patch[] {
    return diffOf(this.#loaded(), from, to, true)
  }

  conflicts(path: Path | string): unknown[] {
    return conflictsOf(this.#doc, path)
  }

  protected get value(): Frozen<WithId<T>> | undefined {
    return this.data
  }

  protected misfit(): KithError | null {
    const data = this.#schema && (this.data as Fields | undefined)
    return data ? misfitError(this.#schema, withoutId(data), `The item ${this.id}`) : null
  }

  get #doc(): Stored | undefined {
    const { editor } = this.opening
    return editor?.content.ready ? editor.state.replica(this.id)?.doc : undefined
  }

  #loaded(): Stored {
    if (!this.opening.editor?.content.ready)
      invalid('The collection has not loaded yet. Await whenReady() first.')
    const doc = this.#doc
    if (!doc) throw noItem()
    return doc
  }
}

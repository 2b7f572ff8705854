import type { Patch } from '@automerge/automerge/slim'
import type { DocHandle } from '@automerge/automerge-repo/slim'
import type { KithError } from '@kith/auth'
import type { Doc, Heads, HistoryEntry } from '../api/doc.js'
import type { Frozen, Path } from '../api/values.js'
import type { Editor } from '../content/editor.js'
import type { Stored } from '../content/replica.js'
import { invalid } from '../errors.js'
import { authorsOf } from '../history/authors.js'
import { fork, merge } from '../history/fork.js'
import { conflictsOf, diffOf, historyOf, viewOf } from '../history/versions.js'
import type { Opening } from '../opening.js'
import { LiveShared } from '../shared.js'
import { assignFields, rebase } from '../values/assign.js'
import { checkWrite, knownTo, misfitError, type Schema } from '../values/schema.js'
import { Budget, cleanFields, MAX_WRITE_BYTES, type Fields } from '../values/value.js'
import type { DocState } from './doc-state.js'
import { checkEdit } from './draft.js'
import { handleOf } from './handle.js'

/** A document as apps see it. */
export class LiveDoc<T extends object>
  extends LiveShared<'doc', Frozen<T> | undefined>
  implements Doc<T, undefined>
{
  readonly #initial: Fields | undefined
  readonly #schema: Schema
  /** The value of the last `set`, while that waits for the document to load. */
  #queuedSet: Fields | null = null
  #judged: { data: unknown; error: KithError | null } = { data: undefined, error: null }

  /** `initial` shows until the document has loaded. With `isDefault`, it also shows for keys never written. */
  constructor(opening: Opening<'doc'>, schema: Schema, initial?: Fields, isDefault = false) {
    super(opening)
    this.#initial = initial
    this.#schema = schema
    if (!initial || !isDefault) return
    const offer = ({ state, content }: Editor<DocState>): void => {
      if (state.offer(initial)) content.catchUp(true)
    }
    this.untilClosed(opening.bound.on(offer))
    if (opening.editor) offer(opening.editor)
  }

  get data(): Frozen<T> | undefined {
    const { editor, space } = this.opening
    const isShown =
      editor && !space!.log.roster.fold.deletion && (editor.content.ready || editor.state.isRestored)
    return ((isShown && editor.state.data) || this.#initial) as Frozen<T> | undefined
  }

  get handle(): DocHandle<T> | null {
    const { editor, runtime } = this.opening
    return this.#doc && !editor!.space.closed
      ? handleOf(runtime.repo, editor as unknown as Editor, '', this.#schema)
      : null
  }

  change(edit: (draft: T) => void, message?: string): void {
    this.checkOpen()
    checkEdit(edit, message)
    this.opening.write((editor) =>
      editor.change('', ({ root }) => edit(root as T), { message, schema: this.#schema }),
    )
  }

  set(value: Frozen<T>): void {
    this.checkOpen()
    const after = cleanFields(value, "A document's value", new Budget(MAX_WRITE_BYTES, this.data as Fields))
    checkWrite(this.#schema, after, this.data)
    // A write that has to wait is the difference from what the caller saw, not from what has loaded since.
    const before = this.#queuedSet ?? knownTo(this.#schema, (this.data ?? {}) as Fields)
    const { queued } = this.opening
    this.opening.write((editor) => {
      this.#queuedSet = null
      const current = editor.state.data ?? {}
      editor.change('', ({ root }) => assignFields(root, current, rebase(before, after, current)))
    })
    if (this.opening.queued > queued) this.#queuedSet = after
  }

  history(): HistoryEntry[] {
    const doc = this.#doc
    return doc ? historyOf(doc, authorsOf(this.opening.space!)) : []
  }

  view(heads: Heads): Frozen<T> {
    return viewOf(this.#loaded(), heads) as Frozen<T>
  }

  diff(from: Heads, to: Heads): Patch[] {
    return diffOf(this.#loaded(), from, to, this.opening.editor!.state.replica().joins.any)
  }

  conflicts(path: Path | string): unknown[] {
    return conflictsOf(this.#doc, path)
  }

  async fork(): Promise<Doc<T>> {
    await this.whenReady()
    this.#loaded()
    const copy = await fork(this.opening, (opening) => new LiveDoc<T>(opening, this.#schema))
    await copy.whenReady()
    return copy as Doc<T>
  }

  async merge(other: Doc<T, undefined>): Promise<void> {
    if (!(other instanceof LiveDoc)) invalid('merge() takes what fork() made of this document.')
    // Either may be closed straight after the call.
    const leaves = [this.opening.use(), other.opening.use()]
    try {
      await Promise.all([this.whenReady(), other.whenReady()])
      this.#loaded()
      merge(this.opening.editor!, other.opening.editor!, this.#schema)
      await this.save()
    } finally {
      for (const leave of leaves) leave()
    }
  }

  protected get value(): Frozen<T> | undefined {
    return this.data
  }

  protected misfit(): KithError | null {
    const { data } = this
    if (this.#schema && data !== this.#judged.data)
      this.#judged = { data, error: misfitError(this.#schema, data, 'The document') }
    return this.#judged.error
  }

  get #doc(): Stored | undefined {
    const { editor } = this.opening
    return editor?.content.ready ? editor.state.replica().doc : undefined
  }

  #loaded(): Stored {
    return this.#doc ?? invalid('The document has not loaded yet. Await whenReady() first.')
  }
}

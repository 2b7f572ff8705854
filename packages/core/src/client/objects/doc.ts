import type { DocHandle } from '@automerge/automerge-repo/slim'
import { getHeads, type Patch } from '@automerge/automerge/slim'
import type { KithError } from '@kith/auth'
import type { Doc, Heads, HistoryEntry } from '../../api/doc.js'
import type { Frozen, Path } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { checkWrite, knownTo, misfitError, type Schema } from '../../base/values/schema.js'
import type { Fields } from '../../base/values/shape.js'
import { Budget, cleanFields, MAX_WRITE_BYTES } from '../../base/values/value.js'
import { withoutId } from '../../data/collection/item.js'
import type { DocState } from '../../data/document/doc-state.js'
import { assignFields, rebase } from '../../data/drafts/assign.js'
import { checkEdit } from '../../data/drafts/draft.js'
import { noItem } from '../../data/editor.js'
import { conflictsOf, diffOf, historyOf, viewOf } from '../../data/history/versions.js'
import type { Changeable } from '../../data/state.js'
import type { Opening } from '../openings/opening.js'
import { SpaceOpening } from '../openings/space-opening.js'
import type { Workbench } from '../spaces/workbench.js'
import { fork, merge } from './fork.js'
import { LiveShared, NOT_LOADED } from './shared.js'

/** Which document of its source an object is. */
interface Subject {
  /** An item's id; `''` for the whole. */
  target?: string
  /** It shows until the document has loaded. */
  initial?: Fields
  /** Whether `initial` also shows for keys that were never written. */
  isDefault?: boolean
}

/** A document as apps see it: a space's, one item of a collection, or a plain Automerge one. */
export class LiveDoc<T extends object>
  extends LiveShared<Frozen<T> | undefined>
  implements Doc<T, undefined>
{
  readonly #target: string
  readonly #initial: Fields | undefined
  readonly #schema: Schema
  /** The value of the last `set`, while that waits for a space's document to load. */
  #queuedSet: Fields | null = null
  #judged: { data: unknown; error: KithError | null } = { data: undefined, error: null }

  constructor(opening: Opening, schema: Schema, { target = '', initial, isDefault }: Subject = {}) {
    super(opening)
    this.#target = target
    this.#initial = initial
    this.#schema = schema
    if (!isDefault || !(opening instanceof SpaceOpening)) return
    const offer = (bench: Workbench): void =>
      void ((bench.state as DocState).offer(initial!) && bench.catchUp(true))
    this.untilClosed(opening.bound.on(offer))
    if (opening.bench) offer(opening.bench)
  }

  get data(): Frozen<T> | undefined {
    return (this.opening.bench?.shown(this.#target) ?? this.#initial) as Frozen<T> | undefined
  }

  get handle(): DocHandle<T> | null {
    const { bench, runtime } = this.opening
    return this.#replica
      ? (bench!.handle(runtime.repo, this.#target, this.#schema) as DocHandle<T> | null)
      : null
  }

  change(edit: (draft: T) => void, message?: string): void {
    this.checkOpen()
    checkEdit(edit, message)
    this.opening.write(({ editor }) => editor.edit(this.#target, edit, { message, schema: this.#schema }))
  }

  set(value: Frozen<T>): void {
    this.checkOpen()
    const target = this.#target
    const data = this.data as Fields | undefined
    const after = this.#own(
      cleanFields(value, target ? 'An item' : "A document's value", new Budget(MAX_WRITE_BYTES, data)),
    )
    const seen = data && this.#own(data)
    checkWrite(this.#schema, after, seen)
    // A write that has to wait is the difference from what the caller saw, not from what has loaded since.
    const before = this.#queuedSet ?? knownTo(this.#schema, seen ?? {})
    const { queued } = this.opening
    this.opening.write(({ editor }) => {
      this.#queuedSet = null
      const current = this.#own(editor.toEdit(target))
      editor.change(target, ({ root }) => assignFields(root, current, rebase(before, after, current)))
    })
    const isWhole = target === '' && this.opening instanceof SpaceOpening
    if (isWhole && this.opening.queued > queued) this.#queuedSet = after
  }

  /** The version that shows; `null` until the document has loaded. */
  heads(): Heads | null {
    const doc = this.#replica?.doc
    return doc ? getHeads(doc) : null
  }

  history(): HistoryEntry[] {
    const doc = this.#replica?.doc
    return doc ? historyOf(doc, this.opening.bench!.describe(this.#target)) : []
  }

  view(heads: Heads): Frozen<T> {
    const data = viewOf(this.#loaded().doc, heads, this.opening.bench!.canJoin)
    return (this.#target ? Object.freeze({ ...data, id: this.#target }) : data) as Frozen<T>
  }

  diff(from: Heads, to: Heads): Patch[] {
    const { doc, joins } = this.#loaded()
    return diffOf(doc, from, to, this.#target !== '' || joins.any)
  }

  conflicts(path: Path | string): unknown[] {
    return conflictsOf(this.#replica?.doc, path, this.opening.bench?.canJoin)
  }

  fork(): Promise<Doc<T>> {
    return this.inSpace('forks', async (opening) => {
      await this.whenReady()
      this.#loaded()
      const copy = await fork(opening, (forked) => new LiveDoc<T>(forked, this.#schema))
      await copy.whenReady()
      return copy as Doc<T>
    })
  }

  merge(other: Doc<T, undefined>): Promise<void> {
    return this.inSpace('forks', async (opening) => {
      const source: unknown = other instanceof LiveDoc && other.opening
      if (!(source instanceof SpaceOpening)) invalid('merge() takes what fork() made of this document.')
      // Either may be closed straight after the call.
      const leaves = [opening.use(), source.use()]
      try {
        await Promise.all([this.whenReady(), other.whenReady()])
        this.#loaded()
        merge(opening.bench!, source.bench!, this.#schema)
        await opening.save()
      } finally {
        for (const leave of leaves) leave()
      }
    })
  }

  protected get value(): Frozen<T> | undefined {
    return this.data
  }

  /** An item shows no sharing and no undo. */
  protected override observed(): unknown[] {
    return this.#target ? [this.data, this.status, this.role] : super.observed()
  }

  protected misfit(): KithError | null {
    const data = this.data as Fields | undefined
    if (!this.#schema || data === this.#judged.data) return this.#judged.error
    const what = this.#target ? `The item ${this.#target}` : 'The document'
    return (this.#judged = { data, error: data ? misfitError(this.#schema, this.#own(data), what) : null })
      .error
  }

  /** An item's id is no part of its value. */
  #own(data: Fields): Fields {
    return this.#target ? withoutId(data) : data
  }

  get #replica(): Changeable | undefined {
    const { bench } = this.opening
    return bench?.ready ? bench.editor.state.replica(this.#target) : undefined
  }

  #loaded(): Changeable {
    if (!this.opening.bench?.ready) invalid(NOT_LOADED)
    const replica = this.#replica
    if (!replica) throw noItem()
    return replica
  }
}

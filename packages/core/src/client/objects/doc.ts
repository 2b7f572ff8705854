import type { DocHandle } from '@automerge/automerge-repo/slim'
import { getHeads, type Patch } from '@automerge/automerge/slim'
import type { KithError } from '@kith/auth'
import type { Doc, Heads, HistoryEntry } from '../../api/doc.js'
import type { Frozen, Path } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { checkWrite, knownTo } from '../../base/values/schema.js'
import type { Fields } from '../../base/values/shape.js'
import { Budget, cleanFields, MAX_WRITE_BYTES } from '../../base/values/value.js'
import { withoutId } from '../../data/collection/item.js'
import type { DocState } from '../../data/document/doc-state.js'
import { assignFields, rebase } from '../../data/drafts/assign.js'
import { checkEdit } from '../../data/drafts/draft.js'
import { noItem } from '../../data/editor.js'
import { conflictsOf, diffOf, historyOf, viewOf } from '../../data/history/versions.js'
import { FORKS } from './features.js'
import type { Changeable } from '../../data/state.js'
import type { Terms } from '../../data/terms.js'
import { keyOf } from '../../data/workspace/part.js'
import type { Opening, Write } from '../openings/opening.js'
import { isHoused, PartOpening, type Housed } from '../openings/part-opening.js'
import { SpaceOpening } from '../openings/space-opening.js'
import type { SpaceBench } from '../spaces/bench.js'
import type { Workbench } from '../spaces/workbench.js'
import { idIn, mayWrite } from './rules.js'
import { LiveShared, NOT_LOADED } from './shared.js'

/** Which document of its source an object is. */
interface Subject {
  /** An item's id; `''` for the whole. */
  target?: string
  /** It shows until the document has loaded. It is as it is stored. */
  initial?: Fields
  /** Whether `initial` also shows for keys that were never written. */
  isDefault?: boolean
}

/** A document as apps see it: a space's, one item of a collection, or a plain Automerge one. */
export class LiveDoc<T extends object>
  extends LiveShared<Frozen<T> | undefined>
  implements Doc<T, undefined>
{
  readonly #id: string
  readonly #initial: Fields | undefined
  readonly #terms: Terms
  readonly #isDefault: boolean
  /** The value of the last `set`, while that waits for a space's document to load. */
  #queuedSet: Fields | null = null
  #judged: { data: unknown; error: KithError | null } = { data: undefined, error: null }

  /** The source of a document that is a whole one, and no item. */
  static openingOf(object: unknown): Opening | undefined {
    return object instanceof LiveDoc ? object.opening : undefined
  }

  constructor(opening: Opening, terms: Terms, { target = '', initial, isDefault }: Subject = {}) {
    super(opening)
    this.#id = target
    this.#initial = initial
    this.#terms = terms
    this.#isDefault = !!isDefault && isHoused(opening)
    if (!this.#isDefault || !isHoused(opening)) return
    this.untilClosed(opening.bound.on((bench) => this.#offer(bench)))
    if (opening.bench) this.#offer(opening.bench)
  }

  /** Tells a document from every other. */
  static nameOf(doc: LiveDoc<object>): string {
    const part = doc.opening instanceof PartOpening ? keyOf(doc.opening.part) : null
    return JSON.stringify([doc.url, part, doc.#target])
  }

  get data(): Frozen<T> | undefined {
    const { opening } = this
    // A new document's first value is its data, and goes with that.
    const isGone = !this.#isDefault && isHoused(opening) && opening.home.isErased
    return this.#terms.show(opening.bench?.shown(this.#target) ?? (isGone ? undefined : this.#initial)) as
      Frozen<T> | undefined
  }

  override get canWrite(): boolean {
    return mayWrite(this.opening, this.#target)
  }

  get handle(): DocHandle<T> | null {
    const { bench, runtime } = this.opening
    return this.#replica
      ? (bench!.handle(
          runtime.repo,
          this.#target,
          this.#terms.judge(bench!, this.#target),
        ) as DocHandle<T> | null)
      : null
  }

  change(edit: (draft: T) => void, message?: string): void {
    this.checkOpen()
    checkEdit(edit, message)
    this.#write((bench) => this.#terms.update(bench, this.#target, edit as (draft: object) => void, message))
  }

  set(value: Frozen<T>): void {
    this.checkOpen()
    const terms = this.#terms
    const data = this.data as Fields | undefined
    const after = terms.complete(
      this.#own(
        cleanFields(value, this.#id ? 'An item' : "A document's value", new Budget(MAX_WRITE_BYTES, data)),
      ),
    )
    const seen = data && this.#own(data)
    checkWrite(terms.schema, after, seen)
    // A write that has to wait is the difference from what the caller saw, not from what has loaded since.
    const before = this.#queuedSet ?? knownTo(terms.schema, seen ?? {})
    const { queued } = this.opening
    this.#write((bench) => {
      const target = this.#target
      this.#queuedSet = null
      const current = this.#own(terms.show(bench.editor.toEdit(target)))
      const assign = (draft: object): void => assignFields(draft, current, rebase(before, after, current))
      terms.edit(bench, target, assign, { judge: terms.checker(bench, target) })
    })
    const isWhole = this.#id === '' && isHoused(this.opening)
    if (isWhole && this.opening.queued > queued) this.#queuedSet = after
  }

  /** The version that shows; `null` until the document has loaded. */
  heads(): Heads | null {
    const doc = this.#replica?.doc
    return doc ? getHeads(doc) : null
  }

  history(options?: { last?: number }): HistoryEntry[] {
    const last = options?.last
    if (last !== undefined && !(Number.isInteger(last) && last >= 0))
      invalid("history()'s `last` is a whole number of edits, such as 100.")
    const doc = this.#replica?.doc
    return doc ? historyOf(doc, this.opening.bench!.describe(this.#target), last) : []
  }

  view(heads: Heads): Frozen<T> {
    const data = this.#terms.show(this.#stored(heads))
    return (this.#target ? Object.freeze({ ...data, id: this.#target }) : data) as Frozen<T>
  }

  diff(from: Heads, to: Heads): Patch[] {
    const { doc, joins } = this.#loaded()
    const patches = diffOf(doc, from, to, this.#target !== '' || joins.any)
    return this.#terms.lens?.showPatches(patches, () => [this.#stored(from), this.#stored(to)]) ?? patches
  }

  conflicts(path: Path | string): unknown[] {
    const find = (at: Path | string): unknown[] =>
      conflictsOf(this.#replica?.doc, at, this.opening.bench?.canJoin)
    return this.#terms.lens?.showConflicts(path, find) ?? find(path)
  }

  fork(): Promise<Doc<T>> {
    return this.inSpace('forks', async () => {
      // It may be closed straight after the call.
      const leave = this.opening.use()
      const make = async (): Promise<LiveDoc<T>> => {
        const [{ fork }] = await Promise.all([FORKS.load(), this.whenReady()])
        this.#loaded()
        return fork(this.opening as Housed, (forked) => new LiveDoc<T>(forked, this.#terms))
      }
      const copy = await make().finally(leave)
      await copy.whenReady()
      return copy as Doc<T>
    })
  }

  merge(other: Doc<T, undefined>): Promise<void> {
    return this.inSpace('forks', async () => {
      const opening = this.opening as Housed
      const source: unknown = other instanceof LiveDoc && other.opening
      if (!(source instanceof SpaceOpening)) invalid('merge() takes what fork() made of this document.')
      // Either may be closed straight after the call.
      const leaves = [opening.use(), source.use()]
      try {
        const [{ merge }] = await Promise.all([FORKS.load(), this.whenReady(), other.whenReady()])
        this.#loaded()
        merge(opening.bench!, source.bench as Workbench, this.#terms.judge(opening.bench!, ''))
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
    if (data !== this.#judged.data)
      this.#judged = { data, error: data ? this.#terms.misfit(data, this.#target !== '') : null }
    return this.#judged.error
  }

  /** Whose item a short id means is known only once the identity is. */
  get #target(): string {
    return this.#id && idIn(this.opening, this.#id)
  }

  #offer(bench: SpaceBench): void {
    if ((bench.state as DocState).offer(this.#initial!)) bench.refresh()
  }

  /** A write that has to wait needs the defaults too, although this object may be closed by then. */
  #write(write: Write): void {
    this.opening.write((bench) => {
      if (this.#isDefault) this.#offer(bench as SpaceBench)
      write(bench)
    })
  }

  #stored(heads: Heads): Fields {
    return viewOf(this.#loaded().doc, heads, this.opening.bench!.canJoin)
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

import type { Patch } from '@automerge/automerge/slim'
import type { DocHandle } from '@automerge/automerge-repo/slim'
import type { KithError } from '@kith/auth'
import type { Doc, HistoryEntry } from '../api/doc.js'
import type { Frozen } from '../api/values.js'
import type { Editor } from '../content/editor.js'
import { invalid } from '../errors.js'
import type { Opening } from '../opening.js'
import { LiveShared } from '../shared.js'
import { assignFields } from '../values/assign.js'
import { sameValue } from '../values/encoding.js'
import { checkWrite, misfitError, type Schema } from '../values/schema.js'
import { Budget, cleanFields, type Fields } from '../values/value.js'
import type { DocState } from './doc-state.js'

const unbuilt = (): never => invalid('This is not built yet.')

/** Checks the arguments of a `change` or `update`. */
export function checkEdit(edit: unknown, message?: unknown): void {
  if (typeof edit !== 'function')
    invalid('An edit is a function that changes its argument, such as (d) => (d.done = true).')
  if (message !== undefined && typeof message !== 'string') invalid("A change's message is a text.")
}

/** A document as apps see it. */
export class LiveDoc<T extends object>
  extends LiveShared<'doc', Frozen<T> | undefined>
  implements Doc<T, undefined>
{
  readonly #initial: Fields | undefined
  readonly #schema: Schema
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
    return null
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
    const after = cleanFields(value, "A document's value", new Budget(Infinity))
    checkWrite(this.#schema, after, this.data)
    // A write that has to wait is the difference from what the caller saw, not from what has loaded since.
    const before = (this.data ?? {}) as Fields
    const isNow = this.opening.standing.state === 'ready'
    this.opening.write((editor) => {
      const current = editor.state.data ?? {}
      const changed = Object.entries(after).filter(([key, part]) => !sameValue(before[key], part))
      const kept = Object.entries(current).filter(
        ([key]) => Object.hasOwn(after, key) || !Object.hasOwn(before, key),
      )
      const wanted = isNow ? after : Object.fromEntries([...kept, ...changed])
      editor.change('', ({ root }) => assignFields(root, current, wanted))
    })
  }

  history(): HistoryEntry[] {
    return unbuilt()
  }

  view(): Frozen<T> {
    return unbuilt()
  }

  diff(): Patch[] {
    return unbuilt()
  }

  conflicts(): unknown[] {
    return unbuilt()
  }

  fork(): Promise<Doc<T>> {
    return unbuilt()
  }

  merge(): Promise<void> {
    return unbuilt()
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
}

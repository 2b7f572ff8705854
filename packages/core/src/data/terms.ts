import type { KithError, Role } from '@kith/auth'
import type { OpenOptions, WriteCheck } from '../api/values.js'
import { checkSynchronous, invalid } from '../base/errors.js'
import { encodeValue, sameValue } from '../base/values/encoding.js'
import { checkWrite, misfitError, schemaOf, type Schema } from '../base/values/schema.js'
import type { Fields } from '../base/values/shape.js'
import { cleanFields } from '../base/values/value.js'
import { storedKey } from './changes/stored.js'
import type { CollectionState } from './collection/collection-state.js'
import { withoutId } from './collection/item.js'
import { amend } from './drafts/amend.js'
import type { Edit } from './drafts/edit.js'
import { TOP } from './drafts/held.js'
import type { EditOptions, Editor, Judge } from './editor.js'
import { LensDraft, type Late } from './fields/lens-draft.js'
import { Lens } from './fields/lens.js'
import { checkRecord } from './writer.js'

/** Who writes, and with what. */
export interface Hand {
  readonly editor: Editor
  /** `extend` adds edits to the step of undo that was just made. */
  readonly undo: { extend(run: () => void): void }
  readonly role: Role
}

type Check = (write: WriteCheck<Fields>) => unknown

/** What an app has asked of one object: how it sees the data, and which of its writes are refused. */
export class Terms {
  readonly schema: Schema
  readonly lens: Lens | null
  readonly #check: Check | undefined

  /** Checks the options. */
  constructor(options: OpenOptions<object> | undefined, isCollection: boolean) {
    const { fields, check } = options ?? {}
    if (check !== undefined && typeof check !== 'function')
      invalid('options.check is a function that gives a reason to refuse a write, or nothing.')
    this.schema = schemaOf(options)
    this.lens = fields === undefined ? null : new Lens(fields, isCollection)
    this.#check = check as Check | undefined
  }

  /** Stored data as the app sees it. */
  show<F extends Fields | undefined>(stored: F): F {
    return (stored && this.lens ? this.lens.show(stored) : stored) as F
  }

  /** A document's initial value, checked, as it is stored. */
  initial(value: unknown): Fields {
    const fields = cleanFields(value, "A document's initial value")
    const stored = this.store(fields)
    checkRecord(encodeValue(stored))
    checkWrite(this.schema, this.complete(fields))
    return stored
  }

  /** The app's checked data as it is stored. */
  store(shown: Fields): Fields {
    return this.lens?.store(shown) ?? shown
  }

  /** The app's checked data as it will show once it is written, so with the defaults of what it leaves out. */
  complete(shown: Fields): Fields {
    return this.lens ? { ...this.lens.show(this.lens.store(shown)), ...shown } : shown
  }

  /** Runs an app's function on a draft of a document, or of an item that shows. */
  update(hand: Hand, target: string, edit: (draft: object) => unknown, message?: string): void {
    hand.editor.toEdit(target)
    this.edit(hand, target, (draft) => edit(draft), { message, judge: this.judge(hand, target) })
  }

  /** The report that shown data, without an item's id, does not fit. */
  misfit(shown: Fields, isItem: boolean): KithError | null {
    if (!this.schema) return this.lens?.faultIn(shown) ?? null
    return (
      this.lens?.faultIn(shown) ??
      misfitError(
        this.schema,
        isItem ? withoutId(shown) : shown,
        isItem ? `The item ${shown.id}` : 'The document',
      )
    )
  }

  /** Throws if the app's `check` refuses a write, given the stored data. One that changes nothing is not put to it. */
  check({ role }: Hand, target: string, after: Fields | undefined, before: Fields | undefined): void {
    if (!this.#check) return
    const [old, next] = [before, after].map((data) =>
      this.show(data && target ? Object.freeze({ ...data, id: target }) : data),
    )
    if (sameValue(old, next)) return
    const reason = this.#check({ id: target || null, before: old, after: next, role })
    if (typeof reason === 'string') invalid(reason || 'The write was refused by options.check.')
    checkSynchronous(
      reason,
      'options.check is asynchronous, and writes are not. Have it give its reason at once.',
    )
  }

  /** `check`, for a change that the schema has been asked about, or need not be. */
  checker(hand: Hand, target: string): Judge | undefined {
    return this.#check && ((after, before) => this.check(hand, target, after, before))
  }

  /** What a change to a target must pass. */
  judge(hand: Hand, target: string): Judge | undefined {
    if (!this.schema && !this.#check) return undefined
    return (after, before) => {
      checkWrite(this.schema, this.show(after), this.show(before))
      this.check(hand, target, after, before)
    }
  }

  /** Runs a function on a draft of a document or item, as the app sees it. */
  edit(hand: Hand, target: string, run: (draft: object, edit: Edit) => unknown, options: EditOptions): void {
    const { lens } = this
    const { editor, undo } = hand
    if (!lens) return void editor.change(target, (edit) => run(edit.root, edit), options)
    const stored =
      editor.state.value(target) ?? (editor.state as CollectionState).record?.(target)?.row?.item ?? {}
    let late: Late[] = []
    const through = (edit: Edit): unknown => {
      const draft = new LensDraft(lens, edit, stored)
      const result = run(draft.proxy, edit)
      if (!(result instanceof Promise)) late = draft.finish()
      return result
    }
    const fields = (pick: 'start' | 'value'): Fields =>
      Object.fromEntries(late.map((one) => [one.key, one[pick]]))
    const judge: Judge | undefined =
      options.judge && ((after, before) => options.judge!({ ...after, ...fields('value') }, before))
    editor.voice.quietly(() => {
      const made = editor.change(target, through, { ...options, judge })
      if (late.length === 0) return
      const amendAll = (edit: Edit): void =>
        late.forEach(({ key, value }) => amend(edit, TOP, storedKey(key), value))
      editor.seed(target, fields('start'))
      const rest = (): void => void editor.change(target, amendAll, { message: options.message })
      if (made) undo.extend(rest)
      else rest()
    })
  }
}

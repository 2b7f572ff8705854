import * as A from '@automerge/automerge/slim'
import type { Path } from '../../api/values.js'
import { invalid } from '../../base/errors.js'
import { isFields, setField } from '../../base/values/shape.js'
import { MAX_WRITE_BYTES, showPath } from '../../base/values/value.js'
import { storedKey } from '../changes/stored.js'
import { isLow } from './difference.js'
import { draftOf, type Draft } from './draft.js'
import type { Scribe } from './scribe.js'

/** What editing a text needs of an edit. */
export interface TextHost extends Scribe {
  readonly drafts: ReadonlyMap<string, Draft>
  spend(bytes: number): void
  settle(wanted?: string): void
}

/** The edits whose callbacks are running, the innermost last. */
export const running: TextHost[] = []

/** A text in a draft, which is stored under `id`; or in a plain object that an edit has been given. */
export interface Text {
  readonly edit: TextHost
  readonly id?: string
  readonly parent: object
  readonly key: string
  /** Brings the stored copy of a plain object up to date, and gives the id of the text in it. */
  stored(): string
}

/** Under this, a view over a draft has a function that says below what, and at which path, a text really is. */
export const REDIRECT: symbol = Symbol('redirect')

const redirectOf = (base: object): ((path: Path) => [object, Path]) | undefined => Object(base)[REDIRECT]

/** The text at `path` below a draft, or below a plain object that is in one. */
export function textAt(base: object, path: Path): Text {
  if (!Array.isArray(path)) invalid("A text's path is a list of keys and indexes, such as ['title'].")
  ;[base, path] = redirectOf(base)?.(path) ?? [base, path]
  const none = (): never =>
    invalid(`There is no text at ${showPath([...(draftOf(base)?.path ?? []), ...path])}.`)
  const keys = path.map(String)
  let parent: unknown = base
  let nearest = draftOf(base)
  let below = keys
  for (const [i, key] of keys.slice(0, -1).entries()) {
    parent = Object(parent)[key]
    if (draftOf(parent)) [nearest, below] = [draftOf(parent), keys.slice(i + 1)]
  }
  const edit = (nearest?.edit as TextHost | undefined) ?? running.at(-1)
  if (!edit || (!nearest && Object.isFrozen(base)) || !(Array.isArray(base) || isFields(base)))
    return invalid('Text is edited inside change() or update(), on the draft that it gives.')
  edit.spend(8)
  const steps = below.map(storedKey)
  const key = keys.at(-1) ?? none()
  const stored = (): string => {
    if (!nearest) return none()
    if (steps.length > 1) edit.settle(edit.find(nearest.held, steps.slice(0, 1))?.id)
    const held = edit.find(nearest.held, steps)
    return held?.type === 'text' ? held.id : none()
  }
  const isDraft = !!draftOf(parent)
  if (!isDraft && (Object.isFrozen(parent) || typeof Object(parent)[key] !== 'string')) none()
  return { edit, id: isDraft ? stored() : undefined, parent: parent as object, key, stored }
}

const checked = (text: unknown): string =>
  typeof text === 'string' ? text : invalid('The new text must be a string.')

/** Makes a text equal `input`. */
export function update({ edit, id, parent, key }: Text, input: unknown): void {
  // Only what is new counts toward the size of the write, so that a long text can still be edited.
  const growth = checked(input).length - (id ? edit.backend.length(id) : 0)
  if (growth > MAX_WRITE_BYTES) edit.spend(growth)
  const whole = (input as string).replace(/\p{Surrogate}/gu, '\ufffd')
  if (id) edit.pen.updateText(id, whole, (fresh) => edit.budget.text(fresh))
  else setField(parent, key, whole)
}

/** Deletes from and inserts into a text. */
export function spliceAt(text: Text, index: number | string, count: number, input = ''): void {
  const { edit, id, parent, key } = text
  const plain: string = id ? '' : Reflect.get(parent, key)
  const at = typeof index === 'string' ? edit.backend.getCursorPosition(id ?? text.stored(), index) : index
  const length = id ? edit.backend.length(id) : plain.length
  const start = at + Math.min(count, 0)
  if (!Number.isInteger(at) || !Number.isInteger(count) || start < 0 || at > length)
    invalid(`Cannot splice ${count} at ${at}: the text at ${showPath([key])} has length ${length}.`)
  const end = Math.min(start + Math.abs(count), length)
  if (id) return edit.pen.spliceText(id, start, end - start, edit.budget.text(checked(input)))
  const [from, to] = [start, end].map((place) => place + Number(isLow(plain, place)))
  setField(parent, key, plain.slice(0, from) + checked(input) + plain.slice(to))
}

const isAutomerges = (draft: object): boolean =>
  !draftOf(draft) && !redirectOf(draft) && Object(draft)[Symbol.for('_am_isProxy')]

/**
 * Makes the text at `path` equal `text` by few insertions and deletions, so that it merges by character. A large
 * difference is narrowed by lines and then by words, and what is unrelated is replaced whole, so it takes about as
 * long as `splice` would.
 */
export function updateText(draft: object, path: Path, text: string): void {
  if (isAutomerges(draft)) A.updateText(draft, [...path], text)
  else update(textAt(draft, path), text)
}

/** Deletes `count` UTF-16 units at `index` (or an Automerge cursor) of the text at `path`, and inserts `text`. */
export function splice(draft: object, path: Path, index: number | string, count: number, text = ''): void {
  if (isAutomerges(draft)) A.splice(draft, [...path], index, count, text)
  else spliceAt(textAt(draft, path), index, count, text)
}

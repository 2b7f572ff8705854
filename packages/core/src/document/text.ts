import * as A from '@automerge/automerge/slim'
import type { Path } from '../api/values.js'
import { invalid } from '../errors.js'
import { storedKey, type Backend } from '../values/stored.js'
import { showPath } from '../values/value.js'
import type { Place } from './draft.js'
import type { Edit } from './edit.js'

/** Under this key, a draft gives its edit and its place. */
export const DRAFT: unique symbol = Symbol('draft')

function textAt(edit: Edit, place: Place, path: Path): string {
  edit.spend(8)
  if (!Array.isArray(path)) invalid("A text's path is a list of keys and indexes, such as ['title'].")
  const steps = (path as Path).map((step) => (typeof step === 'string' ? storedKey(step) : step))
  const held = edit.find(place.object, steps)
  return held?.type === 'text'
    ? held.id
    : invalid(`There is no text at ${showPath([...place.path, ...path])}.`)
}

const checked = (text: unknown): string =>
  typeof text === 'string' ? text : invalid('The new text must be a string.')

function update(edit: Edit, place: Place, path: Path, text: string): void {
  const whole = checked(text).replace(/\p{Surrogate}/gu, '\ufffd')
  // Only what is new counts toward the size of the write, so that a long text can still be edited.
  edit.pen.updateText(textAt(edit, place, path), whole, (fresh) => edit.budget.text(fresh))
}

function spliceAt(
  edit: Edit,
  place: Place,
  path: Path,
  index: number | string,
  count: number,
  text = '',
): void {
  const object = textAt(edit, place, path)
  const at = typeof index === 'string' ? edit.backend.getCursorPosition(object, index) : index
  const length = edit.backend.length(object)
  const start = at + Math.min(count, 0)
  if (!Number.isInteger(at) || !Number.isInteger(count) || start < 0 || at > length)
    invalid(`Cannot splice ${count} at ${at}: the text at ${showPath(path)} has length ${length}.`)
  edit.pen.spliceText(
    object,
    start,
    Math.min(Math.abs(count), length - start),
    edit.budget.text(checked(text)),
  )
}

/** The edit and place of a Kith draft; `undefined` for a draft of Automerge's own. */
function ownerOf(draft: object): [Edit, Place] | undefined {
  const found = (draft as { [DRAFT]?: [Edit, Place] })?.[DRAFT]
  if (found || Object(draft)[Symbol.for('_am_isProxy')]) return found
  return invalid('Text is edited inside change() or update(), on the draft that it gives.')
}

/** Makes the text at `path` equal `text` by the fewest insertions and deletions, so that it merges by character. */
export function updateText(draft: object, path: Path, text: string): void {
  const owner = ownerOf(draft)
  if (owner) update(...owner, path, text)
  else A.updateText(draft, [...path], text)
}

/** Deletes `count` UTF-16 units at `index` (or an Automerge cursor) of the text at `path`, and inserts `text`. */
export function splice(draft: object, path: Path, index: number | string, count: number, text = ''): void {
  const owner = ownerOf(draft)
  if (owner) spliceAt(...owner, path, index, count, text)
  else A.splice(draft, [...path], index, count, text)
}

/** The backend that Automerge's own functions (`splice`, `mark`, …) find behind a draft. Their writes are checked too. */
export function backendFor(edit: Edit): Backend {
  const parse = (path: string): [Edit, Place, Path] => {
    const [object, ...steps] = path.split('/')
    return [edit, { object, path: [] }, steps]
  }
  const own: Record<string | symbol, unknown> = {
    splice: (path: string, ...rest: [number, number, string?]) => spliceAt(...parse(path), ...rest),
    updateText: (path: string, text: string) => update(...parse(path), text),
    materialize: () => edit.data(),
  }
  const passed =
    (name: string | symbol) =>
    (...args: unknown[]): unknown => {
      if (/^(update|mark|unmark|split|join)/.test(String(name))) {
        edit.spend(JSON.stringify(args).length)
        textAt(...parse(args[0] as string))
      }
      return Reflect.apply(Reflect.get(edit.backend, name), edit.backend, args)
    }
  return new Proxy(edit.backend, { get: (_, name) => own[name] ?? passed(name) })
}

import * as A from '@automerge/automerge/slim'
import type { Path } from '../api/values.js'
import { invalid } from '../errors.js'
import { storedKey } from '../values/stored.js'
import { showPath } from '../values/value.js'
import { DRAFT, type Place } from './draft.js'
import type { Edit } from './edit.js'

/** The text at `path` below a Kith draft; `null` for a draft of Automerge's own. */
function textAt(draft: object, path: Path): { edit: Edit; text: string } | null {
  const found = (draft as { [DRAFT]?: { edit: Edit; place: Place } })?.[DRAFT]
  if (!found) {
    if (draft && Reflect.get(draft, Symbol.for('_am_isProxy'))) return null
    invalid('Text is edited inside change() or update(), on the draft that it gives.')
  }
  const { edit, place } = found
  edit.spend(8)
  let at: readonly unknown[] | null = ['map', place.object]
  for (const step of path) {
    if (at?.[0] !== 'map' && at?.[0] !== 'list') at = null
    else at = edit.backend.getWithType(at[1] as string, typeof step === 'string' ? storedKey(step) : step)
  }
  if (at?.[0] !== 'text') invalid(`There is no text at ${showPath([...place.path, ...path])}.`)
  return { edit, text: at[1] as string }
}

const checked = (text: unknown): string =>
  typeof text === 'string' ? text : invalid('The new text must be a string.')

/** Makes the text at `path` equal `text` by the fewest insertions and deletions, so that it merges by character. */
export function updateText(draft: object, path: Path, text: string): void {
  const found = textAt(draft, path)
  if (!found) return A.updateText(draft, [...path], text)
  const { backend, budget } = found.edit
  // Only what is new counts toward the size of the write, so that a long text can still be edited.
  const before = backend.text(found.text)
  let same = 0
  const shorter = Math.min(before.length, checked(text).length)
  while (same < shorter && before[same] === text[same]) same++
  let end = 0
  while (same + end < shorter && before.at(-1 - end) === text.at(-1 - end)) end++
  budget.text(text.slice(same, text.length - end))
  backend.updateText(found.text, text)
}

/** Deletes `count` UTF-16 units at `index` (or an Automerge cursor) of the text at `path`, and inserts `text`. */
export function splice(draft: object, path: Path, index: number | string, count: number, text = ''): void {
  const found = textAt(draft, path)
  if (!found) return A.splice(draft, [...path], index, count, text)
  const { backend, budget } = found.edit
  const start = typeof index === 'string' ? backend.getCursorPosition(found.text, index) : index
  const length = backend.length(found.text)
  if (
    !Number.isInteger(start) ||
    !Number.isInteger(count) ||
    start < 0 ||
    start > length ||
    start + count < 0
  ) {
    invalid(`Cannot splice ${count} at ${start}: the text at ${showPath(path)} has length ${length}.`)
  }
  backend.splice(found.text, start, Math.min(count, length - start), budget.text(checked(text)))
}

import { KithError } from '@kith/auth'
import { MAX_ENTRY_BYTES } from '@kith/log'
import type { Path } from '../api/values.js'
import { intact } from '../base/values/lent.js'
import { isList, type Fields, type Value } from '../base/values/shape.js'
import { Budget, MAX_WRITE_BYTES, showPath, sizeOf } from '../base/values/value.js'
import { isScalar, storedKey } from './changes/stored.js'
import type { CollectionState } from './collection/collection-state.js'
import { withoutId } from './collection/item.js'
import type { Formats } from './drafts/format.js'
import { TOP } from './drafts/held.js'
import type { Scribe } from './drafts/scribe.js'
import type { Editor } from './editor.js'
import type { PartSnapshot } from './snapshot.js'

/** One write of a large value: a part of it, or, with `from`, a stretch of a text that is there already. */
export interface Piece {
  path: Path
  value: Value
  from?: number
  size: number
}

const TEXT_PIECE = MAX_WRITE_BYTES / 4

/** What fits an entry, beside its header and what came before it. */
const MOST_SCALAR = MAX_ENTRY_BYTES - MAX_WRITE_BYTES / 2

/** The writes that make up a value, in order. */
export function* piecesOf(value: Value, path: Path): Generator<Piece> {
  const size = path.length > 0 ? sizeOf(value) : Infinity
  if (isScalar(value) && size > MOST_SCALAR)
    throw new KithError(
      'too-large',
      `The value at ${showPath(path)} has over ${MOST_SCALAR} bytes, and cannot be split.`,
    )
  if (size <= MAX_WRITE_BYTES || isScalar(value)) return yield { path, value, size }
  if (path.length > 0)
    yield { path, value: typeof value === 'string' ? '' : isList(value) ? [] : {}, size: 8 }
  if (typeof value !== 'string') {
    for (const [step, part] of isList(value) ? value.entries() : Object.entries(value))
      yield* piecesOf(part, [...path, step])
    return
  }
  for (let from = 0, end: number; from < value.length; from = end) {
    end = from + TEXT_PIECE + Number(value.codePointAt(from + TEXT_PIECE - 1)! > 0xffff)
    yield { path, value: value.slice(from, end), from, size: MAX_WRITE_BYTES }
  }
}

/** Writes a snapshot where there is no content yet. With `isAlike`, another device may be writing the same. */
export function fill(editor: Editor, snapshot: PartSnapshot, isAlike = false): void {
  for (const [at, all] of (snapshot.kind === 'doc' ? [snapshot.data] : snapshot.items).entries()) {
    const [target, value] = snapshot.kind === 'doc' ? ['', all] : [all.id as string, withoutId(intact(all))]
    const isAdded =
      (target !== '' || (isAlike && Object.keys(value).length > 0)) && sizeOf(value) <= MAX_WRITE_BYTES / 2
    if (target)
      (editor as Editor<CollectionState>).add(target, isAdded ? value : {}, {
        position: snapshot.positions?.[at],
      })
    if (!isAdded) fillDoc(editor, target, value)
    else if (!target) editor.start(value)
    fillFormats(editor, target, snapshot.formats?.(target) ?? [])
  }
}

/** Writes data into an empty document or item. It can have outgrown one write, so this takes as many as it needs. */
function fillDoc(editor: Editor, target: string, data: Fields): void {
  const pieces = [...piecesOf(data, [])]
  for (let next = 0; next < pieces.length;) {
    editor.change(target, (edit) => {
      let size = 0
      do write(edit, pieces[next])
      while ((size += pieces[next++].size) + (pieces[next]?.size ?? Infinity) <= MAX_WRITE_BYTES)
    })
  }
}

/** Gives the texts of a document or item their formats, in as many writes as that needs. */
function fillFormats(editor: Editor, target: string, formats: Formats): void {
  for (let next = 0; next < formats.length;) {
    const write = (edit: Scribe): void => {
      while (next < formats.length && edit.budget.spent < MAX_WRITE_BYTES / 2)
        edit.formatAll(TOP, [formats[next++]])
    }
    editor.change(target, write, { budget: new Budget(Infinity) })
  }
}

function write(edit: Scribe, { path, value, from }: Piece): void {
  const steps = path.map((step) => (typeof step === 'string' ? storedKey(step) : step))
  if (from !== undefined) return edit.pen.spliceText(edit.find(TOP, steps)!.id, from, 0, value as string)
  const at = steps.pop()!
  const { id } = edit.find(TOP, steps)!
  if (typeof at === 'string') edit.pen.put(id, at, value)
  else edit.pen.spliceList(id, at, 0, [value])
}

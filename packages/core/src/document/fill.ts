import { KithError } from '@kith/auth'
import { MAX_ENTRY_BYTES } from '@kith/log'
import type { Path } from '../api/values.js'
import type { Editor } from '../content/editor.js'
import { isScalar, storedKey } from '../values/stored.js'
import {
  Budget,
  isList,
  MAX_WRITE_BYTES,
  showPath,
  sizeOf,
  type Fields,
  type Value,
} from '../values/value.js'
import type { Formats } from './format.js'
import { TOP } from './held.js'
import type { Scribe } from './scribe.js'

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

/** Writes data into an empty document or item. It can have outgrown one write, so this takes as many as it needs. */
export function fillDoc(editor: Editor, target: string, data: Fields): void {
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
export function fillFormats(editor: Editor, target: string, formats: Formats): void {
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

import type { Path } from '../api/values.js'
import type { Editor } from '../content/editor.js'
import { isScalar, storedKey } from '../values/stored.js'
import { isList, MAX_WRITE_BYTES, sizeOf, type Fields, type Value } from '../values/value.js'
import { ROOT, type Edit } from './edit.js'

/** One write of a large value: a part of it, or, with `from`, a stretch of a text that is there already. */
export interface Piece {
  path: Path
  value: Value
  from?: number
  size: number
}

const TEXT_PIECE = MAX_WRITE_BYTES / 4

/** The writes that make up a value, in order. */
export function* piecesOf(value: Value, path: Path): Generator<Piece> {
  const size = path.length > 0 ? sizeOf(value) : Infinity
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

/** Writes data into an empty document. A document can outgrow one write, so this takes as many as it needs. */
export function fillDoc(editor: Editor, data: Fields): void {
  const pieces = [...piecesOf(data, [])]
  for (let next = 0; next < pieces.length;) {
    editor.change('', (edit) => {
      let size = 0
      do write(edit, pieces[next])
      while ((size += pieces[next++].size) + (pieces[next]?.size ?? Infinity) <= MAX_WRITE_BYTES)
    })
  }
}

function write(edit: Edit, { path, value, from }: Piece): void {
  const steps = path.map((step) => (typeof step === 'string' ? storedKey(step) : step))
  if (from !== undefined) return edit.pen.spliceText(edit.find(ROOT, steps)!.id, from, 0, value as string)
  const at = steps.pop()!
  const { id } = edit.find(ROOT, steps)!
  if (typeof at === 'string') edit.pen.put(id, at, value)
  else edit.pen.spliceList(id, at, 0, [value])
}

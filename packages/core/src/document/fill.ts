import type { Path } from '../api/values.js'
import type { Editor } from '../content/editor.js'
import { isScalar } from '../values/stored.js'
import { Budget, clean, isList, MAX_WRITE_BYTES, type Fields, type Value } from '../values/value.js'
import { splice } from './text.js'

/** One write of a large value: a part of it, or, with `from`, a stretch of a text that is there already. */
export interface Piece {
  path: Path
  value: Value
  from?: number
  size: number
}

const TEXT_PIECE = MAX_WRITE_BYTES / 4

function sizeOf(value: Value): number {
  const budget = new Budget(Infinity)
  clean(value, [], budget)
  return budget.spent
}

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
    const write = (root: object): void => {
      for (let size = 0; next < pieces.length && size < MAX_WRITE_BYTES / 2; size += pieces[next++].size) {
        const { path, value, from } = pieces[next]
        const parent = path.slice(0, -1).reduce<object>((draft, step) => Reflect.get(draft, step), root)
        if (from === undefined) Reflect.set(parent, path.at(-1)!, value)
        else splice(root, path, from, 0, value as string)
      }
    }
    editor.change('', (edit) => write(edit.root), { budget: new Budget(Infinity) })
  }
}

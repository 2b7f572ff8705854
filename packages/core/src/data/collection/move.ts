import { ImmutableString } from '@automerge/automerge/slim'
import { POSITION } from '../changes/stored.js'
import { ROOT } from '../drafts/held.js'
import { noItem, type Editor } from '../editor.js'
import type { CollectionState } from './collection-state.js'
import { between } from './position.js'

/** Gives what makes the edits that move an item to just before (`side` is -1) or after another; `null` if it is there. */
export function planMove(
  editor: Editor<CollectionState>,
  id: string,
  anchorId: string,
  side: -1 | 1,
): (() => void) | null {
  const { rows } = editor.state
  const row = rows.get(editor.toEdit(id).id as string)!
  // The anchor is not written to, so it may be someone else's.
  const anchor = editor.state.value(anchorId) && rows.get(anchorId)
  if (!anchor) throw noItem()
  if (row === anchor || rows.beside(anchor, side) === row) return null
  // Nothing fits between equal positions, so the items that share the anchor's move along too.
  const moving = [row]
  let next = rows.beside(anchor, side)
  for (; next && (next === row || next.position === anchor.position); next = rows.beside(next, side)) {
    if (next !== row) moving.push(next)
  }
  for (const { id } of moving) editor.checkWritable(id)
  let near = anchor.position
  const far = next?.position ?? null
  const mark = editor.marks[1]
  return () => {
    for (const { id } of moving) {
      near = side > 0 ? between(near, far, mark) : between(far, near, mark)
      editor.change(id, ({ pen }) => pen.put(ROOT, POSITION, new ImmutableString(near)))
    }
  }
}

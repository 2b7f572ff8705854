import { sameValue } from '../../base/values/encoding.js'
import { checkWrite, knownTo } from '../../base/values/schema.js'
import type { Fields } from '../../base/values/shape.js'
import { REMOVED } from '../changes/stored.js'
import { assignFields, rebase } from '../drafts/assign.js'
import type { Edit } from '../drafts/edit.js'
import { ROOT } from '../drafts/held.js'
import { noItem, type Editor } from '../editor.js'
import type { Hand, Terms } from '../terms.js'
import type { CollectionState } from './collection-state.js'
import type { StartKind } from './history.js'
import { withoutId } from './item.js'

const editorOf = (hand: Hand): Editor<CollectionState> => hand.editor as Editor<CollectionState>

/** What a removed item holds. */
function removedValue(hand: Hand, id: string): Fields {
  const row = editorOf(hand).state.record(id)?.row
  if (!row) throw noItem()
  return withoutId(row.item)
}

/** Adds a value that has been checked, and is as it is stored. */
export function addItem(hand: Hand, terms: Terms, id: string, stored: Fields, kind: StartKind = 'add'): void {
  hand.editor.checkWritable(id)
  terms.check(hand, id, stored, undefined)
  editorOf(hand).add(id, stored, { kind })
}

/** Makes an item hold a checked value: it adds it, or writes what differs and brings it back if it was removed. */
export function putItem(hand: Hand, terms: Terms, id: string, value: Fields): void {
  const { state } = editorOf(hand)
  hand.editor.checkWritable(id)
  const record = state.record(id)
  const current = record && withoutId(terms.show(record.row!.item))
  const shown = terms.complete(value)
  checkWrite(terms.schema, shown, current)
  if (!current) return addItem(hand, terms, id, terms.store(value), 'put')
  const { removed } = record
  const wanted = rebase(knownTo(terms.schema, current), shown, current)
  if (!removed && sameValue(current, wanted)) return
  const write = (draft: object, { pen }: Edit): void => {
    if (removed) pen.put(ROOT, REMOVED, undefined)
    assignFields(draft, current, wanted)
  }
  const checker = terms.checker(hand, id)
  terms.edit(hand, id, write, {
    judge: checker && ((after, before) => checker(after, removed ? undefined : before)),
  })
}

/** Removes an item, if it is there. */
export function removeItem(hand: Hand, terms: Terms, id: string): void {
  const { editor } = hand
  editor.checkWritable()
  const item = editor.state.value(id)
  if (!item) return
  editor.checkWritable(id)
  terms.check(hand, id, undefined, item)
  editor.change(id, ({ pen }) => pen.put(ROOT, REMOVED, true))
}

/** Brings an item back, unless it is there. */
export function restoreItem(hand: Hand, terms: Terms, id: string): void {
  const { editor } = hand
  editor.checkWritable()
  if (editor.state.value(id)) return
  const value = removedValue(hand, id)
  editor.checkWritable(id)
  terms.check(hand, id, value, undefined)
  editor.change(id, ({ pen }) => pen.put(ROOT, REMOVED, undefined))
}

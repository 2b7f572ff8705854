// TanStack DB: a local-only collection, with the B-tree index that its docs advise for sorting a large one.
import {
  BTreeIndex,
  createCollection,
  createLiveQueryCollection,
  eq,
  localOnlyCollectionOptions,
} from '@tanstack/db'
import { todos } from '../src/data.mjs'
import { measureEdits, TOP } from '../src/edits.mjs'

export async function edit({ n, scale }) {
  const model = todos(n)
  const initialData = model.map((todo, id) => ({ id, ...todo }))
  const list = createCollection(localOnlyCollectionOptions({ getKey: ({ id }) => id, initialData }))
  list.createIndex((todo) => todo.priority, { indexType: BTreeIndex })
  // An index on `done` as well makes these edits slower.
  const top = createLiveQueryCollection((q) =>
    q
      .from({ todo: list })
      .where(({ todo }) => eq(todo.done, false))
      .orderBy(({ todo }) => todo.priority, 'desc')
      .limit(TOP),
  )
  let notices = 0
  top.subscribeChanges(() => notices++)
  await top.preload()
  return measureEdits(model, scale, {
    edit: (id, priority) => list.update(id, (item) => void (item.priority = priority)),
    top: () => top.toArray,
    stored: (transaction) => transaction.isPersisted.promise,
    notices: () => notices,
  })
}

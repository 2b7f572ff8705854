import { collection, doc, init } from '@kith/solid'

init()

export const note = doc('note', { title: 'Untitled' })
export const list = collection('list')

// A server ignores these writes.
note.change((draft) => (draft.title = 'Trip'))
list.add({ title: 'milk' })

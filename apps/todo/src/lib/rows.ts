import { collection, collectionFromUrl, type Collection, type FileRef, type Item } from '@kith/svelte'

// A link shares one collection, so a list's title and its people's names are rows beside the to-dos.

/** One thing to do. */
export interface TodoRow {
  kind: 'todo'
  text: string
  completed: boolean
  photo?: FileRef
}

/** What the list is called. If two devices each add one, the first in the collection counts. */
export interface TitleRow {
  kind: 'title'
  text: string
}

/** What someone is called. `people/names.svelte.ts` says which of these rows count. */
export interface NameRow {
  kind: 'name'
  did: string
  text: string
}

export type Row = TodoRow | TitleRow | NameRow
export type List = Collection<Row>
export type Todo = Item<TodoRow>

/** The longest title or name. */
export const MAX_LABEL = 60

/** The list that everyone starts with. It has a name, so all of a person's devices open the same one. */
export const openFirstList = (): List => collection<Row>('todos')

/** Any list, own or shared. */
export const openList = (url: string): List => collectionFromUrl<Row>(url)

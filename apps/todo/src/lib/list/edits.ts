import type { FileRef, Place } from '@kith/svelte'
import { createContext } from 'svelte'
import { rowsOf } from '../queries.js'
import type { List, Todo, TodoRow } from '../rows.js'
import { Actions } from './actions.svelte.js'

/** Everything that a person can do to a list. Each call is one action, which one Undo takes back. */
export class Edits {
  readonly list: List
  readonly actions: Actions

  constructor(list: List) {
    this.list = list
    this.actions = new Actions(list)
  }

  add(texts: readonly string[]): Promise<void> {
    return this.actions.run(texts, (text) => this.list.add({ kind: 'todo', text, completed: false }), true)
  }

  remove(todos: readonly Todo[]): Promise<void> {
    return this.actions.run(todos, ({ id }) => this.list.has(id) && this.list.remove(id), true)
  }

  setCompleted(todos: readonly Todo[], completed: boolean): Promise<void> {
    return this.#set(todos, 'completed', completed)
  }

  /** As in TodoMVC, a to-do that is left empty is removed. */
  setText(todo: Todo, text: string): Promise<void> {
    return text ? this.#set([todo], 'text', text) : this.remove([todo])
  }

  setPhoto(todo: Todo, photo: FileRef | undefined): Promise<void> {
    return this.#set([todo], 'photo', photo)
  }

  move(todo: Todo, place: Place): Promise<void> {
    const { list } = this
    return this.actions.run([todo.id], (id) => {
      const before = list.items
      list.move(id, place)
      return list.items !== before
    })
  }

  setTitle(title: string): Promise<void> {
    const { list } = this
    return this.actions.run([title], (text) => {
      const [row] = rowsOf(list, 'title').items
      if (!row) return list.add({ kind: 'title', text })
      return row.text !== text && list.update(row.id, (draft) => (draft.text = text))
    })
  }

  #set<K extends keyof TodoRow>(todos: readonly Todo[], field: K, value: TodoRow[K]): Promise<void> {
    return this.actions.run(
      todos,
      ({ id }) => {
        // Someone else may have changed or removed it since the action began.
        const now = this.list.get(id) as TodoRow | undefined
        if (!now || now[field] === value) return false
        this.list.update(id, (draft) => {
          if (value === undefined) delete (draft as TodoRow)[field]
          else (draft as TodoRow)[field] = value
        })
      },
      field === 'completed',
    )
  }
}

export const [getEdits, setEdits] = createContext<Edits>()

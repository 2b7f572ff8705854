import type { FileRef } from '../api/files.js'
import { Editor, type States } from '../content/editor.js'
import { dataIn } from '../content/snapshot.js'
import { Soon } from '../signal.js'
import type { Space } from '../space/space.js'
import { isFields } from '../values/value.js'
import { isFileRef } from './format.js'

/** Calls `found` with each ref in a value. Parts in `seen` are skipped, and the others added to it. */
export function findRefs(value: unknown, found: (ref: FileRef) => void, seen?: WeakSet<object>): void {
  if (typeof value !== 'object' || value === null || seen?.has(value)) return
  seen?.add(value)
  if (isFileRef(value)) found(value)
  if (Array.isArray(value)) for (const part of value) findRefs(part, found, seen)
  else if (isFields(value)) for (const key in value) findRefs(value[key], found, seen)
}

/** Finds the refs in what this client edits, so that a file follows its ref into a fork, a copy or any space. */
export class RefWatch {
  readonly #space: Space
  readonly #found: (ref: FileRef) => void
  readonly #targets = new Set<string>()
  /** A document's unchanged parts keep their identity, so each is searched once. */
  readonly #seen = new WeakSet<object>()
  readonly #search = new Soon(() => this.#run())
  #editor: Editor<States[keyof States]> | null = null

  constructor(space: Space, found: (ref: FileRef) => void) {
    this.#space = space
    this.#found = found
  }

  /** Whether an edit has yet to be searched. */
  get due(): boolean {
    return this.#search.due
  }

  /** Starts to follow the space's editor, once it has one. Call it on each change of the space. */
  attach(): void {
    const kind = this.#editor ? null : this.#space.root?.kind
    if (!kind || kind === 'index' || !this.#space.viewers.has(kind)) return
    const editor = (this.#editor = Editor.of(this.#space, kind))
    editor.edited.on(({ target }) => {
      this.#targets.add(target)
      this.#search.ask()
    })
    // In a new space, the first change to be announced is its first edit.
    if (editor.content.writer.due) findRefs(dataIn(editor.state), this.#found, this.#seen)
  }

  #run(): void {
    for (const target of this.#targets)
      findRefs(this.#editor!.state.value(target), this.#found, target ? undefined : this.#seen)
    this.#targets.clear()
  }
}

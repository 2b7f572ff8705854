import type { FileRef } from '../api/files.js'
import { Soon } from '../base/signal.js'
import { isFields } from '../base/values/shape.js'
import { isFileRef } from '../base/values/value.js'
import type { Editable } from '../data/state.js'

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
  readonly #found: (ref: FileRef) => void
  readonly #targets = new Map<Editable, Set<string>>()
  /** A document's unchanged parts keep their identity, so each is searched once. */
  readonly #seen = new WeakSet<object>()
  readonly #search = new Soon(() => {
    for (const [state, targets] of this.#targets)
      for (const target of targets)
        findRefs(state.value(target), this.#found, target ? undefined : this.#seen)
    this.#targets.clear()
  })

  constructor(found: (ref: FileRef) => void) {
    this.#found = found
  }

  /** Whether an edit has yet to be searched. */
  get due(): boolean {
    return this.#search.due
  }

  edited(state: Editable, target: string): void {
    if (!this.#targets.get(state)?.add(target)) this.#targets.set(state, new Set([target]))
    this.#search.ask()
  }
}

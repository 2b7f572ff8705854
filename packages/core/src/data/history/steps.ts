import type { Edited, Editor } from '../editor.js'

/** What one call did to one document or item. `writes` is `null` for a new item. */
export type Deed = Pick<Edited, 'editor' | 'target' | 'writes'>

/** What one `undo()` takes back. */
export interface Step {
  deeds: Deed[]
  weight: number
  /** Whether a transaction is in it. */
  isWhole?: boolean
  /** What apps know it by, once one has asked. Its inverse has the same. */
  key?: object
}

const editorsOf = ({ deeds }: Step): Set<Editor> => new Set(deeds.map(({ editor }) => editor))

/** A stack of steps, from which each part of a workspace can also take its own last one. */
export class Steps {
  weight = 0
  #steps: Step[] = []
  readonly #counts = new Map<Editor, number>()

  get length(): number {
    return this.#steps.length
  }

  get last(): Step | undefined {
    return this.#steps.at(-1)
  }

  /** Whether there is a step, of this editor's if one is given. */
  has(editor?: Editor): boolean {
    return editor ? !!this.#counts.get(editor) : this.length > 0
  }

  /** The key of the step that `pop` would give. */
  lastKey(editor?: Editor): object | null {
    return this.has(editor) ? (this.#steps[this.#lastIndex(editor)].key ??= Object.freeze({})) : null
  }

  push(step: Step): void {
    this.#steps.push(step)
    this.#count(step, 1)
  }

  /** Takes the last step off, or the last of this editor's. */
  pop(editor?: Editor): Step | undefined {
    const at = this.#lastIndex(editor)
    return at < 0 ? undefined : this.#count(this.#steps.splice(at, 1)[0], -1)
  }

  dropOldest(): void {
    this.#count(this.#steps.shift()!, -1)
  }

  /** Forgets every step, or all that this editor did. */
  clear(editor?: Editor): void {
    if (!this.has(editor)) return
    const steps = editor ? this.#steps : []
    this.#steps = []
    this.#counts.clear()
    this.weight = 0
    for (const step of steps) {
      // Taking back the rest of a transaction would be half of it.
      if (step.isWhole && editorsOf(step).has(editor!)) continue
      step.deeds = step.deeds.filter((deed) => deed.editor !== editor)
      if (step.deeds.length > 0) this.push(step)
    }
  }

  #lastIndex(editor?: Editor): number {
    return this.#steps.findLastIndex(({ deeds }) => !editor || deeds.some((deed) => deed.editor === editor))
  }

  #count(step: Step, by: 1 | -1): Step {
    this.weight += by * step.weight
    for (const editor of editorsOf(step)) this.#counts.set(editor, (this.#counts.get(editor) ?? 0) + by)
    return step
  }
}

import type { Edited, Editor } from '../editor.js'
import { ROOT } from '../drafts/held.js'
import type { Write } from '../drafts/journal.js'
import { invalid } from '../../base/errors.js'
import { REMOVED } from '../changes/stored.js'
import type { Copies } from './invert.js'
import { takeBack } from './take-back.js'

/** How many steps are kept. */
const MOST_STEPS = 10_000
/** How many writes, deleted elements and copied ids are kept. The latest step stays whatever its size. */
const MOST_PARTS = 250_000
/** A longer pause ends a run of typing. */
const PAUSE_MS = 1000

/** What one call did to one document or item. `writes` is `null` for an item's `add`. */
interface Part {
  readonly target: string
  readonly writes: Write[] | null
}

interface Step {
  readonly parts: Part[]
  weight: number
}

const weightOf = (writes: readonly Write[] | null): number =>
  writes?.reduce(
    (sum, write) =>
      sum +
      ('removed' in write
        ? 1 + write.removed.length + write.added.length
        : 'stretches' in write
          ? write.stretches.length
          : 1),
    0,
  ) ?? 1

/** Whether a write is what one key does: it adds a character to a text, or deletes one. */
function isKeystroke(write: Write): boolean {
  if (write.kind !== 'text') return write.kind === 'put' && write.typed === true
  return write.added.length === 0
    ? write.removed.length === 1
    : write.added.length === 1 && write.added[0][1] === 1
}

/** Whether a keystroke goes on where another left off. */
function follows(last: Write, next: Write, isSameTask: boolean): boolean {
  if (last.object !== next.object) return false
  // A program that assigns twice in a row means two edits. A person types in separate events.
  if (last.kind === 'put' && next.kind === 'put') return !isSameTask && last.now === next.was?.id
  if (last.kind !== 'text' || next.kind !== 'text') return false
  const caret = last.added[0]?.[0] ?? last.left
  if (next.added.length > 0) return last.added.length > 0 && next.left === caret
  return next.removed[0].id === caret || (last.added.length === 0 && next.removed[0].id === last.right)
}

/** This client's own edits to one document or collection, to take back and to make again. */
export class UndoStack {
  readonly #editor: Editor
  readonly #now: (() => number) | undefined
  #done: Step[] = []
  #undone: Step[] = []
  /** By target. */
  readonly #copies = new Map<string, Copies>()
  #copied = 0
  #weight = 0
  /** The step that edits join, during `group`, `undo` and `redo`. */
  #open: Step | null = null
  #isOff = false
  /** The keystroke that the latest step ends with. */
  #typing: { write: Write; target: string; time: number; stamp: unknown } | null = null

  /** Keystrokes that follow each other by the clock `now` are one step. Without it, each is its own. */
  constructor(editor: Editor, now?: () => number) {
    this.#now = now
    this.#editor = editor
    editor.edited.on((edited) => this.#note(edited))
  }

  get canUndo(): boolean {
    return this.#done.length > 0
  }

  get canRedo(): boolean {
    return this.#undone.length > 0
  }

  undo(): void {
    this.#invert(this.#done, this.#undone)
  }

  redo(): void {
    this.#invert(this.#undone, this.#done)
  }

  /** Makes the edits of `run` one step. */
  group(run: () => void): void {
    if (this.#open) return run()
    this.#typing = null
    this.#gather(run, (step) => this.#push(step))
  }

  /** Keeps the edits of `run` off the stack, as if someone else had made them. */
  without(run: () => void): void {
    const wasOff = this.#isOff
    this.#isOff = true
    // Edits that listeners make in answer are not part of `run`.
    this.#editor.quietly(() => {
      try {
        run()
      } finally {
        this.#isOff = wasOff
      }
    })
  }

  /** Forgets every step. */
  clear(): void {
    this.#done = []
    this.#undone = []
    this.#copies.clear()
    this.#weight = this.#copied = 0
    this.#typing = null
  }

  #note({ target, writes, stamp }: Edited): void {
    if (this.#isOff || writes?.length === 0) return
    const part = { target, writes }
    const weight = weightOf(writes)
    if (this.#open) {
      this.#open.parts.push(part)
      this.#open.weight += weight
      return
    }
    const last = this.#typing
    const write = this.#now && writes?.length === 1 && isKeystroke(writes[0]) ? writes[0] : null
    const next = (this.#typing = write && { write, target, stamp, time: this.#now!() })
    const goesOn = last && next && last.target === target && next.time - last.time <= PAUSE_MS
    if (!goesOn || !follows(last.write, next.write, last.stamp === stamp))
      return this.#push({ parts: [part], weight })
    const step = this.#done.at(-1)!
    const run = step.parts[0].writes!
    const [first] = run
    if (first.kind === 'put' && next.write.kind === 'put')
      return void (run[0] = { ...next.write, was: first.was })
    run.push(next.write)
    step.weight += weight
    this.#weight += weight
  }

  #push(step: Step): void {
    for (const { weight } of this.#undone.splice(0)) this.#weight -= weight
    // Copies cannot be told apart by step, so they all go together, and the steps that need them with them.
    if (this.#copied > MOST_PARTS || (this.#copied > 0 && !this.canUndo)) {
      const typing = this.#typing
      this.clear()
      this.#typing = typing
    }
    this.#done.push(step)
    this.#weight += step.weight
    while (this.#done.length > MOST_STEPS || (this.#weight > MOST_PARTS && this.#done.length > 1))
      this.#weight -= this.#done.shift()!.weight
  }

  /** Listeners hear of the edits only once the step is in place. */
  #gather(run: () => void, keep: (step: Step) => void): void {
    const step: Step = (this.#open = { parts: [], weight: 0 })
    this.#editor.quietly(() => {
      try {
        run()
      } finally {
        this.#open = null
        if (step.parts.length > 0) keep(step)
      }
    })
  }

  #invert(from: Step[], to: Step[]): void {
    this.#editor.checkWritable()
    if (this.#open || this.#isOff)
      invalid('undo() and redo() cannot be called inside asOneStep() or withoutUndo().')
    const step = from.pop()
    if (!step) return
    this.#weight -= step.weight
    this.#typing = null
    this.#gather(
      () => step.parts.reverse().forEach((part) => this.#invertPart(part)),
      (inverse) => {
        to.push(inverse)
        this.#weight += inverse.weight
      },
    )
  }

  #invertPart({ target, writes }: Part): void {
    const editor = this.#editor
    if (!editor.state.replica(target)) return
    if (!writes) {
      if (editor.state.value(target)) editor.change(target, ({ pen }) => pen.put(ROOT, REMOVED, true))
      return
    }
    const copies: Copies = this.#copies.get(target) ?? new Map()
    this.#copied -= copies.size
    try {
      takeBack(editor, target, writes, copies)
    } finally {
      this.#copied += copies.size
    }
    if (copies.size > 0) this.#copies.set(target, copies)
  }
}

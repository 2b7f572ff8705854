import { invalid } from '../../base/errors.js'
import { REMOVED } from '../changes/stored.js'
import { ROOT } from '../drafts/held.js'
import type { Write } from '../drafts/journal.js'
import type { Edited, Editor } from '../editor.js'
import { TRANSACTION } from '../gathering.js'
import type { Voice } from '../voice.js'
import type { Copies } from './invert.js'
import { Steps, type Deed, type Step } from './steps.js'
import { takeBack } from './take-back.js'

/** How many steps are kept. */
const MOST_STEPS = 10_000
/** How many writes, deleted elements and copied ids are kept. The latest step stays whatever its size. */
const MOST_PARTS = 250_000
/** A longer pause ends a run of typing. */
const PAUSE_MS = 1000

/** Two insertions into a text as one, if the second has only the element that comes next after the first's. */
function joinedTo(first: Write, next: Write): Write | null {
  if (first.kind !== 'text' || next.kind !== 'text' || first.marks || next.marks) return null
  if (next.removed.length > 0 || first.added.length !== 1 || next.added.length !== 1) return null
  const [[[start, count]], [[id, more]]] = [first.added, next.added]
  const [counter, actor] = start.split('@')
  const [last, after] = [count - 1, count].map((offset) => `${Number(counter) + offset}@${actor}`)
  const isNext = id === after && next.left === last && next.right === first.right
  return isNext ? { ...first, added: [[start, count + more]] } : null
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

/** What an undo stack needs of its space. */
export interface Setting {
  readonly voice: Voice<Edited>
  /** Throws unless an edit may be made now. */
  checkWritable(): void
  /** Makes the edits of `run` all or none. A plain document has no way to. */
  atomically?(run: () => void): void
}

/** This client's own edits to one space, to take back and to make again. */
export class UndoStack {
  readonly #setting: Setting
  readonly #now: (() => number) | undefined
  readonly #done = new Steps()
  readonly #undone = new Steps()
  /** By editor and target. */
  readonly #copies = new Map<Editor, Map<string, Copies>>()
  #copied = 0
  /** The step that edits join, during `group`, `undo` and `redo`. */
  #open: Step | null = null
  #isOff = false
  /** The keystroke that the latest step ends with. */
  #typing: (Omit<Edited, 'writes'> & { write: Write; time: number }) | null = null

  /** Keystrokes that follow each other by the clock `now` are one step. Without it, each is its own. */
  constructor(setting: Setting, now?: () => number) {
    this.#now = now
    this.#setting = setting
    setting.voice.edited.on((edited) => this.#note(edited))
  }

  /** Given an editor, this and the next five are about the steps that it has a share in. */
  canUndo(editor?: Editor): boolean {
    return this.#done.has(editor)
  }

  canRedo(editor?: Editor): boolean {
    return this.#undone.has(editor)
  }

  undoStep(editor?: Editor): object | null {
    return this.#done.lastKey(editor)
  }

  redoStep(editor?: Editor): object | null {
    return this.#undone.lastKey(editor)
  }

  undo(editor?: Editor): void {
    this.#invert(this.#done, this.#undone, editor)
  }

  redo(editor?: Editor): void {
    this.#invert(this.#undone, this.#done, editor)
  }

  /** Makes the edits of `run` one step. */
  group(run: () => void): void {
    if (this.#open) return run()
    this.#typing = null
    this.#gather(run, (step) => this.#push(step))
  }

  /** Adds the edits of `run` to the step that was just made. */
  extend(run: () => void): void {
    if (this.#open || this.#isOff) return run()
    this.#typing = null
    this.#gather(run, (step) => this.#push(step), this.#done.pop())
  }

  /** Makes the edits of `run` one step and one entry, or none of them if it throws. */
  transact(run: () => void): void {
    this.#setting.checkWritable()
    this.group(() => this.#atomically(run))
  }

  /** Keeps the edits of `run` off the stack, as if someone else had made them. */
  without(run: () => void): void {
    const wasOff = this.#isOff
    this.#isOff = true
    // Edits that listeners make in answer are not part of `run`.
    this.#setting.voice.quietly(() => {
      try {
        run()
      } finally {
        this.#isOff = wasOff
      }
    })
  }

  /** Forgets every step, or all that one editor did. */
  clear(editor?: Editor): void {
    this.#done.clear(editor)
    this.#undone.clear(editor)
    this.#typing = null
    if (editor) return void this.#copies.delete(editor)
    this.#copies.clear()
    this.#copied = 0
  }

  #note(edited: Edited): void {
    const { editor, target, writes, stamp } = edited
    if (this.#isOff || writes?.length === 0) return
    const deed = { editor, target, writes }
    const weight = weightOf(writes)
    if (this.#open) {
      this.#open.deeds.push(deed)
      this.#open.weight += weight
      return
    }
    const last = this.#typing
    const write = this.#now && writes?.length === 1 && isKeystroke(writes[0]) ? writes[0] : null
    const next = (this.#typing = write && { write, editor, target, stamp, time: this.#now!() })
    const goesOn =
      last && next && last.editor === editor && last.target === target && next.time - last.time <= PAUSE_MS
    if (!goesOn || !follows(last.write, next.write, last.stamp === stamp))
      return this.#push({ deeds: [deed], weight })
    const step = this.#done.last!
    const run = step.deeds[0].writes!
    const [first] = run
    if (first.kind === 'put' && next.write.kind === 'put')
      return void (run[0] = { ...next.write, was: first.was })
    const joined = joinedTo(run.at(-1)!, next.write)
    if (joined) return void (run[run.length - 1] = joined)
    run.push(next.write)
    step.weight += weight
    this.#done.weight += weight
  }

  #push(step: Step): void {
    const done = this.#done
    this.#undone.clear()
    // Copies cannot be told apart by step, so they all go together, and the steps that need them with them.
    if (this.#copied > MOST_PARTS || (this.#copied > 0 && !done.has())) {
      const typing = this.#typing
      this.clear()
      this.#typing = typing
    }
    done.push(step)
    while (done.length > MOST_STEPS || (done.weight > MOST_PARTS && done.length > 1)) done.dropOldest()
  }

  /** Listeners hear of the edits only once the step is in place. */
  #gather(run: () => void, keep: (step: Step) => void, step: Step = { deeds: [], weight: 0 }): void {
    this.#open = step
    this.#setting.voice.quietly(() => {
      try {
        run()
      } finally {
        this.#open = null
        if (step.deeds.length > 0) keep(step)
      }
    })
  }

  #atomically(run: () => void): void {
    const step = this.#open!
    const [count, weight] = [step.deeds.length, step.weight]
    try {
      this.#setting.atomically!(run)
      step.isWhole = true
    } catch (error) {
      step.deeds.length = count
      step.weight = weight
      throw error
    }
  }

  #invert(from: Steps, to: Steps, editor?: Editor): void {
    this.#setting.checkWritable()
    if (this.#open || this.#isOff)
      invalid('undo() and redo() cannot be called inside transaction(), asOneStep() or withoutUndo().')
    const step = from.pop(editor)
    if (!step) return
    this.#typing = null
    const { deeds, isWhole, key } = step
    const run = (): void => {
      // A step that a rule now forbids is dropped whole, so that it does not block those before it.
      for (const deed of deeds) deed.editor.checkWritable(deed.target)
      for (const deed of deeds.reverse()) this.#invertDeed(deed)
    }
    // Taking an addition back is a change, and a deed can take a few. One transaction may not hold them all.
    const fits = isWhole && deeds.length <= TRANSACTION.changes / 4
    this.#gather(fits ? () => this.#atomically(run) : run, (inverse) => to.push({ ...inverse, key }))
  }

  #invertDeed({ editor, target, writes }: Deed): void {
    if (!editor.state.replica(target)) return
    if (!writes) {
      if (editor.state.value(target)) editor.change(target, ({ pen }) => pen.put(ROOT, REMOVED, true))
      return
    }
    const known = this.#copies.get(editor) ?? new Map<string, Copies>()
    const copies: Copies = known.get(target) ?? new Map()
    this.#copied -= copies.size
    try {
      takeBack(editor, target, writes, copies)
    } finally {
      this.#copied += copies.size
    }
    if (copies.size > 0) this.#copies.set(editor, known.set(target, copies))
  }
}

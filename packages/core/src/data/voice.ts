import { invalid } from '../base/errors.js'
import { Signal } from '../base/signal.js'

/** Stands for the space that the running transaction is of. */
let transacting: object | null = null

/** The message for a write to another space. */
export const ONE_SPACE =
  'A transaction writes to one collection or workspace alone. Make these parts of one workspace, or write afterwards.'

/** Tells of the edits that this client makes in one space. `E` is what its own parts are told of each. */
export class Voice<E> {
  /** Fires after each edit, before the app hears of it. */
  readonly edited: Signal<E> = new Signal()
  /** Whether an edit's callback is running. */
  isEditing = false
  readonly #changed: () => void
  #isQuiet = false

  /** `changed` tells the app. */
  constructor(changed: () => void) {
    this.#changed = changed
  }

  /** Makes several edits, and tells the app only when all are made. */
  quietly(run: () => void): void {
    if (this.#isQuiet) return run()
    this.#isQuiet = true
    try {
      run()
    } finally {
      this.#isQuiet = false
      this.#changed()
    }
  }

  announce(edited: E): void {
    this.edited.emit(edited)
    if (!this.#isQuiet) this.#changed()
  }

  /** Runs a transaction, during which no other space may be edited. */
  alone(run: () => void): void {
    const before = transacting
    transacting = this.edited
    try {
      run()
    } finally {
      transacting = before
    }
  }

  /** Throws inside an edit's callback, and inside another space's transaction. */
  checkIdle(): void {
    if (transacting && transacting !== this.edited) invalid(ONE_SPACE)
    if (this.isEditing) invalid('A write cannot be made inside the callback of another. Make it afterwards.')
  }
}

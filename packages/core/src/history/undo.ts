import type { Editor } from '../content/editor.js'
import { invalid } from '../errors.js'

/** This client's own edits to one space, to take back and to make again. */
export class UndoStack {
  constructor(_editor: Editor) {}

  get canUndo(): boolean {
    return false
  }

  get canRedo(): boolean {
    return false
  }

  undo(): void {
    invalid('This is not built yet.')
  }

  redo(): void {
    invalid('This is not built yet.')
  }
}

import type { DocHandle, Repo } from '@automerge/automerge-repo/slim'
import type { Schema } from '../../base/values/schema.js'
import type { Fields } from '../../base/values/shape.js'
import type { Editor } from '../../data/editor.js'
import type { UndoStack } from '../../data/history/undo.js'
import type { Describe } from '../../data/history/versions.js'

/** What an object reads and edits its data by, whether that is a space's or a plain document's. */
export interface Bench {
  readonly editor: Editor
  readonly undo: UndoStack
  /** Whether the editor's documents are whole, so that their history can be read. */
  readonly ready: boolean
  /** Whether lists and maps that were made at one place concurrently show as one. */
  readonly canJoin: boolean
  /** The data to show of the document (`''`) or of an item, which may be from a cache. */
  shown(target: string): Fields | undefined
  handle(repo: Repo, target: string, schema: Schema): DocHandle<unknown> | null
  /** Who wrote a target's changes. */
  describe(target: string): Describe
}

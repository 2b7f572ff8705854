import { atLeast, KithError } from '@kith/auth'
import type { State } from '../../data/state.js'
import { closedError, noAccess } from '../../base/errors.js'
import type { Content } from '../../data/content.js'
import type { Edited } from '../../data/editor.js'
import { UndoStack } from '../../data/history/undo.js'
import type { Snapshot } from '../../data/snapshot.js'
import { Voice } from '../../data/voice.js'
import type { Space } from '../../space/space.js'
import { standingOf } from '../../space/standing.js'
import { Checkpointer } from '../checkpoints/checkpointer.js'
import type { Stage } from './bench.js'
import { View } from './view.js'

/** The view of a space that apps edit: a document, a collection or a workspace. */
export abstract class EditableView<S extends State = State> extends View<S> implements Stage {
  readonly voice: Voice<Edited>
  readonly undo: UndoStack
  readonly checkpointer: Checkpointer = new Checkpointer(this)

  constructor(space: Space, state: S) {
    super(space, state)
    const voice = (this.voice = new Voice(() => space.changed.emit()))
    const atomically = (run: () => void): void => this.gathering.atomically(() => voice.alone(run))
    this.undo = new UndoStack({ voice, atomically, checkWritable: () => this.checkWritable() }, space.me.now)
  }

  /** Its data as it is now, to make a copy from. */
  abstract snapshot(): Snapshot
  /** The values that show, and whether release 1 would show others. */
  abstract survey(): { values: unknown; isNewer: boolean }
  /** Whether an item in memory has this id. */
  abstract knowsItem(id: string): boolean
  protected abstract write(snapshot: Snapshot): void

  /** The documents and collections that it has up to date in memory, by label. */
  get contents(): ReadonlyMap<string, Content> {
    return new Map([['', this.content]])
  }

  /** Whether this identity may write now. */
  get canWrite(): boolean {
    const { content, space } = this
    // An entry is open only within the task that was allowed to start it.
    if (content.writer.due) return true
    return (
      !content.overflow && standingOf(space).state === 'ready' && atLeast(space.membership.role, 'writer')
    )
  }

  /** Throws unless this identity may write now. */
  checkWritable(): void {
    this.voice.checkIdle()
    if (this.space.life.closed) throw closedError()
    if (this.canWrite) return
    if (this.content.overflow) throw this.content.overflow
    const { code } = standingOf(this.space)
    const why = code ? noAccess(code).message : 'A reader cannot edit. Ask an admin for the writer role.'
    throw new KithError(code === 'deleted' ? code : 'forbidden', why)
  }

  /** Writes a snapshot into a space that has no content yet. */
  fill(snapshot: Snapshot, origin: 'created' | 'copy'): void {
    this.space.store.setNote('origin', origin)
    this.space.author.begin()
    // This is where the space starts, and no edit to take back.
    this.undo.without(() => this.write(snapshot))
  }
}

import { getBackend, isWasmInitialized } from '@automerge/automerge/slim'
import { atLeast, KithError } from '@kith/auth'
import { sha256, toHex, utf8 } from '@kith/log'
import { CollectionState } from '../collection/collection-state.js'
import { withoutId } from '../collection/item.js'
import { after, markOf } from '../collection/position.js'
import { DocState } from '../document/doc-state.js'
import { Edit } from '../document/edit.js'
import type { Write } from '../document/journal.js'
import type { Joining } from '../document/scribe.js'
import { invalid, noAccess } from '../errors.js'
import type { Undoable } from '../history/take-back.js'
import { UndoStack } from '../history/undo.js'
import { Signal } from '../signal.js'
import type { Space } from '../space/space.js'
import { standingOf } from '../space/standing.js'
import { checkWrite, type Schema } from '../values/schema.js'
import type { Budget, Fields } from '../values/value.js'
import { Content } from './content.js'
import type { Stamp } from './payload.js'
import type { Editable } from './state.js'
import { checkRecord } from './writer.js'

/** The state of each kind of space that apps open. */
export interface States {
  doc: DocState
  collection: CollectionState
}

/** How one change is made. */
export interface EditOptions {
  message?: string
  schema?: Schema
  /** Changes the document as it was at these heads. */
  at?: string[]
  budget?: Budget
  joining?: Joining
}

/** An edit that this client has just made. */
export interface Edited {
  readonly target: string
  /** `null` for an item's `add`. */
  readonly writes: Write[] | null
  /** The edits of one task share it. */
  readonly stamp: Stamp
}

const editors = new WeakMap<object, Editor>()

/** A new state whose local changes go under a feed's actor ids. */
export function newState<K extends keyof States>(kind: K, feed: string): States[K] {
  let actors = 0
  // `ff` sorts after every derived actor, so a written value wins a tie with a default.
  const newActor = (): string => `ff${(actors++).toString(16).padStart(8, '0')}${feed}`
  return new (kind === 'doc' ? DocState : CollectionState)(newActor) as States[K]
}

/** Makes this client's edits to a space: it checks each, applies it at once and has it logged. */
export class Editor<S extends Editable = Editable> {
  readonly content: Content<S>
  /** Fires after each edit, before the app hears of it. */
  readonly edited: Signal<Edited> = new Signal()
  /** Fires whenever the data may have changed, before the app hears of it. */
  readonly showing: Signal = new Signal()
  readonly undo: UndoStack
  /** What this person, and this feed, put into the positions that they pick. */
  readonly marks: readonly string[]
  #isEditing = false
  #isQuiet = false

  /** The editor of a space, which from now on shows its content as this kind. */
  static of<K extends keyof States>(space: Space, kind: K): Editor<States[K]> {
    const viewer = space.viewers.get(kind)
    if (viewer) return editors.get(viewer) as Editor<States[K]>
    const isBlank = space.loaded && space.log.entries.length === 0 && isWasmInitialized()
    const editor = new Editor(new Content(space, newState(kind, space.feed.id), isBlank))
    editors.set(editor.content, editor as unknown as Editor)
    return editor
  }

  private constructor(content: Content<S>) {
    this.content = content
    const { session, feed } = content.space
    this.marks = [toHex(sha256(utf8(session.identity.did))), feed.id].map(markOf)
    content.space.changed.on(() => this.showing.emit())
    this.undo = new UndoStack(this as unknown as Editor)
  }

  get space(): Space {
    return this.content.space
  }

  get state(): S {
    return this.content.state
  }

  /** Whether this identity may write now. */
  get canWrite(): boolean {
    // An entry is open only within the task that was allowed to start it.
    if (this.content.writer.due) return true
    if (this.content.overflow) return false
    return standingOf(this.space).state === 'ready' && atLeast(this.space.membership.role, 'writer')
  }

  /** Makes several edits, and tells the app only when all are made. */
  quietly(run: () => void): void {
    if (this.#isQuiet) return run()
    this.#isQuiet = true
    try {
      run()
    } finally {
      this.#isQuiet = false
      this.space.changed.emit()
    }
  }

  /** Throws unless this identity may write now. */
  checkWritable(): void {
    const { space } = this
    if (this.#isEditing) invalid('A write cannot be made inside the callback of another. Make it afterwards.')
    if (space.closed) throw new KithError('not-initialized', 'The client has been closed.')
    if (this.canWrite) return
    if (this.content.overflow) throw this.content.overflow
    const { state, code } = standingOf(space)
    if (state === 'deleted') throw noAccess('deleted')
    const why = code ? noAccess(code).message : 'A reader cannot edit. Ask an admin for the writer role.'
    throw new KithError('forbidden', why)
  }

  /** Changes a document, or one item. If `run` throws, nothing changes. Gives the change's hash, if one was made. */
  change(target: string, run: (edit: Edit) => unknown, options: EditOptions = {}): string | null {
    const { state, space, content } = this
    const { message, schema, at, budget, joining } = options
    this.checkWritable()
    const shortcut = at ? undefined : state.shortcut?.(target)
    const replica = shortcut ? undefined : state.replica(target)
    const changer = shortcut ?? replica
    if (!changer) throw new KithError('not-found', 'No item has that id.')
    const before = state.value(target)
    const time = Math.floor(space.session.now() / 1000)
    const admission = content.admission(target)
    let edit: Edit | undefined
    this.#isEditing = true
    let made
    try {
      made = changer.change({ message, time, at, admission }, space.feed.id, (backend) => {
        edit = new Edit(backend, target || null, budget, joining)
        edit.run(run, message)
        if (!schema) return
        checkWrite(
          schema,
          edit.data(at || replica?.joins.any ? undefined : replica?.doc),
          target ? withoutId(before ?? {}) : before,
        )
      })
    } finally {
      this.#isEditing = false
    }
    if (!made) return null
    if (shortcut) admission.admit(made.bytes)
    const stamp = content.writer.begin()
    content.writer.change(target, made.bytes)
    state.edited(target, made.bytes, stamp, edit!.touches)
    this.#announce({ target, writes: edit!.pen.journal, stamp })
    return made.hash
  }

  /** Logs changes that were put together without Automerge, as one edit. */
  append(target: string, make: Parameters<Undoable['append']>[0]): void {
    const { state, space, content } = this
    const replica = state.replica(target)!
    const suffix = toHex(space.session.platform.random(8)) + space.feed.id
    const [changes, write] = make(getBackend(replica.doc), suffix, Math.floor(space.session.now() / 1000))
    for (const bytes of changes) content.admission(target).admit(bytes)
    const stamp = content.writer.begin()
    for (const bytes of changes) {
      content.writer.change(target, bytes)
      replica.add({ bytes, feed: space.feed.id })
      state.edited(target, bytes, stamp, [])
    }
    this.#announce({ target, writes: [write], stamp })
  }

  /** Adds a checked value at the end of a collection. */
  add(this: Editor<CollectionState>, id: string, value: Fields): void {
    const { state, content } = this
    this.checkWritable()
    const position = after(state.rows.last?.position ?? null, this.marks)
    const record = checkRecord(state.recordOfAdd(id, position, value))
    const stamp = content.writer.begin()
    state.add(id, position, { ...value }, stamp)
    content.writer.record(record)
    this.#announce({ target: id, writes: null, stamp })
  }

  #announce(edited: Edited): void {
    this.edited.emit(edited)
    if (!this.#isQuiet) this.space.changed.emit()
  }
}

import { getBackend } from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import { sha256, toHex, utf8 } from '@kith/log'
import type { Platform } from '../api/platform.js'
import { invalid } from '../base/errors.js'
import type { Stamp } from '../base/payload.js'
import { Signal } from '../base/signal.js'
import { checkWrite, type Schema } from '../base/values/schema.js'
import type { Fields } from '../base/values/shape.js'
import type { Budget } from '../base/values/value.js'
import type { Backend } from './changes/stored.js'
import type { CollectionState } from './collection/collection-state.js'
import { withoutId } from './collection/item.js'
import { after, markOf } from './collection/position.js'
import type { Content } from './content.js'
import { Edit } from './drafts/edit.js'
import type { Write } from './drafts/journal.js'
import type { Joining } from './drafts/scribe.js'
import type { Editable } from './state.js'
import { checkRecord } from './writer.js'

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

/** The error for an item that is not there. */
export const noItem = (): KithError =>
  new KithError('not-found', 'No item has that id. It may have been removed.')

/** Who edits, and their surroundings. */
export interface Desk extends Pick<Platform, 'now' | 'random'> {
  readonly author: string
  /** Hex that ends this client's actor ids. */
  readonly feed: string
  /** Throws unless an edit may be made now. */
  checkWritable(): void
  /** Tells the app that the data has changed. */
  changed(): void
}

/** Gives changes that were put together without Automerge. It gets hex that ends an actor of this client's, and seconds. */
export type Assembly = (
  backend: Backend,
  suffix: string,
  time: number,
) => [changes: Uint8Array[], write: Write]

/** Makes this client's edits: it checks each, applies it at once and has it logged. */
export class Editor<S extends Editable = Editable> {
  readonly state: S
  /** Fires after each edit, before the app hears of it. */
  readonly edited: Signal<Edited> = new Signal()
  /** What this person, and this feed, put into the positions that they pick. */
  readonly marks: readonly string[]
  readonly #desk: Desk
  readonly #content: Content | undefined
  #isEditing = false
  #isQuiet = false

  /** Without `content`, the state keeps its changes by itself. */
  constructor(state: S, desk: Desk, content?: Content) {
    this.state = state
    this.#desk = desk
    this.#content = content
    this.marks = [toHex(sha256(utf8(desk.author))), desk.feed].map(markOf)
  }

  /** Makes several edits, and tells the app only when all are made. */
  quietly(run: () => void): void {
    if (this.#isQuiet) return run()
    this.#isQuiet = true
    try {
      run()
    } finally {
      this.#isQuiet = false
      this.#desk.changed()
    }
  }

  /** Throws unless an edit may be made now. */
  checkWritable(): void {
    if (this.#isEditing) invalid('A write cannot be made inside the callback of another. Make it afterwards.')
    this.#desk.checkWritable()
  }

  /** The data of a target that is about to be edited. Throws if it may not be, or is a removed item. */
  toEdit(target: string): Fields {
    this.checkWritable()
    const value = this.state.value(target)
    if (!value && (target !== '' || !this.state.replica(''))) throw noItem()
    return value ?? {}
  }

  /** Runs an app's function on a draft of a document, or of an item that shows. */
  edit<T>(target: string, edit: (draft: T) => void, options: EditOptions): void {
    this.toEdit(target)
    this.change(target, ({ root }) => edit(root as T), options)
  }

  /** Changes a document, or one item. If `run` throws, nothing changes. Gives the change's hash, if one was made. */
  change(target: string, run: (edit: Edit) => unknown, options: EditOptions = {}): string | null {
    const { state } = this
    const { message, schema, at, budget, joining = state.joining } = options
    this.checkWritable()
    const shortcut = at ? undefined : state.shortcut?.(target)
    const replica = shortcut ? undefined : state.replica(target)
    const changer = shortcut ?? replica
    if (!changer) throw noItem()
    const before = state.value(target)
    const time = Math.floor(this.#desk.now() / 1000)
    const admission = this.#content?.admission(target)
    let edit: Edit | undefined
    this.#isEditing = true
    let made
    try {
      made = changer.change({ message, time, at, admission }, this.#desk.feed, (backend) => {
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
    if (shortcut) admission?.admit(made.bytes)
    const stamp = this.#log(target, [made.bytes])
    state.edited(target, made.bytes, stamp, edit!.touches)
    this.#announce({ target, writes: edit!.pen.journal, stamp })
    return made.hash
  }

  /** Logs changes that were put together without Automerge, as one edit. */
  append(target: string, make: Assembly): void {
    const { feed, now, random } = this.#desk
    const replica = this.state.replica(target)!
    const [changes, write] = make(getBackend(replica.doc), toHex(random(8)) + feed, Math.floor(now() / 1000))
    for (const bytes of changes) this.#content?.admission(target).admit(bytes)
    const stamp = this.#log(target, changes)
    for (const bytes of changes) replica.add({ bytes, feed })
    for (const bytes of changes) this.state.edited(target, bytes, stamp, [])
    this.#announce({ target, writes: [write], stamp })
  }

  /** Adds a checked value at the end of a collection. */
  add(this: Editor<CollectionState>, id: string, value: Fields): void {
    const { state } = this
    const { writer } = this.#content!
    this.checkWritable()
    const position = after(state.rows.last?.position ?? null, this.marks)
    const record = checkRecord(state.recordOfAdd(id, position, value))
    const stamp = writer.begin()
    state.add(id, position, { ...value }, stamp)
    writer.record(record)
    this.#announce({ target: id, writes: null, stamp })
  }

  #log(target: string, changes: Uint8Array[]): Stamp {
    const { author, feed, now } = this.#desk
    const stamp = this.#content?.writer.begin() ?? { author, feed, time: now() }
    for (const bytes of changes) this.#content?.writer.change(target, bytes)
    return stamp
  }

  #announce(edited: Edited): void {
    this.edited.emit(edited)
    if (!this.#isQuiet) this.#desk.changed()
  }
}

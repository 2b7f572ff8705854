import { getBackend } from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import { sha256, toHex, utf8 } from '@kith/log'
import type { Platform } from '../api/platform.js'
import type { Stamp } from '../base/payload.js'
import { encodeValue } from '../base/values/encoding.js'
import type { Fields } from '../base/values/shape.js'
import type { Budget } from '../base/values/value.js'
import type { Backend } from './changes/stored.js'
import type { CollectionState } from './collection/collection-state.js'
import type { StartKind } from './collection/history.js'
import { isShortId } from './collection/ids.js'
import { withoutId } from './collection/item.js'
import { appender, markOf } from './collection/position.js'
import type { Content } from './content.js'
import { Edit } from './drafts/edit.js'
import type { Write } from './drafts/journal.js'
import type { Joining } from './drafts/scribe.js'
import type { Editable } from './state.js'
import type { Voice } from './voice.js'
import { checkRecord } from './writer.js'

/** Refuses a change by throwing. It is given the stored data, without an item's id. */
export type Judge = (after: Fields, before: Fields | undefined) => void

/** How one change is made. */
export interface EditOptions {
  message?: string
  judge?: Judge
  /** Changes the document as it was at these heads. */
  at?: string[]
  budget?: Budget
  joining?: Joining
}

/** An edit that this client has just made. */
export interface Edited {
  readonly editor: Editor
  readonly target: string
  /** `null` for a new item. */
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
  readonly voice: Voice<Edited>
  /** Throws unless an edit may be made now, to this target if one is given. */
  checkWritable(target?: string): void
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
  readonly voice: Voice<Edited>
  /** What this person, and this feed, put into the positions that they pick. */
  readonly marks: readonly string[]
  readonly #desk: Desk
  readonly #content: Content | undefined

  /** Without `content`, the state keeps its changes by itself. */ #append:
    ((last: string | null) => string) | undefined

  constructor(state: S, desk: Desk, content?: Content) {
    this.state = state
    this.#desk = desk
    this.voice = desk.voice
    this.#content = content
    this.marks = [toHex(sha256(utf8(desk.author))), desk.feed].map(markOf)
  }

  /** Throws unless an edit may be made now, to this target if one is given. */
  checkWritable(target?: string): void {
    this.voice.checkIdle()
    this.#desk.checkWritable(target)
  }

  /** The data of a target that is about to be edited. Throws if it may not be, or is a removed item. */
  toEdit(target: string): Fields {
    this.checkWritable(target)
    const value = this.state.value(target)
    if (!value && (target !== '' || !this.state.replica(''))) throw noItem()
    return value ?? {}
  }

  /** Changes a document, or one item. If `run` throws, nothing changes. Gives the change's hash, if one was made. */
  change(target: string, run: (edit: Edit) => unknown, options: EditOptions = {}): string | null {
    const { state } = this
    const { message, judge, at, budget, joining = state.joining } = options
    this.#expect(target)
    const shortcut = at ? undefined : state.shortcut?.(target)
    const replica = shortcut ? undefined : state.replica(target)
    const changer = shortcut ?? replica
    if (!changer) throw noItem()
    const before = state.value(target)
    const time = Math.floor(this.#desk.now() / 1000)
    const admission = this.#content?.admission(target)
    let edit: Edit | undefined
    this.voice.isEditing = true
    let made
    try {
      made = changer.change({ message, time, at, admission }, this.#desk.feed, (backend) => {
        edit = new Edit(backend, target || null, budget, joining)
        edit.run(run, message)
        judge?.(
          edit.data(at || replica?.joins.any ? undefined : replica?.doc) as Fields,
          target ? withoutId(before ?? {}) : before,
        )
      })
    } finally {
      this.voice.isEditing = false
    }
    if (!made) return null
    if (shortcut) admission?.admit(made.bytes)
    const stamp = this.#log(target, [made.bytes])
    state.edited(target, made.bytes, stamp, edit!.touches)
    this.voice.announce({ editor: this, target, writes: edit!.pen.journal, stamp })
    return made.hash
  }

  /** Logs changes that were put together without Automerge, as one edit. */
  append(target: string, make: Assembly): void {
    const { feed, now, random } = this.#desk
    this.#expect(target)
    const replica = this.state.replica(target)!
    const [changes, write] = make(getBackend(replica.doc), toHex(random(8)) + feed, Math.floor(now() / 1000))
    for (const bytes of changes) this.#content?.admission(target).admit(bytes)
    const stamp = this.#log(target, changes)
    for (const bytes of changes) replica.add({ bytes, feed })
    for (const bytes of changes) this.state.edited(target, bytes, stamp, [])
    this.voice.announce({ editor: this, target, writes: [write], stamp })
  }

  /** Adds a checked value to a collection, by default at its end. */
  add(
    this: Editor<CollectionState>,
    id: string,
    value: Fields,
    how: { kind?: StartKind; position?: string } = {},
  ): void {
    const { state } = this
    const { writer } = this.#content!
    const {
      kind = 'add',
      position = (this.#append ??= appender(this.marks))(state.rows.last?.position ?? null),
    } = how
    this.#expect(id)
    const record = checkRecord(`["${kind}",${JSON.stringify(id)},"${position}",${encodeValue(value)}]`)
    const stamp = writer.resume('', kind === 'add' && isShortId(id) ? 1 : 2)
    state.add(id, position, { ...value }, stamp, kind)
    writer.record(record)
    this.voice.announce({ editor: this, target: id, writes: null, stamp })
  }

  /** Gives a target defaults that every device derives alike, if its state can. The app hears of the edit that follows. */
  seed(target: string, tree: Fields): void {
    const { state } = this
    if (!state.seed) return
    this.#expect(target)
    const { writer } = this.#content!
    writer.resume(target, target ? 2 : 1)
    writer.record(state.seed(target, tree), 0)
  }

  /** Gives an empty document of a workspace its first value, so that two devices which both do so make the same one. */
  start(value: Fields): void {
    this.#expect('')
    const { writer } = this.#content!
    const record = this.state.start!(value)
    const stamp = writer.resume('', 2)
    writer.record(record)
    this.voice.announce({ editor: this, target: '', writes: [], stamp })
  }

  #expect(target: string): void {
    this.checkWritable(target)
    this.#content?.writer.expect()
  }

  #log(target: string, changes: Uint8Array[]): Stamp {
    const { author, feed, now } = this.#desk
    const stamp = this.#content?.writer.resume(target, this.state.versionFor?.(target) ?? 1) ?? {
      author,
      feed,
      time: now(),
    }
    for (const bytes of changes) this.#content?.writer.change(target, bytes)
    return stamp
  }
}

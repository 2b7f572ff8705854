import * as A from '@automerge/automerge/slim'
import type { DocHandle } from '@automerge/automerge-repo/slim'
import { KithError, type Role } from '@kith/auth'
import { sha256, toHex } from '@kith/log'
import type { Doc, Heads, HistoryEntry } from '../api/doc.js'
import type { Files } from '../api/files.js'
import type { Frozen, Path, Unsubscribe } from '../api/values.js'
import type { Stored } from '../content/replica.js'
import { checkEdit } from '../document/draft.js'
import { Edit } from '../document/edit.js'
import type { Write } from '../document/journal.js'
import { handled, invalid } from '../errors.js'
import type { Copies } from '../history/invert.js'
import { takeBack, type Undoable } from '../history/take-back.js'
import { conflictsOf, diffOf, historyOf, viewOf } from '../history/versions.js'
import type { Runtime } from '../runtime.js'
import { assignFields, rebase } from '../values/assign.js'
import { checkWrite, misfitError, type Schema } from '../values/schema.js'
import { dataOf } from '../values/stored.js'
import { Budget, cleanFields, MAX_WRITE_BYTES, type Fields } from '../values/value.js'
import { PlainLive } from './plain-live.js'

/** How many edits can be undone. */
const MOST_STEPS = 1000

const NONE: readonly never[] = Object.freeze([])

const lacks = (what: string): KithError =>
  new KithError(
    'forbidden',
    `A plain Automerge document has no ${what}. Make a Kith document of it with importDoc(await doc.export()).`,
  )

/** A document of another Automerge app. It has no roles and no sealing: whoever has its URL reads and writes. */
class PlainDoc<T> extends PlainLive implements Doc<T, undefined> {
  readonly owner = null
  readonly privateCopy = null
  readonly grants = NONE
  readonly invites = NONE
  readonly setAside = NONE
  readonly undoneRemovals = NONE
  readonly files: Files = { add: () => this.#refuse('files'), get: () => this.#refuse('files') }
  readonly #schema: Schema
  readonly #done: Write[][] = []
  readonly #undone: Write[][] = []
  readonly #copies: Copies = new Map()
  #judged: { data: unknown; error: KithError | null } = { data: undefined, error: null }
  #gathered: Write[][] | null = null
  #isEditing = false

  constructor(runtime: Runtime, url: string, schema: Schema) {
    super(runtime, url)
    this.#schema = schema
  }

  get id(): string {
    return this.url
  }

  get data(): Frozen<T> | undefined {
    const { doc } = this
    return (doc && dataOf(doc)) as Frozen<T> | undefined
  }

  get handle(): DocHandle<T> | null {
    return this.doc ? (this.found as DocHandle<T>) : null
  }

  get role(): Role | null {
    return this.doc ? 'writer' : null
  }

  get canWrite(): boolean {
    return this.role !== null
  }

  get canUndo(): boolean {
    return this.#done.length > 0
  }

  get canRedo(): boolean {
    return this.#undone.length > 0
  }

  subscribe(listener: (value: Frozen<T> | undefined) => void): Unsubscribe {
    let { data, status } = this
    const stop = this.watch(() => {
      if (data === this.data && status === this.status) return
      ;({ data, status } = this)
      listener(data)
    })
    listener(data)
    return stop
  }

  change(edit: (draft: T) => void, message?: string): void {
    checkEdit(edit, message)
    this.#write(({ root }) => edit(root as T), message)
  }

  set(value: Frozen<T>): void {
    const after = cleanFields(value, "A document's value", new Budget(MAX_WRITE_BYTES, this.data as Fields))
    const before = (this.data ?? {}) as Fields
    checkWrite(this.#schema, after, this.data)
    this.#write(({ root }) =>
      assignFields(root, this.data as Fields, rebase(before, after, this.data as Fields)),
    )
  }

  undo(): void {
    this.#invert(this.#done, this.#undone)
  }

  redo(): void {
    this.#invert(this.#undone, this.#done)
  }

  asOneStep(edits: () => void): void {
    this.#gather(edits, (writes) => this.#record(writes))
  }

  withoutUndo(edits: () => void): void {
    this.#gather(edits, () => {})
  }

  history(): HistoryEntry[] {
    const { doc } = this
    return doc ? historyOf(doc, ({ hash, time }) => ({ hash, author: null, time: time * 1000 })) : []
  }

  view(heads: Heads): Frozen<T> {
    return viewOf(this.#loaded(), heads, false) as Frozen<T>
  }

  diff(from: Heads, to: Heads): A.Patch[] {
    return diffOf(this.#loaded(), from, to, false)
  }

  conflicts(path: Path | string): unknown[] {
    return conflictsOf(this.doc, path, false)
  }

  async export(): Promise<Uint8Array> {
    await this.whenReady()
    return A.save(this.#loaded())
  }

  getSize(): number {
    return this.doc ? this.runtime.documents.store.sizeOf(this.documentId) : 0
  }

  async compact(): Promise<void> {
    await this.flush()
    const saved = this.doc && A.save(this.doc)
    if (saved) await this.runtime.documents.store.compact(this.documentId, toHex(sha256(saved)), saved)
  }

  restoreCopy = async (): Promise<void> => {}
  dismissCopy = async (): Promise<void> => {}
  fork = (): Promise<never> => this.#refuse('forks')
  merge = this.fork
  delete = (): Promise<never> => this.#refuse('owner who could delete it')
  createToken = (): Promise<never> => this.#refuse('roles or invites: whoever has its URL reads and writes')
  inviteLink = this.createToken
  grant = this.createToken
  revokeGrant = this.createToken
  closeInvite = this.createToken
  leave = this.createToken
  presence = (): never => {
    throw lacks('proven presence or broadcasts (its handle has plain ones)')
  }
  broadcast = this.presence
  onMessage = this.presence

  protected misfit(): KithError | null {
    const { data } = this
    if (this.#schema && data !== this.#judged.data)
      this.#judged = { data, error: misfitError(this.#schema, data, 'The document') }
    return this.#judged.error
  }

  #refuse(what: string): Promise<never> {
    const error = (this.problem = lacks(what))
    this.changed.emit()
    return handled(Promise.reject(error))
  }

  #loaded(): Stored {
    return this.doc ?? invalid('The document has not loaded yet. Await whenReady() first.')
  }

  #write(run: (edit: Edit) => unknown, message?: string): void {
    this.checkOpen()
    if (this.runtime.config.ssr) return
    this.write(() => this.#record(this.#edit(run, message, this.#schema)))
  }

  #record(writes: Write[]): void {
    if (writes.length === 0) return
    if (this.#gathered) return void this.#gathered.push(writes)
    this.#undone.length = 0
    if (this.#done.push(writes) > MOST_STEPS) this.#done.shift()
  }

  /** Runs `edits`, and gives all that it writes to `end` instead of to the undo stack. */
  #gather(edits: () => void, end: (writes: Write[]) => void): void {
    const outer = this.#gathered
    const steps: Write[][] = (this.#gathered = [])
    const waiting = this.queue.length
    try {
      edits()
    } finally {
      this.#gathered = outer
      end(steps.flat())
      const queued = this.queue.splice(waiting)
      if (queued.length > 0) this.queue.push(() => this.#gather(() => this.run(queued), end))
      this.changed.emit()
    }
  }

  #invert(from: Write[][], to: Write[][]): void {
    this.checkOpen()
    const writes = from.pop()
    if (!writes) return
    let inverse: Write[] = []
    const append: Undoable['append'] = (make) => {
      const suffix = toHex(this.runtime.platform.random(16))
      const [changes, write] = make(
        A.getBackend(this.#loaded()),
        suffix,
        Math.floor(this.runtime.now() / 1000),
      )
      this.found!.update((doc) => A.applyChanges(doc, changes)[0])
      inverse.push(write)
    }
    takeBack({ edit: (run) => (inverse = inverse.concat(this.#edit(run))), append }, writes, this.#copies)
    if (inverse.length > 0) to.push(inverse)
    this.changed.emit()
  }

  /** Makes one change by the same rules as in a space. If `run` throws, nothing changes. */
  #edit(run: (edit: Edit) => unknown, message?: string, schema?: Schema): Write[] {
    if (this.#isEditing) invalid('A write cannot be made inside the callback of another. Make it afterwards.')
    const doc = this.#loaded()
    const before = this.data
    const edit = new Edit(A.getBackend(doc), null, new Budget(), 'neither')
    let next: Stored
    this.#isEditing = true
    try {
      next = A.change(doc, { message, time: Math.floor(this.runtime.now() / 1000) }, () => {
        edit.run(run, message)
        if (schema) checkWrite(schema, edit.data(doc), before)
      })
    } finally {
      this.#isEditing = false
    }
    this.found!.update(() => next)
    return edit.pen.journal
  }
}

/** Opens a plain Automerge document. */
export const openPlainDoc = <T>(runtime: Runtime, url: string, schema: Schema): Doc<T, undefined> =>
  new PlainDoc<T>(runtime, url, schema)

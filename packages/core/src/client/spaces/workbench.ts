import type { DocHandle, Repo } from '@automerge/automerge-repo/slim'
import { atLeast, KithError } from '@kith/auth'
import { closedError, noAccess } from '../../base/errors.js'
import { report, Signal } from '../../base/signal.js'
import type { Schema } from '../../base/values/schema.js'
import type { Fields } from '../../base/values/shape.js'
import { CollectionState } from '../../data/collection/collection-state.js'
import { Editor } from '../../data/editor.js'
import { fill } from '../../data/fill.js'
import { UndoStack } from '../../data/history/undo.js'
import { authorsOf, type Describe } from '../../data/history/versions.js'
import { newState, snapshotOf, type Snapshot, type States } from '../../data/snapshot.js'
import { stampOf } from '../../space/reading.js'
import type { Space } from '../../space/space.js'
import { standingOf } from '../../space/standing.js'
import type { Bench } from './bench.js'
import { HandleBinding } from './handle.js'
import { View } from './view.js'

/** Makes a private space from a snapshot, the same for the same `purpose` and `names`, and gives its URL. */
export type Copier = (snapshot: Snapshot, purpose: string, ...names: string[]) => Promise<string>

/** The view of a document or collection, with what an app edits it by. */
export class Workbench extends View<States[keyof States]> implements Bench {
  readonly editor: Editor<States[keyof States]>
  readonly undo: UndoStack
  readonly canJoin = true
  readonly #copy: Copier
  readonly #handles = new Map<string, HandleBinding>()
  /** Fires whenever the data may have changed, before the app hears of it. */
  readonly #showing = new Signal()

  constructor(space: Space, kind: keyof States, copy: Copier) {
    const { me, feed, changed } = space
    super(space, newState(kind, feed.id))
    const surroundings = { author: me.identity.did, feed: feed.id, now: me.now, random: me.platform.random }
    const desk = {
      ...surroundings,
      checkWritable: () => this.#checkWritable(),
      changed: () => changed.emit(),
    }
    this.editor = new Editor(this.state, desk, this.content)
    this.undo = new UndoStack(this.editor, me.now)
    this.#copy = copy
    changed.on(() => this.#showing.emit())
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

  shown(target: string): Fields | undefined {
    const { state } = this
    if (this.space.isDeleted) return undefined
    if (state instanceof CollectionState) return state.rows.get(target)?.item
    return this.ready || state.isRestored ? state.data : undefined
  }

  handle(repo: Repo, target: string, schema: Schema): DocHandle<unknown> | null {
    if (this.space.life.closed) return null
    const known = this.#handles.get(target)
    const binding = known ?? new HandleBinding(repo, this.space.id, this.editor, target)
    if (!known) this.#showing.on(() => binding.show())
    this.#handles.set(target, binding)
    binding.schema = schema ?? binding.schema
    binding.show()
    return binding.handle
  }

  describe(target: string): Describe {
    const { feed, me, log } = this.space
    const feeds = log.entries.map(stampOf).map(({ feed, author }) => [feed, author] as const)
    const written = authorsOf(new Map(feeds).set(feed.id, me.identity.did))
    const adds = this.state instanceof CollectionState ? this.state.addsOf(target) : []
    return (change) => adds.find(({ hash }) => hash === change.hash) ?? written(change)
  }

  /** Writes a snapshot into a space that has no content yet. */
  fill(snapshot: Snapshot, origin: 'created' | 'copy'): void {
    this.space.store.setNote('origin', origin)
    this.space.author.begin()
    // This is where the space starts, and no edit to take back.
    this.undo.without(() => fill(this.editor, snapshot))
  }

  override close(): void {
    for (const binding of this.#handles.values()) binding.close()
    super.close()
  }

  /** If damage has cost the log entries that no server can give back, the cache is their last trace: it becomes a private copy. */
  protected override checkCache(heads: string[]): void {
    const { id, log, store, routes, losses, review, changed, isDeleted } = this.space
    if (!store.wasDamaged || routes.remote.length > 0 || isDeleted || heads.every((hash) => log.has(hash)))
      return
    losses.busy = true
    void this.#copy(snapshotOf(this.state), 'cached', id, ...heads)
      .then((url) => losses.noteCopy(url), report)
      .finally(() => {
        losses.busy = false
        review()
        changed.emit()
      })
  }

  #checkWritable(): void {
    if (this.space.life.closed) throw closedError()
    if (this.canWrite) return
    if (this.content.overflow) throw this.content.overflow
    const { code } = standingOf(this.space)
    const why = code ? noAccess(code).message : 'A reader cannot edit. Ask an admin for the writer role.'
    throw new KithError(code === 'deleted' ? code : 'forbidden', why)
  }
}

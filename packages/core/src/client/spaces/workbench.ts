import type { DocHandle, Repo } from '@automerge/automerge-repo/slim'
import type { Role } from '@kith/auth'
import { report } from '../../base/signal.js'
import type { Fields } from '../../base/values/shape.js'
import { CollectionState } from '../../data/collection/collection-state.js'
import type { Editor, Judge } from '../../data/editor.js'
import { fill } from '../../data/fill.js'
import type { Describe } from '../../data/history/versions.js'
import { dataIn, newState, snapshotOf } from '../../data/snapshot.js'
import type { PartSnapshot, Snapshot, States } from '../../data/snapshot.js'
import type { Space } from '../../space/space.js'
import { describeOn, editorOf, shownOn, type SpaceBench } from './bench.js'
import { EditableView } from './editable-view.js'
import { Handles } from './handle.js'

/** Makes a private space from a snapshot, the same for the same `purpose` and `names`, and gives its URL. */
export type Copier = (snapshot: Snapshot, purpose: string, ...names: string[]) => Promise<string>

/** The view of a document or collection, with what an app edits it by. */
export class Workbench extends EditableView<States[keyof States]> implements SpaceBench {
  readonly editor: Editor<States[keyof States]>
  readonly label = ''
  readonly rule = 'writer'
  readonly canJoin = true
  readonly #copy: Copier
  readonly #handles = new Handles()

  constructor(space: Space, kind: keyof States, copy: Copier) {
    super(space, newState(kind, space.feed.id))
    this.editor = editorOf(space, this.content, {
      voice: this.voice,
      checkWritable: () => this.checkWritable(),
    })
    this.#copy = copy
    // Before the app hears.
    space.changed.on(() => this.#handles.show())
  }

  get role(): Role {
    return this.space.membership.role ?? 'reader'
  }

  get isDeleted(): boolean {
    return this.space.isDeleted
  }

  shown(target: string): Fields | undefined {
    return shownOn(this, target)
  }

  handle(repo: Repo, target: string, judge: Judge | undefined): DocHandle<unknown> | null {
    return this.#handles.of(this, repo, target, judge)
  }

  describe(target: string): Describe {
    return describeOn(this, target)
  }

  refresh(): void {
    this.catchUp(true)
  }

  snapshot(): Snapshot {
    return snapshotOf(this.state)
  }

  survey(): { values: unknown; isNewer: boolean } {
    const { state } = this
    return { values: dataIn(state), isNewer: state instanceof CollectionState && state.isNewer }
  }

  knowsItem(id: string): boolean {
    return this.state instanceof CollectionState && !!this.state.stampOf(id)
  }

  override close(): void {
    this.#handles.close()
    super.close()
  }

  protected write(snapshot: Snapshot): void {
    fill(this.editor, snapshot as PartSnapshot)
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
}

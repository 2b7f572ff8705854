import type { DocHandle, Repo } from '@automerge/automerge-repo/slim'
import type { State } from '../../data/state.js'
import type { WriteRule } from '../../api/workspace.js'
import type { Fields } from '../../base/values/shape.js'
import { CollectionState } from '../../data/collection/collection-state.js'
import type { Content } from '../../data/content.js'
import { Editor, type Desk, type Judge } from '../../data/editor.js'
import type { UndoStack } from '../../data/history/undo.js'
import { authorsOf, type Describe } from '../../data/history/versions.js'
import type { States } from '../../data/snapshot.js'
import type { Editable } from '../../data/state.js'
import type { Hand } from '../../data/terms.js'
import { stampOf } from '../../space/sealed.js'
import type { Space } from '../../space/space.js'

/** What an object's writes are made on. A workspace has no editor of its own. */
export interface Stage {
  readonly undo: UndoStack
  readonly editor?: Editor
}

/** What an object reads and edits its data by, whether that is a space's, a part's or a plain document's. */
export interface Bench extends Hand {
  readonly undo: UndoStack
  /** Whether the editor's documents are whole, so that their history can be read. */
  readonly ready: boolean
  /** Whether lists and maps that were made at one place concurrently show as one. */
  readonly canJoin: boolean
  /** The data to show of the document (`''`) or of an item, which may be from a cache. */
  shown(target: string): Fields | undefined
  handle(repo: Repo, target: string, judge: Judge | undefined): DocHandle<unknown> | null
  /** Who wrote a target's changes. */
  describe(target: string): Describe
}

/** The bench of a document or collection in a space. */
export interface SpaceBench extends Bench {
  readonly space: Space
  /** Tells it from the space's other parts; `''` outside a workspace. */
  readonly label: string
  readonly rule: WriteRule
  readonly state: States[keyof States]
  readonly content: Content
  readonly canWrite: boolean
  readonly isDeleted: boolean
  /** Brings the state up to date, although no entry has come. */
  refresh(): void
}

/** An editor for a space's state. `checkWritable` throws unless an edit may be made. */
export function editorOf<S extends State & Editable>(
  { me, feed }: Space,
  content: Content<S>,
  desk: Pick<Desk, 'voice' | 'checkWritable'>,
): Editor<S> {
  const surroundings = { author: me.identity.did, feed: feed.id, now: me.now, random: me.platform.random }
  return new Editor(content.state, { ...surroundings, ...desk }, content)
}

/** `Bench.shown`, in a space. */
export function shownOn({ state, isDeleted, ready }: SpaceBench, target: string): Fields | undefined {
  if (isDeleted) return undefined
  if (state instanceof CollectionState) return state.rows.get(target)?.item
  return ready || state.isRestored ? state.data : undefined
}

/** `Bench.describe`, in a space. */
export function describeOn({ space, state }: SpaceBench, target: string): Describe {
  const { feed, me, log, footing } = space
  const feeds = log.entries.map(stampOf).map(({ feed, author }) => [feed, author] as const)
  const written = authorsOf(new Map([...footing.authors, ...feeds]).set(feed.id, me.identity.did))
  const starts = state instanceof CollectionState ? state.record(target)!.beginnings : []
  return (change) => starts.find(({ hash }) => hash === change.hash) ?? written(change)
}

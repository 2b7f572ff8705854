import { preload } from '../../base/platform/wasm.js'
import { Signal } from '../../base/signal.js'
import { snapshotFrom, type Kind } from '../../data/snapshot.js'
import { SpaceFiles } from '../../files/space-files.js'
import type { Me } from '../../space/ground.js'
import type { KeepCopy } from '../../space/losses.js'
import type { Port } from '../../space/port.js'
import { Space } from '../../space/space.js'
import { Fence } from '../../storage/fence.js'
import { Records } from '../../storage/records.js'
import type { Link } from '../../sync/link.js'
import type { EditableView } from './editable-view.js'
import { Workbench, type Copier } from './workbench.js'
import { WorkspaceView } from './workspace-view.js'

/** What all of an identity's spaces share. */
export interface Premises {
  readonly me: Me
  /** The identity's folder. */
  readonly records: Records
  readonly links: readonly Link[]
  readonly copy: Copier
  /** Resolves when every open space is saved. */
  flushAll(): Promise<unknown>
}

/** One space with what is joined to it: its routes, its files and its views. */
export class OpenSpace {
  readonly space: Space
  readonly files: SpaceFiles
  /** All its writes go through it. */
  readonly fence: Fence
  /** Fires once it has been closed under its holders, with whether it was then erased. */
  readonly evicted: Signal<boolean> = new Signal()
  readonly #copy: Copier
  readonly #views = new Map<Kind, EditableView>()

  constructor(id: string, { me, records: home, links, copy, flushAll }: Premises) {
    const records = new Records((this.fence = new Fence(home.adapter)), home.prefix)
    const keepCopy: KeepCopy = async (content, name, lost) => {
      await preload()
      return copy(snapshotFrom(space.root!.kind as Kind, content, lost), 'copy', id, name)
    }
    const follow = (port: Port): void => links.forEach((link) => link.follow(port))
    const space: Space = (this.space = new Space(id, me, records, { keepCopy, follow }))
    this.files = new SpaceFiles(space, records, flushAll)
    this.#copy = copy
  }

  /** Whether work is under way that will end without anyone doing anything. */
  get busy(): boolean {
    return this.files.busy || this.space.busy
  }

  /** Whether an item in memory has this id. */
  knowsItem(id: string): boolean {
    return [...this.#views.values()].some((view) => view.knowsItem(id))
  }

  /** From now on shows the content as this kind. */
  viewOf(kind: Kind): EditableView {
    const known = this.#views.get(kind)
    if (known) return known
    const view =
      kind === 'workspace' ? new WorkspaceView(this.space) : new Workbench(this.space, kind, this.#copy)
    view.voice.edited.on(({ editor, target }) => this.files.refs.edited(editor.state, target))
    this.#views.set(kind, view)
    return view
  }
}

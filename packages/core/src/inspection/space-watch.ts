import type { Session } from '../client/identity/session.js'
import type { Runtime } from '../client/runtime.js'
import type { EditableView } from '../client/spaces/editable-view.js'
import type { OpenSpace } from '../client/spaces/open-space.js'
import { Workbench } from '../client/spaces/workbench.js'
import { WorkspaceView } from '../client/spaces/workspace-view.js'
import { dataIn } from '../data/snapshot.js'
import { keyOf } from '../data/workspace/part.js'
import { newestFirst } from './entries.js'
import type { EntryFacts, InviteFacts, MemberFacts, Page, PartFacts } from './facts.js'
import type { Fault, SyncFacts, ValueFacts, VoidFacts } from './facts.js'
import { pageOf } from './page.js'
import { PartReader } from './part-reader.js'
import { invitesOf, membersOf } from './people.js'
import { syncFacts, waitingIn } from './routes.js'
import { labelOf, openingsOf } from './rows.js'
import { brief, faultOf } from './secrets.js'
import { openStill } from './still.js'
import { dataFacts } from './values.js'
import { voidsOf } from './voids.js'

/** One space under inspection: the client's own while that is open, which it does not hold, and otherwise a still. */
export class SpaceWatch {
  readonly id: string
  readonly #runtime: Runtime
  readonly #session: Session
  readonly #changed: () => void
  readonly #partIds: string[] = []
  #still: OpenSpace | null = null
  #reader: PartReader | null = null

  constructor(runtime: Runtime, session: Session, id: string, changed: () => void) {
    this.id = id
    this.#runtime = runtime
    this.#session = session
    this.#changed = changed
  }

  /** Whether it shows storage as it was at one moment. */
  get isStill(): boolean {
    return !this.#live
  }

  /** Whether its log has been read. Until then, there is nothing else to ask. */
  get isLoaded(): boolean {
    return this.#open.space.life.loaded
  }

  /** Why it, or its data, cannot be read. */
  get failure(): Fault | null {
    return faultOf(this.#open.space.life.failure ?? (this.isLoaded ? this.#view?.failure : null))
  }

  /** Whether this device has none of its entries. */
  get isEmpty(): boolean {
    return this.#open.space.log.entries.length === 0
  }

  /** Whether older edits have given way to a checkpoint, and so are in no list. */
  get hasFloor(): boolean {
    return !!this.#open.space.log.floor
  }

  get label(): string | null {
    return labelOf(this.#view)
  }

  sync(): SyncFacts {
    const open = this.#open
    return syncFacts(open, openingsOf(this.#runtime).get(open.space) ?? [])
  }

  waiting(from = 0): Page<EntryFacts> {
    const { space } = this.#open
    return newestFirst(space, waitingIn(space), from)
  }

  history(from = 0): Page<EntryFacts> {
    const { space } = this.#open
    return newestFirst(space, space.log.entries, from)
  }

  voids(from = 0): Page<VoidFacts> {
    const view = this.#view
    return voidsOf(this.#open.space, view instanceof WorkspaceView ? view.state.chapters : [], from)
  }

  members(from = 0): Page<MemberFacts> {
    return membersOf(this.#open.space, from)
  }

  invites(from = 0): Page<InviteFacts> {
    return invitesOf(this.#open.space, from)
  }

  /** A workspace's parts; `null` for another kind. */
  parts(from = 0): Page<PartFacts> | null {
    const view = this.#view
    if (!(view instanceof WorkspaceView) || !view.ready) return null
    const ids = this.#partIds
    return pageOf(view.listed.length, from, (at) => {
      const part = view.listed[at]
      if (!ids.includes(keyOf(part))) ids.push(keyOf(part))
      return { id: ids.indexOf(keyOf(part)), name: brief(part.name), kind: part.kind, rule: part.write }
    })
  }

  /** The data as it is stored, or that of a workspace's part; `null` while there is none to show. */
  data(partId = -1): ValueFacts | null {
    const view = this.#view
    if (view instanceof Workbench) return view.ready || view.isEarly ? dataFacts(dataIn(view.state)) : null
    if (!(view instanceof WorkspaceView)) return null
    const part = view.listed.find((one) => keyOf(one) === this.#partIds[partId])
    if (!part) return null
    const bench = view.parts.find(part)
    if (bench?.ready) return dataFacts(dataIn(bench.state))
    const sections = view.state.chapter(part)?.sections ?? []
    if (this.#reader?.sections !== sections) {
      this.#reader?.close()
      this.#reader = new PartReader(part, sections, this.#runtime.config.maxOperations, this.#changed)
    }
    const data = this.#reader.read()
    return data && dataFacts(data)
  }

  /** Lets go of what it has read from storage. The next question reads that again. */
  release(): void {
    this.#reader?.close()
    this.#still?.space.close().catch(() => {})
    this.#still = this.#reader = null
  }

  get #live(): OpenSpace | undefined {
    return this.#session.spaces.open.find(({ space }) => space.id === this.id)
  }

  get #open(): OpenSpace {
    return this.#live ?? this.#stored
  }

  get #stored(): OpenSpace {
    if (this.#still) return this.#still
    this.#still = openStill(this.#session, this.#runtime.links, this.id)
    this.#still.space.changed.on(this.#changed)
    return this.#still
  }

  /** A space that is open only to sync has no view, and giving it one would have it write a cache. */
  get #view(): EditableView | null {
    const live = this.#live
    const opening = live && openingsOf(this.#runtime).get(live.space)?.[0]
    if (opening) return opening.bench
    if (live?.space.root?.kind === 'index') return null
    const kind = this.#stored.space.life.loaded && this.#stored.space.root?.kind
    return kind && kind !== 'index' ? this.#stored.viewOf(kind) : null
  }
}

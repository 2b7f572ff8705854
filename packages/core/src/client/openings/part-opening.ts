import type { KithError, Role } from '@kith/auth'
import { Signal } from '../../base/signal.js'
import { mistaken, type Part } from '../../data/workspace/part.js'
import type { Space } from '../../space/space.js'
import type { Standing } from '../../space/standing.js'
import type { Stage } from '../spaces/bench.js'
import { partDeleted, type PartBench } from '../spaces/part-bench.js'
import type { Workbench } from '../spaces/workbench.js'
import type { WorkspaceView } from '../spaces/workspace-view.js'
import { Opening, type Write } from './opening.js'
import { SpaceOpening } from './space-opening.js'

/** One part of a workspace, for one object. Its writes wait in the workspace's queue, so that all keep their order. */
export class PartOpening extends Opening<PartBench> {
  readonly home: SpaceOpening<WorkspaceView>
  readonly part: Part
  /** Fires with the part in each space that the workspace comes to mean. */
  readonly bound: Signal<PartBench> = new Signal()
  bench: PartBench | null = null
  #release = (): void => {}

  constructor(home: SpaceOpening<WorkspaceView>, part: Part) {
    super(home.runtime)
    this.home = home
    this.part = part
    if (home.runtime.config.ssr) return
    this.stops.push(
      home.bound.on((view) => this.#bind(view)),
      home.changed.on(() => (this.bench?.isDisplaced && this.#bind(home.bench!), this.changed.emit())),
      () => this.#release(),
      home.use(),
    )
    if (home.bench) this.#bind(home.bench)
  }

  get url(): string | null {
    return this.home.url
  }

  get space(): Space | null {
    return this.home.space
  }

  get size(): number {
    return this.home.size
  }

  get isAboutToWrite(): boolean {
    return this.home.isAboutToWrite
  }

  override get queued(): number {
    return this.home.queued
  }

  get failure(): KithError | null {
    return this.home.failure ?? this.#fault
  }

  get standing(): Standing {
    const { standing } = this.home
    if (standing.state !== 'ready') return standing
    if (this.#fault) return { state: 'failed', code: null }
    if (this.bench!.isDeleted) return { state: 'deleted', code: null }
    return this.bench!.ready ? standing : { state: 'loading', code: null }
  }

  get role(): Role | null {
    return this.home.role
  }

  override isReady(): boolean {
    if (!this.home.isReady()) return false
    if (this.bench!.isDeleted) throw partDeleted()
    return super.isReady()
  }

  save(): Promise<void> {
    return this.home.save()
  }

  askIfSynced(): () => boolean {
    const isSynced = this.home.askIfSynced()
    return () =>
      isSynced() && (!!this.bench?.isDeleted || this.home.standing.state !== 'ready' || this.isReady())
  }

  compact(): Promise<void> {
    return this.home.compact()
  }

  retry(): void {
    this.home.retry()
  }

  override write(write: Write<PartBench>): void {
    // A write that waits may outlast this object, or be made in a private copy of the workspace instead.
    this.home.write((view) => {
      const isHere = view === this.home.bench && !!this.bench?.holds
      const rival = view.rivalOf(this.part)
      if (rival) throw mistaken(rival)
      view.parts.use(isHere ? this.bench! : this.part, write)
    })
  }

  override together(edits: () => void, around: (stage: Stage, run: () => void) => void): void {
    this.home.together(edits, around)
  }

  override transact(edits: () => unknown): void {
    this.home.transact(edits)
  }

  override report(problem: KithError): KithError {
    return this.home.report(problem)
  }

  /** Deletes the part for everyone, and resolves when that is saved. */
  async delete(): Promise<void> {
    if (this.standing.state !== 'ready' || this.queued > 0)
      await this.until(
        () => this.home.isReady() && this.queued === 0 && (!!this.bench!.content.overflow || this.isReady()),
      )
    this.home.bench!.deletePart(this.bench!)
    this.runtime.edited()
    await this.save()
  }

  protected writesNow(): boolean {
    return false
  }

  protected override get ownQueued(): number {
    return 0
  }

  get #fault(): KithError | null {
    const { bench, home, part } = this
    const rival = home.bench?.rivalOf(part)
    return rival ? mistaken(rival) : (bench?.content.failure ?? bench?.content.overflow ?? null)
  }

  #bind(view: WorkspaceView): void {
    const [bench, release] = view.parts.hold(this.part)
    this.#release()
    this.#release = release
    this.bench = bench
    this.bound.emit(bench)
  }
}

/** The source of a document or collection that is in a space. */
export type Housed = SpaceOpening<Workbench> | PartOpening

/** Whether a document or collection is in a space. A plain Automerge document is not. */
export const isHoused = (opening: Opening<Stage>): opening is Housed =>
  opening instanceof SpaceOpening || opening instanceof PartOpening

import { KithError } from '@kith/auth'
import type { ValidEntry } from '@kith/log'
import { invalid } from '../../base/errors.js'
import { writePayload } from '../../base/payload.js'
import { CollectionState } from '../../data/collection/collection-state.js'
import type { Content } from '../../data/content.js'
import { fill } from '../../data/fill.js'
import { partFrom, snapshotOf, valuesIn, type Snapshot } from '../../data/snapshot.js'
import { Directory } from '../../data/workspace/directory.js'
import { allows, keyOf, readLabel, RULES, type Part } from '../../data/workspace/part.js'
import { kept } from '../../space/members.js'
import { authored } from '../../space/sealed.js'
import type { Space } from '../../space/space.js'
import { EditableView } from './editable-view.js'
import type { PartBench } from './part-bench.js'
import { Parts } from './parts.js'

const byName = (a: Part, b: Part): number =>
  a.name === b.name ? (keyOf(a) < keyOf(b) ? -1 : 1) : a.name < b.name ? -1 : 1

/** The view of a workspace: which parts it has, and those of them that are open. */
export class WorkspaceView extends EditableView<Directory> {
  readonly parts: Parts = new Parts(this)
  #listed = { key: '', parts: Object.freeze([]) as readonly Part[] }

  constructor(space: Space) {
    super(space, new Directory())
  }

  override get idle(): boolean {
    return super.idle && this.parts.idle
  }

  /** The parts that hold data, with what this task has written. It keeps its identity until it changes. */
  get listed(): readonly Part[] {
    const { state, ready } = this
    const fresh = this.#unwritten
    const key = [state.outline, ready, ...fresh.map(keyOf)].join()
    if (key === this.#listed.key) return this.#listed.parts
    const parts = ready ? [...state.held().map(({ part }) => part), ...fresh].sort(byName) : []
    return (this.#listed = { key, parts: kept(this.#listed.parts, parts) }).parts
  }

  override get contents(): ReadonlyMap<string, Content> {
    const level = this.parts.all.filter(({ isLevel, isDeleted }) => isLevel && !isDeleted)
    return new Map(level.map(({ label, content }) => [label, content]))
  }

  override rebase(): void {
    this.parts.catchUp()
    super.rebase()
    for (const bench of this.parts.all) bench.rebase()
  }

  holdsData(part: Part): boolean {
    return (
      !!this.state.chapter(part)?.sections.length ||
      this.#unwritten.some((other) => keyOf(other) === keyOf(part))
    )
  }

  /**
   * The part that a name really is, if the app has taken it for another. A looser part that no admin has written to
   * does not count, or a writer could take the name of an admins' part before them.
   */
  rivalOf(part: Part): Part | undefined {
    if (!this.ready || this.holdsData(part)) return undefined
    const isStrict = ({ write }: Part): boolean => RULES.indexOf(write) >= RULES.indexOf(part.write)
    const held = this.state.held(part.name).find((chapter) => chapter.hasAdmin || isStrict(chapter.part))
    return held?.part ?? this.#unwritten.find(({ name }) => name === part.name)
  }

  /** Deletes a part for everyone. */
  deletePart(bench: PartBench): void {
    const { author, me } = this.space
    this.checkWritable()
    if (this.gathering.inTransaction)
      invalid('A part cannot be deleted inside a transaction. Delete it afterwards.')
    if (!allows(bench.rule, me.identity.did, bench.role === 'admin', null))
      throw new KithError('forbidden', `Only an admin may delete a part with the rule '${bench.rule}'.`)
    this.flush()
    this.parts.catchUp()
    const plain = writePayload({ edits: 1, records: JSON.stringify(['delete', bench.label]), changes: [] }, 2)
    const hash = author.write({ under: author.writerGrant(), plain, time: me.now(), edits: 1 })
    bench.pin()
    this.wrote(this.space.log.get(hash)!, plain)
    this.parts.catchUp()
    this.space.changed.emit()
  }

  snapshot(): Snapshot {
    this.flush()
    this.parts.catchUp()
    const parts = this.state.held().map(({ part, sections }) => {
      const open = this.parts.find(part)
      return [
        part,
        open?.ready && !open.content.isBehind ? snapshotOf(open.state) : partFrom(part.kind, sections),
      ] as const
    })
    return { kind: 'workspace', parts }
  }

  survey(): { values: unknown; isNewer: boolean } {
    return { values: valuesIn(this.snapshot()), isNewer: true }
  }

  knowsItem(id: string): boolean {
    return this.parts.all.some(({ state }) => state instanceof CollectionState && state.stampOf(id))
  }

  protected write(snapshot: Snapshot): void {
    if (snapshot.kind !== 'workspace') return
    for (const [part, data] of snapshot.parts) this.parts.use(part, ({ editor }) => fill(editor, data))
  }

  protected override wrote(entry: ValidEntry, plain: Uint8Array): void {
    this.state.takeOwn(authored(entry, this.space.keyring, { isAdmin: entry.under.role === 'admin' }), plain)
  }

  /** The parts whose first edits are in no entry yet. */
  get #unwritten(): Part[] {
    const { gathering, state } = this
    return gathering.due
      ? gathering.parts.flatMap((label) => (state.holds(label) ? [] : readLabel(label)!.part))
      : []
  }
}

import type { Collection } from '../../api/collection.js'
import type { Doc } from '../../api/doc.js'
import type { PartInfo, PartOptions, Workspace, WriteRule } from '../../api/workspace.js'
import { notOnServer } from '../../base/errors.js'
import { Terms } from '../../data/terms.js'
import { keyOf, mistaken, partOf, type Part } from '../../data/workspace/part.js'
import { PartOpening } from '../openings/part-opening.js'
import type { SpaceOpening } from '../openings/space-opening.js'
import type { WorkspaceView } from '../spaces/workspace-view.js'
import { adopt } from './adopt.js'
import { LiveCollection } from './collection.js'
import { LiveDoc } from './doc.js'
import { LiveShared } from './shared.js'

const NONE: readonly PartInfo[] = /* @__PURE__ */ Object.freeze([])

/** The parts that each workspace's objects have open. */
const opened = new WeakMap<object, Set<PartOpening>>()

/** A workspace as apps see it. */
export class LiveWorkspace
  extends LiveShared<readonly PartInfo[], SpaceOpening<WorkspaceView>>
  implements Workspace
{
  get parts(): readonly PartInfo[] {
    const listed = this.opening.bench?.listed
    return listed?.length ? listed : NONE
  }

  collection<T extends object>(name: string, options?: PartOptions<T>): Collection<T> {
    const terms = new Terms(options, true)
    return new LiveCollection<T>(this.#open(partOf(name, 'collection', options?.write)), terms)
  }

  doc<T extends object>(name: string, initial: T, options?: PartOptions<T>): Doc<T> {
    const terms = new Terms(options, false)
    const subject = { initial: terms.initial(initial), isDefault: true }
    return new LiveDoc<T>(this.#open(partOf(name, 'doc', options?.write)), terms, subject) as Doc<T>
  }

  transaction(edits: () => void): void {
    this.checkOpen()
    this.opening.transact(edits)
  }

  async adopt(name: string, source: unknown, options?: { write?: WriteRule }): Promise<void> {
    const { opening } = this
    if (opening.runtime.config.ssr) throw notOnServer('Adopting works')
    this.checkOpen()
    const leave = opening.use()
    await adopt(opening, name, source, options?.write).finally(leave)
  }

  protected get value(): readonly PartInfo[] {
    return this.parts
  }

  protected misfit(): null {
    return null
  }

  /** A program that contradicts itself hears at once. What only the log shows is left to the part's status. */
  #open(part: Part): PartOpening {
    this.checkOpen()
    const { opening } = this
    const others = opened.get(opening) ?? new Set()
    for (const other of others) {
      const isRival = other.part.name === part.name && keyOf(other.part) !== keyOf(part)
      if (isRival && !other.failure && !other.bench?.isDeleted && !opening.bench?.holdsData(part))
        throw mistaken(other.part)
    }
    const own = new PartOpening(opening, part)
    opened.set(opening, others.add(own))
    own.ended.on(() => others.delete(own))
    return own
  }
}

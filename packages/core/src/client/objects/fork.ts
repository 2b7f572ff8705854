import * as A from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import { invalid } from '../../base/errors.js'
import type { DocState } from '../../data/document/doc-state.js'
import { replay } from '../../data/drafts/replay.js'
import type { Judge } from '../../data/editor.js'
import { ASIDE, patchesOf } from '../../data/history/versions.js'
import { snapshotOf } from '../../data/snapshot.js'
import type { Housed } from '../openings/part-opening.js'
import { SpaceOpening } from '../openings/space-opening.js'
import type { SpaceBench } from '../spaces/bench.js'
import type { Workbench } from '../spaces/workbench.js'

/** Where a fork came from: a version of the origin, and the version of the fork that has the same data. */
interface Base {
  origin: string
  at: string[]
  from: string[]
}

const docOf = ({ state }: SpaceBench): A.Doc<unknown> => state.replica('')!.doc

const originOf = ({ space, label }: SpaceBench): string => (label ? `${space.id} ${label}` : space.id)

/** Saves a private copy of a ready document, and gives what `use` makes of its opening. */
export async function fork<R>(opening: Housed, use: (opening: SpaceOpening<Workbench>) => R): Promise<R> {
  const bench = opening.bench!
  const { space, state, content } = bench
  const { spaces } = opening.home.session!
  // The base must still be there when the app has other defaults.
  if ((state as DocState).hasUnlogged && bench.canWrite) content.writer.begin()
  const at = A.getHeads(docOf(bench))
  const secret = space.me.platform.random(32)
  const { open, release } = spaces.holdOwn(secret, 'doc', { isNew: true })
  try {
    const url = await spaces.saveCopy(secret, snapshotOf(state), (copy) => {
      const base: Base = { origin: originOf(bench), at, from: A.getHeads(docOf(copy as Workbench)) }
      copy.space.store.setNote('fork', base)
    })
    return use(new SpaceOpening(opening.runtime, 'doc', { id: open.space.id, url }))
  } finally {
    release()
  }
}

/**
 * Replays what a fork has changed since its base, on the origin as it was at that base, so that Automerge
 * merges it with all that has happened since. The change says how far it got, and is the next merge's base.
 */
export function merge(into: SpaceBench, source: SpaceBench, judge: Judge | undefined): void {
  into.editor.checkWritable()
  const base = source.space.store.note<Base>('fork')
  if (base?.origin !== originOf(into))
    invalid('merge() takes what fork() made of this document, on this device.')
  const mark = `Merged a fork${ASIDE}${source.space.id} `
  const describe = into.describe('')
  let { at, from } = base
  for (const change of A.getChangesMetaSince(docOf(into), [])) {
    if (!change.message?.startsWith(mark) || describe(change)?.author !== into.space.me.identity.did) continue
    at = [change.hash]
    from = change.message.slice(mark.length).split(',')
  }
  if (!A.hasHeads(docOf(into), at) || !A.hasHeads(docOf(source), from)) {
    throw new KithError(
      'not-found',
      'This fork starts from edits that have since been taken back. Copy its data over with set().',
    )
  }
  const heads = A.getHeads(docOf(source))
  const patches = patchesOf(docOf(source), from, heads, source.state.replica('')!.joins.any)
  into.editor.change('', (edit) => replay(edit, patches, A.getBackend(docOf(source))), {
    at,
    judge,
    message: mark + heads.join(),
  })
}

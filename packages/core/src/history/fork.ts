import * as A from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import type { DocState } from '../document/doc-state.js'
import { Editor } from '../content/editor.js'
import { saveCopy, snapshotOf } from '../content/snapshot.js'
import { replay } from '../document/replay.js'
import { invalid } from '../errors.js'
import { Opening } from '../opening.js'
import type { Schema } from '../values/schema.js'
import { authorsOf } from './authors.js'
import { ASIDE, patchesOf } from './versions.js'

/** Where a fork came from: a version of the origin, and the version of the fork that has the same data. */
interface Base {
  origin: string
  at: string[]
  from: string[]
}

const docOf = ({ state }: Editor<DocState>): A.Doc<unknown> => state.replica().doc

/** Saves a private copy of a ready document, and gives what `use` makes of its opening. */
export async function fork<R>(opening: Opening<'doc'>, use: (opening: Opening<'doc'>) => R): Promise<R> {
  const editor = opening.editor!
  const { space, state, content } = editor
  const { session } = space
  // The base must still be there when the app has other defaults.
  if (state.hasUnlogged && editor.canWrite) content.writer.begin()
  const at = A.getHeads(docOf(editor))
  const secret = session.platform.random(32)
  const { space: copy, release } = session.spaces.holdOwn(secret, 'doc', { isNew: true })
  try {
    const url = await saveCopy(session, secret, snapshotOf(state), () => {
      const base: Base = { origin: space.id, at, from: A.getHeads(docOf(Editor.of(copy, 'doc'))) }
      copy.store.setNote('fork', base)
    })
    return use(new Opening(opening.runtime, 'doc', { id: copy.id, url }, () => {}))
  } finally {
    release()
  }
}

/**
 * Replays what a fork has changed since its base, on the origin as it was at that base, so that Automerge
 * merges it with all that has happened since. The change says how far it got, and is the next merge's base.
 */
export function merge(into: Editor<DocState>, source: Editor<DocState>, schema: Schema): void {
  into.checkWritable()
  const base = source.space.store.note<Base>('fork')
  if (base?.origin !== into.space.id)
    invalid('merge() takes what fork() made of this document, on this device.')
  const mark = `Merged a fork${ASIDE}${source.space.id} `
  const describe = authorsOf(into.space)
  let { at, from } = base
  for (const change of A.getChangesMetaSince(docOf(into), [])) {
    if (!change.message?.startsWith(mark) || describe(change)?.author !== into.space.session.identity.did)
      continue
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
  const patches = patchesOf(docOf(source), from, heads, source.state.replica().joins.any)
  into.change('', (edit) => replay(edit, patches, A.getBackend(docOf(source))), {
    at,
    schema,
    message: mark + heads.join(),
  })
}

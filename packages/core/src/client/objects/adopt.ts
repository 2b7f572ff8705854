import { getBackend } from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import type { FileRef } from '../../api/files.js'
import { invalid } from '../../base/errors.js'
import { CollectionState } from '../../data/collection/collection-state.js'
import { formatsOf } from '../../data/drafts/format.js'
import { fill } from '../../data/fill.js'
import { valuesIn, type PartSnapshot } from '../../data/snapshot.js'
import { mistaken, ownerOf, partOf, scopeFor, type Part } from '../../data/workspace/part.js'
import { findRefs } from '../../files/refs.js'
import { FILES } from './features.js'
import type { Opening } from '../openings/opening.js'
import { isHoused, type Housed } from '../openings/part-opening.js'
import type { SpaceOpening } from '../openings/space-opening.js'
import type { Bench } from '../spaces/bench.js'
import type { WorkspaceView } from '../spaces/workspace-view.js'
import { LiveCollection } from './collection.js'
import { LiveDoc } from './doc.js'

/** What a document or collection holds now, with its items at their places, so that two devices copy it alike. */
function copyOf({ editor }: Bench, part: Part, me: { did: string; isAdmin: boolean }): PartSnapshot {
  const { state } = editor
  if (!(state instanceof CollectionState)) {
    const formats = formatsOf(getBackend(state.replica('')!.doc))
    return { kind: 'doc', data: state.value('') ?? {}, formats: () => formats }
  }
  const [rows, formats] = [state.rows.all(), state.formats()]
  const sources = new Map<string, string>()
  const items = rows.map(({ id, item }) => {
    const owner = ownerOf(id)
    // Only an admin may write in someone else's name.
    const author = me.isAdmin ? (owner ?? state.stampOf(id)!.creator) : me.did
    const scoped = part.write !== 'author' || owner === author ? id : scopeFor(author) + id
    sources.set(scoped, id)
    return { ...item, id: scoped }
  })
  return {
    kind: 'collection',
    items,
    positions: rows.map(({ position }) => position),
    formats: (id) => formats(sources.get(id)!),
  }
}

/** Has the files that some values refer to come to this device. Throws if one cannot. */
async function fetchFiles(source: Opening, values: unknown, fetched: Set<string>): Promise<boolean> {
  const refs: FileRef[] = []
  findRefs(values, (ref) => fetched.size < fetched.add(ref.id + ref.key).size && refs.push(ref))
  for (const ref of isHoused(source) ? refs : []) {
    if (!(await FILES.run(({ gather }) => gather((source as Housed).home.files!, ref))).isWhole)
      throw new KithError(
        'not-found',
        'A file of this data is neither on this device nor on a connected relay. Adopt it when online.',
      )
  }
  return refs.length > 0
}

/** Copies a document or collection into a part that holds no data, and resolves when that is saved. */
export async function adopt(
  home: SpaceOpening<WorkspaceView>,
  name: string,
  given: unknown,
  rule: unknown,
): Promise<void> {
  const list = LiveCollection.openingOf(given)
  const source: Opening | undefined = list ?? LiveDoc.openingOf(given)
  if (!source) invalid('adopt() takes a name, and what doc() or collection() returns.')
  if (source.runtime !== home.runtime) invalid('adopt() takes a document or collection of the same client.')
  const part = partOf(name, list ? 'collection' : 'doc', rule)
  const leave = source.use()
  try {
    const fetched = new Set<string>()
    let snapshot: PartSnapshot
    // The data may change while its files come.
    do {
      await Promise.all([home, source].map((one) => one.until(() => one.isReady() && one.queued === 0)))
      snapshot = copyOf(source.bench!, part, {
        did: home.space!.me.identity.did,
        isAdmin: home.role === 'admin',
      })
    } while (await fetchFiles(source, valuesIn(snapshot), fetched))
    const view = home.bench!
    const rival = view.rivalOf(part)
    if (rival) throw mistaken(rival)
    if (view.holdsData(part))
      invalid(
        `The part ${JSON.stringify(name)} holds data already. Adopt into another name, or delete the part first.`,
      )
    view.parts.use(part, ({ editor, undo }) => {
      editor.checkWritable()
      undo.without(() => fill(editor, snapshot, true))
    })
    await home.save()
  } finally {
    leave()
  }
}

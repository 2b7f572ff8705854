import { CONTENT, type ValidEntry } from '@kith/log'
import { CollectionState } from '../collection/collection-state.js'
import type { DocState } from '../document/doc-state.js'
import { fillDoc } from '../document/fill.js'
import type { Session } from '../identity/session.js'
import { preload } from '../platform/wasm.js'
import type { Space } from '../space/space.js'
import type { Fields } from '../values/value.js'
import { stampOf } from './content.js'
import { Editor, newState, type States } from './editor.js'
import { readPayload, type Stamp } from './payload.js'

/** A space's data without its history. Items keep their ids. */
export type Snapshot = { kind: 'doc'; data: Fields } | { kind: 'collection'; items: readonly Fields[] }

/** The data that a state shows. */
export const snapshotOf = (state: DocState | CollectionState): Snapshot =>
  state instanceof CollectionState
    ? { kind: 'collection', items: state.rows.items }
    : { kind: 'doc', data: state.data ?? {} }

/** The data that these payloads come to. Malformed ones are left out. Automerge must have loaded. */
export function snapshotFrom(
  kind: keyof States,
  payloads: Iterable<{ plain: Uint8Array; stamp: Stamp }>,
): Snapshot {
  const state = newState(kind, '00'.repeat(16))
  for (const { plain, stamp } of payloads) {
    try {
      state.take(readPayload(plain, stamp))
    } catch {
      continue
    }
  }
  state.work(Infinity)
  return snapshotOf(state)
}

/** Writes a snapshot into a space that has no content yet. */
export function fill(space: Space, snapshot: Snapshot): void {
  space.author.begin()
  const editor = Editor.of(space, snapshot.kind) as Editor
  editor.quietly(() => {
    if (snapshot.kind === 'doc') fillDoc(editor, snapshot.data)
    else
      for (const { id, ...value } of snapshot.items) Editor.of(space, 'collection').add(id as string, value)
    // This is where the space starts, and no edit to take back.
    editor.undo.clear()
  })
}

/**
 * Makes a private space of this identity's from a snapshot, unless the one with this `secret` exists already,
 * and gives its URL once it is saved. `then` can go on editing it.
 */
export async function saveCopy(
  session: Session,
  secret: Uint8Array,
  snapshot: Snapshot,
  then?: (space: Space) => void,
): Promise<string> {
  const { space, release } = session.spaces.holdOwn(secret, snapshot.kind)
  try {
    const { content } = Editor.of(space, snapshot.kind)
    await content.starting
    const failure = space.failure ?? content.failure
    if (failure) throw failure
    if (!space.log.roster.fold.root) {
      space.store.setNote('origin', 'copy')
      fill(space, snapshot)
      then?.(space)
    }
    space.flushEdits()
    await space.store.flush()
    return space.url
  } finally {
    release()
  }
}

/** Keeps the space as it was at the `lost` entries, in a copy that every tab and device would make alike. */
export async function keepPrivateCopy(
  space: Space,
  lost: readonly ValidEntry[],
  newest: string,
): Promise<string> {
  const { session, log, root } = space
  const later = new Set(space.entriesAfter(lost.map(({ hash }) => hash)))
  const payloads = log.entries.flatMap((entry) => {
    const plain = entry.kind === CONTENT && !later.has(entry) ? space.open(entry) : null
    return plain ? { plain, stamp: stampOf(entry) } : []
  })
  await preload()
  const snapshot = snapshotFrom(root!.kind as keyof States, payloads)
  return saveCopy(session, session.spaces.secretFor('copy', space.id, newest), snapshot)
}

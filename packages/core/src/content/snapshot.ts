import { getBackend } from '@automerge/automerge/slim'
import { CONTENT, type ValidEntry } from '@kith/log'
import { CollectionState } from '../collection/collection-state.js'
import { withoutId } from '../collection/item.js'
import type { DocState } from '../document/doc-state.js'
import { fillDoc, fillFormats } from '../document/fill.js'
import { formatsOf, type Formats } from '../document/format.js'
import type { Session } from '../identity/session.js'
import { preload } from '../platform/wasm.js'
import type { Space } from '../space/space.js'
import { intact } from '../values/lent.js'
import { MAX_WRITE_BYTES, sizeOf, type Fields } from '../values/value.js'
import { stampOf } from './content.js'
import { Editor, newState, type States } from './editor.js'
import { readPayload, type Stamp } from './payload.js'

/** A space's data without its history. Items keep their ids. */
export type Snapshot = ({ kind: 'doc'; data: Fields } | { kind: 'collection'; items: readonly Fields[] }) & {
  /** The marks and blocks of the document (`''`) or of an item. Automerge must have loaded. */
  formats?(target: string): Formats
}

/** The data that a state shows. */
export const dataIn = (state: DocState | CollectionState): Fields | readonly Fields[] =>
  state instanceof CollectionState ? state.rows.items : (state.data ?? {})

/** What a copy of a state is made from. It stays as it is when the state changes. */
export function snapshotOf(state: DocState | CollectionState): Snapshot {
  if (state instanceof CollectionState)
    return { kind: 'collection', items: state.rows.items, formats: state.formats() }
  const formats = state.data ? formatsOf(getBackend(state.replica().doc)) : []
  return { kind: 'doc', data: state.data ?? {}, formats: () => formats }
}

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
    for (const all of snapshot.kind === 'doc' ? [snapshot.data] : snapshot.items) {
      const [target, value] = snapshot.kind === 'doc' ? ['', all] : [all.id as string, withoutId(intact(all))]
      const isAdded = target !== '' && sizeOf(value) <= MAX_WRITE_BYTES / 2
      if (target) Editor.of(space, 'collection').add(target, isAdded ? value : {})
      if (!isAdded) fillDoc(editor, target, value)
      fillFormats(editor, target, snapshot.formats?.(target) ?? [])
    }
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
    await Promise.all([content.starting, preload()])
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

import { getBackend } from '@automerge/automerge/slim'
import { readPayload, type Authored } from '../base/payload.js'
import type { Fields } from '../base/values/shape.js'
import { CollectionState } from './collection/collection-state.js'
import { DocState } from './document/doc-state.js'
import { formatsOf, type Formats } from './drafts/format.js'

/** The state of each kind of space that apps open. */
export interface States {
  doc: DocState
  collection: CollectionState
}

/** A new state whose local changes go under a feed's actor ids. */
export function newState<K extends keyof States>(kind: K, feed: string): States[K] {
  let actors = 0
  // `ff` sorts after every derived actor, so a written value wins a tie with a default.
  const newActor = (): string => `ff${(actors++).toString(16).padStart(8, '0')}${feed}`
  return new (kind === 'doc' ? DocState : CollectionState)(newActor) as States[K]
}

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
export function snapshotFrom(kind: keyof States, payloads: Iterable<Authored>): Snapshot {
  const state = newState(kind, '00'.repeat(16))
  for (const payload of payloads) {
    try {
      state.take(readPayload(payload))
    } catch {
      continue
    }
  }
  state.work(Infinity)
  return snapshotOf(state)
}

import * as A from '@automerge/automerge'
import { newState } from '../src/content/editor.js'

/** A feed's id. */
export const feed = (n) => `${n}`.repeat(32)

/** An Automerge change of any shape, under an actor of `from`. */
export function forge(from, change) {
  const bytes = A.encodeChange({
    actor: `ff00000000${from}`,
    seq: 1,
    time: 0,
    message: null,
    deps: [],
    ...change,
  })
  return { feed: from, bytes, hash: A.decodeChange(bytes).hash }
}

/** Hands a state some changes, as one entry each. */
export function deliver(state, changes, target = '') {
  for (const { feed, bytes } of changes)
    state.take({ stamp: { author: 'did', feed, time: 0 }, records: [], changes: [{ target, bytes }] })
  state.work(Infinity)
  return state
}

/** A document's state that is given each batch of changes in turn. */
export function stateOf(...batches) {
  const state = newState('doc', feed(9))
  for (const batch of batches) deliver(state, batch)
  return state
}

import { newState } from '../../src/data/snapshot.js'
import { deliver, feed } from './forgery.js'

/** A document's state that is given each batch of changes in turn. */
export function stateOf(...batches) {
  const state = newState('doc', feed(9))
  for (const batch of batches) deliver(state, batch)
  return state
}

import type { ItemChange } from '../../api/collection.js'
import type { Unsubscribe } from '../../api/values.js'
import { report } from '../../base/signal.js'
import { sameValue } from '../../base/values/encoding.js'
import type { CollectionState } from '../../data/collection/collection-state.js'
import type { Terms } from '../../data/terms.js'
import type { Housed } from '../openings/part-opening.js'
import type { SpaceBench } from '../spaces/bench.js'

/** Calls `listener` with each change of an item, in order, once the edit or arrival that made it is whole. */
export function followChanges(
  opening: Housed,
  terms: Terms,
  listener: (change: ItemChange<unknown>) => void,
): Unsubscribe {
  const due: ItemChange<unknown>[] = []
  let isTelling = false
  let stopNoting = (): void => {}

  function note(bench: SpaceBench): void {
    stopNoting()
    stopNoting = (bench.state as CollectionState).changes.on(({ id, by, ...stored }) => {
      const change = { id, before: terms.show(stored.before), after: terms.show(stored.after) }
      const local = by?.feed === bench.space.feed.id
      if (bench.ready && !(terms.lens && sameValue(change.before, change.after)))
        due.push(Object.freeze({ ...change, author: by?.author ?? null, local }) as ItemChange<unknown>)
    })
  }

  /** What the listener writes in its turn is told after what was due already. */
  function tell(): void {
    if (isTelling) return
    isTelling = true
    for (const change of due) {
      try {
        listener(change)
      } catch (error) {
        report(error)
      }
    }
    due.length = 0
    isTelling = false
  }

  if (opening.bench) note(opening.bench)
  const stops = [opening.bound.on(note), opening.changed.on(tell), () => (stopNoting(), (due.length = 0))]
  return () => stops.forEach((stop) => stop())
}

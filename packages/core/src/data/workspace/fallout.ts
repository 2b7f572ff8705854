import { hashOf, outlineOf } from '../../base/outline.js'
import { batchOf, type Batch } from '../../base/payload.js'
import type { Chapter, Section } from './directory.js'
import { labelOf } from './part.js'

/**
 * Which of some sections cannot show, because they build on what a rule has left out of their part: on one of its
 * changes, or on an item that only it added. It reads outlines, and builds nothing.
 */
export function strandedAmong(
  { part, generation, sections, refused }: Chapter,
  among: readonly Section[],
): Section[] {
  if (among.length === 0) return []
  const label = labelOf(part, generation)
  const batches = refused.flatMap((payload) => {
    const plain = batchOf(payload)?.changes.find(({ target }) => target === label)?.bytes
    return (plain && batchOf({ id: payload.id, stamp: payload.stamp, plain })) ?? []
  })
  const startsIn = (batch: Batch | null): unknown[] =>
    batch?.records.flatMap(([kind, id]) => (kind === 'add' || kind === 'put' ? [id] : [])) ?? []
  const lacking = new Set(batches.flatMap(({ changes }) => changes.map(({ bytes }) => hashOf(bytes))))
  const unstarted = new Set(batches.flatMap(startsIn))
  for (const section of unstarted.size > 0 ? sections : [])
    for (const id of startsIn(batchOf(section))) unstarted.delete(id)
  return among.filter((section) => {
    const { size } = lacking
    for (const { target, bytes } of batchOf(section)?.changes ?? [])
      if (unstarted.has(target) || outlineOf(bytes)?.deps.some((hash) => lacking.has(hash)))
        lacking.add(hashOf(bytes))
    return lacking.size > size
  })
}

import type { EntryFacts, SpaceWatch, VoidFacts } from '@kith/core/inspection'
import { h, type Child } from '../dom.js'
import type { Scene } from '../place.js'
import { bytes, deedOf, when, who, whyVoid } from '../words.js'
import { badge, dim, finding, line, note, paged } from './pieces.js'

/** One entry: what it does, and who wrote it when. */
export const entry = (one: EntryFacts): Child => [
  line(
    h('span', {}, deedOf(one)),
    !one.stands && badge('bad', 'void'),
    one.stands && !one.isHeld && badge('plain', 'only here'),
  ),
  line(
    h('b', { title: one.author.did }, who(one.author)),
    dim(`${when(one.time)} · ${bytes(one.bytes)}`),
    h('code', { class: 'dim', title: one.hash }, one.hash.slice(0, 8)),
  ),
]

/** A space's log, the last to arrive first. */
export const history = (scene: Scene, watch: SpaceWatch): Child => [
  watch.hasFloor && note('Older edits have given way to a checkpoint, and are not listed.'),
  paged(scene, 'history', (from) => watch.history(from), entry, 'Nothing has been written yet.'),
]

/** The entries that do not count, each with why. */
export function voids(scene: Scene, watch: SpaceWatch): Child {
  const row = (one: VoidFacts): Child => [entry(one.entry), finding('bad', whyVoid(one.cause))]
  return paged(scene, 'void', (from) => watch.voids(from), row, 'No entry is void or refused.')
}

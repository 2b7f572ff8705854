import fc from 'fast-check'
import { ACTS, stepOf, UPSETS } from '../scenario.js'

export const WRITES = { write: 12, transact: 6, put: 4, look: 3, deletePart: 1, cheat: 3, backdate: 3 }
export const RANKS = { demote: 5, promote: 3 }

/** Half the lives draw from only a few moves: races with a demotion, a former admin's tricks, caches, and deletions. */
const MOODS = [
  ...Array(5).fill({ ...ACTS, ...UPSETS, ...WRITES, ...RANKS, edit: 2, restart: 4 }),
  { write: 8, transact: 4, put: 1, demote: 4, promote: 2, remove: 1, cut: 3, heal: 2, restart: 2 },
  { write: 12, transact: 6, demote: 2, look: 1, restart: 1 },
  { write: 6, backdate: 5, cheat: 3, demote: 4, promote: 2, remove: 1, cut: 1, heal: 1, restart: 2 },
  { write: 8, look: 3, demote: 3, promote: 2, restart: 6, wait: 1, cut: 2, heal: 2, split: 1 },
  { write: 5, transact: 3, put: 6, deletePart: 3, demote: 1, cut: 3, heal: 2, restart: 2 },
]

/** A life of a workspace. Release 1 has no part in it. */
export const workspaceScenarioOf = (moods) =>
  fc.record({
    seed: fc.noShrink(fc.nat()),
    kind: fc.constant('workspace'),
    shuffle: fc.constantFrom(false, false, true),
    guests: fc.array(
      fc.constantFrom(
        'admin',
        'admin',
        'admin',
        'admin',
        'writer',
        'writer',
        'protégé',
        'reader',
        'stranger',
        'twin',
      ),
      { minLength: 2, maxLength: 4 },
    ),
    old: fc.constant(0),
    steps: fc.oneof(
      ...moods.map((mood) => fc.array(stepOf(mood), { minLength: 8, maxLength: 30, size: 'max' })),
    ),
  })

export const workspaceScenario = workspaceScenarioOf(MOODS)

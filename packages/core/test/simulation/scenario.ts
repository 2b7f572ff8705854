import fc from 'fast-check'

export const ACTS = { edit: 8, grant: 5, invite: 4, accept: 6, remove: 8, close: 1, leave: 2 }
export const UPSETS = {
  cut: 6,
  heal: 3,
  sleep: 2,
  wake: 2,
  wait: 3,
  split: 1,
  restart: 1,
  clock: 1,
  backUp: 1,
  goBack: 1,
  lose: 1,
}

/** Some stories need several rare moves and little else, so half the lives draw from only a few. */
const MOODS = [
  ...Array(3).fill({ ...ACTS, ...UPSETS }),
  { invite: 2, grant: 2, accept: 4, edit: 2, sleep: 4, wake: 1, wait: 2, clock: 1 },
  { invite: 1, grant: 3, accept: 3, edit: 3, leave: 3, cut: 1, heal: 2, wait: 1 },
  { remove: 4, grant: 4, accept: 3, edit: 4, close: 1, invite: 1, heal: 3, lose: 2 },
]

const pick = fc.nat(59)
export const stepOf = (weights) =>
  fc.record({
    does: fc.constantFrom(...Object.entries(weights).flatMap(([does, n]) => Array(n).fill(does))),
    who: pick,
    whom: pick,
    role: fc.constantFrom('writer', 'admin', 'reader'),
    flags: fc.nat(63),
    // Whether the device has been offline since before the last step, and whether the act is about someone whom
    // the last call was about, or by.
    apart: fc.constantFrom(false, false, true),
    about: fc.constantFrom('anyone', 'the same', 'the caller'),
    // How many frames get through before the next step.
    frames: fc.constantFrom('all', 'all', 'all', 0, 2, 6),
  })

/** A life of a space: who starts in which role, and what everyone then does. */
export const scenarioOf = (moods) =>
  fc.record({
    seed: fc.noShrink(fc.nat()),
    kind: fc.constantFrom('collection', 'doc'),
    shuffle: fc.constantFrom(false, false, true),
    // A `twin` is a second device of the person before. A `protégé` is a writer whom the last admin lets in.
    guests: fc.array(
      fc.constantFrom(
        'admin',
        'admin',
        'admin',
        'writer',
        'protégé',
        'reader',
        'stranger',
        'stranger',
        'twin',
      ),
      { minLength: 2, maxLength: 5 },
    ),
    // A bit for each device that runs release 1.
    old: fc.oneof({ arbitrary: fc.constant(0), weight: 3 }, { arbitrary: fc.nat(63), weight: 1 }),
    steps: fc.oneof(
      ...moods.map((mood) => fc.array(stepOf(mood), { minLength: 6, maxLength: 30, size: 'max' })),
    ),
  })

export const scenario = scenarioOf(MOODS)

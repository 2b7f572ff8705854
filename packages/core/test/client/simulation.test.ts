import { afterEach, expect, it, vi } from 'vitest'
import { newCheckpointTally } from '../simulation/checkpoints/oracle.js'
import { newTally } from '../simulation/oracle.js'
import { RULES } from '../simulation/rules.js'
import { checkpointLifeOf, lifeOf, search, simulate, workspaceLifeOf } from '../simulation/simulate.js'
import stories from '../simulation/stories.json'
import { newWorkspaceTally } from '../simulation/workspace/oracle.js'

const RUNS = 240
const WORKSPACE_RUNS = 100
const CHECKPOINT_RUNS = 120

afterEach(() => void vi.restoreAllMocks())

it(`keeps its promises through ${RUNS} random lives of a space`, { timeout: 1_800_000 }, async () => {
  const tally = newTally()
  const { failure } = await search({ runs: RUNS, seed: 1, tally })
  if (failure) throw failure.error
  // A check that no run reaches proves nothing.
  for (const [name, count] of Object.entries(tally)) expect(count, name).toBeGreaterThan(0)
})

it(
  `keeps its promises through ${WORKSPACE_RUNS} random lives of a workspace`,
  { timeout: 1_800_000 },
  async () => {
    const tally = newWorkspaceTally()
    const { failure } = await search({ runs: WORKSPACE_RUNS, seed: 1, tally, lives: workspaceLifeOf })
    if (failure) throw failure.error
    for (const [name, count] of Object.entries(tally)) expect(count, name).toBeGreaterThan(0)
  },
)

it(
  `keeps its promises through ${CHECKPOINT_RUNS} random lives with checkpoints`,
  { timeout: 1_800_000 },
  async () => {
    const tally = newCheckpointTally()
    const { failure } = await search({ runs: CHECKPOINT_RUNS, seed: 1, tally, lives: checkpointLifeOf })
    if (failure) throw failure.error
    const { floors, takenOnTrust, indexed, wentBack, refilled, named, copied, demoted } = tally
    expect(
      Math.min(floors, takenOnTrust, indexed, wentBack, refilled, named, copied, demoted),
    ).toBeGreaterThan(0)
  },
)

it.each([
  ['one part of a transaction builds on a write that loses its rights', [337, 352, 443]],
  ["an admin's write builds on one that loses its rights", [306, 366]],
  ['an edit is lost after one that counts as newer has been copied', [152, 307, 346, 432, 503]],
  ['an edit stands only by a cut that is voided after its author is shut out', [416]],
])('keeps them in a workspace when %s', async (_, seeds) => {
  for (const { plan, server } of seeds.map(workspaceLifeOf)) await simulate(plan, server)
})

it.each([
  ['a device restarts with a checkpoint above its floor, and unsent edits between them', [897, 1004, 1037]],
  ['edits are lost with two generations of a part at once', [778, 1486]],
  ['a refilled relay has a checkpoint that is not after the floor', [2074]],
  ['a relay has lost the entries behind a checkpoint that is void', [1870]],
  ['the chunks of a refilled checkpoint come late', [144]],
  ['only its author, who is now a reader, has an edit that a refilled relay lacks', [282]],
])('keeps them with checkpoints when %s', async (_, seeds) => {
  for (const { plan, server } of seeds.map(checkpointLifeOf)) await simulate(plan, server)
})

// Lives that are too rare for a short run to meet.
it.each([
  ["an edit stands only by another's, which is voided after its author is shut out", [12612809, 12614822]],
  [
    "a leaver's second device makes calls offline, and they come back with a lesser role",
    [12608080, 12609930, 12612462],
  ],
  ['someone is caught, and their lesser role is carried over', [12610416, 12614463]],
  ['a relay of release 1 revokes someone who has left', [12607269, 12610514]],
  [
    'a key is left with a lost device, a grant is refused, or release 1 removes someone who has expired',
    [12610968, 12616300, 12617819],
  ],
  ['release 1 is shut out with an edit that was held up, or an acceptance is refused', [20001222, 20001512]],
  ['release 1 gives an earlier role back while it also removes that person', [30000977]],
])('keeps them when %s', async (_, seeds) => {
  for (const { plan, server } of seeds.map(lifeOf)) await simulate(plan, server)
})

// When a story no longer shows its rule, `npm run simulate -- rules` searches for another, and shrinks it.
it('finds that release 1 breaks them', async () => {
  const { plan, server } = stories['release 1']
  await expect(simulate(plan, server, { isAllOld: true })).rejects.toThrow(/^Promise [456] is broken/)
  await simulate({ ...plan, old: 0 }, server)
})

it.each(Object.keys(RULES))('finds them broken without the rule: %s', async (rule) => {
  const { plan, server } = stories[rule]
  await simulate(plan, server)
  RULES[rule]()
  await expect(simulate(plan, server)).rejects.toThrow(/^Promise \d is broken/)
})

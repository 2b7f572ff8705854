import { afterEach, expect, it, vi } from 'vitest'
import { newTally } from '../simulation/oracle.js'
import { RULES } from '../simulation/rules.js'
import { search, simulate } from '../simulation/simulate.js'
import stories from '../simulation/stories.json'

const RUNS = 240

afterEach(() => void vi.restoreAllMocks())

it(`keeps its promises through ${RUNS} random lives of a space`, { timeout: 1_800_000 }, async () => {
  const tally = newTally()
  const { failure } = await search({ runs: RUNS, seed: 1, tally })
  if (failure) throw failure.error
  // A check that no run reaches proves nothing.
  for (const [name, count] of Object.entries(tally)) expect(count, name).toBeGreaterThan(0)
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

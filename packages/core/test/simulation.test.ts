import fc from 'fast-check'
import { expect, it } from 'vitest'
import { SERVERS } from './network.js'
import { newTally, scenario, simulate } from './simulation.js'

// `npm run simulate` sets these.
const numRuns = Number(process.env.KITH_RUNS ?? 160)
const seed = Number(process.env.KITH_SEED ?? 1)

it.each(SERVERS)(
  `keeps its promises through ${numRuns} random lives of a space, with the server %s (seed ${seed})`,
  async (server) => {
    const tally = newTally()
    const property = fc.asyncProperty(scenario, (plan) => simulate(plan, server, tally))
    await fc.assert(property, { numRuns, seed })
    if (process.env.KITH_RUNS) console.log(server, tally)
    // A check that no run reaches proves nothing.
    if (numRuns >= 100)
      for (const [name, count] of Object.entries(tally)) expect(count, name).toBeGreaterThan(0)
  },
  600_000 + numRuns * 5000,
)

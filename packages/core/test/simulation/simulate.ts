import fc from 'fast-check'
import { Life } from './life.js'
import { newTally, Oracle } from './oracle.js'
import { scenario } from './scenario.js'

/** Plays one scenario. If a promise is broken, it throws with the story. With `isAllOld`, everyone runs release 1. */
export async function simulate(plan, server, { tally = newTally(), isAllOld = false } = {}) {
  const life = new Life(isAllOld ? { ...plan, old: 63 } : plan, server)
  try {
    await life.start()
    for (const step of plan.steps) await life.play(step)
    await life.end(!isAllOld)
    await new Oracle(life, server, isAllOld, tally).check()
  } catch (error) {
    error.message += `\n\nThrough the server "${server}":\n${life.story.map((line) => `  - ${line}`).join('\n')}`
    throw error
  } finally {
    await life.world.close()
  }
}

/** Plays random scenarios until one fails, and shrinks that. Gives how many it played, and the failure if there is one. */
export async function search(server, { runs, seed, minutes = Infinity, ...options }) {
  const deadline = performance.now() + minutes * 60_000
  let [played, hasFailed] = [0, false]
  const property = fc.asyncProperty(scenario, async (plan) => {
    if (!hasFailed && performance.now() > deadline) return
    if (!hasFailed) played++
    await simulate(plan, server, options).catch((error) => ((hasFailed = true), Promise.reject(error)))
  })
  const { failed, counterexample, errorInstance } = await fc.check(property, {
    numRuns: runs,
    seed,
    unbiased: true,
  })
  return { played, failure: failed ? { plan: counterexample[0], error: errorInstance } : null }
}

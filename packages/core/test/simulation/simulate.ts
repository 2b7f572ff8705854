import fc from 'fast-check'
import { checkCheckpoints, isBeyondRepair, newCheckpointTally } from './checkpoints/oracle.js'
import { checkpointScenario } from './checkpoints/scenario.js'
import { Life } from './life.js'
import { Oracle, type newTally } from './oracle.js'
import { scenario } from './scenario.js'
import { WorkspaceLife } from './workspace/life.js'
import { WorkspaceOracle } from './workspace/oracle.js'
import { workspaceScenario } from './workspace/scenario.js'

interface Options {
  tally?: ReturnType<typeof newTally>
  isAllOld?: boolean
}

interface Search extends Options {
  runs: number
  seed: number
  minutes?: number
  /** Says what a seed stands for. */
  lives?(seed: number): { plan: any; server: string }
}

/** Plays one scenario. If a promise is broken, it throws with the story. With `isAllOld`, everyone runs release 1. */
export async function simulate(
  plan,
  server,
  { tally = newCheckpointTally(), isAllOld = false }: Options = {},
) {
  const [Lived, Judge] = plan.kind === 'workspace' ? [WorkspaceLife, WorkspaceOracle] : [Life, Oracle]
  const life = new Lived(isAllOld ? { ...plan, old: 63 } : plan, server)
  try {
    await life.start()
    for (const [at, step] of plan.steps.entries()) await life.play(step, plan.steps[at + 1])
    await life.end(!isAllOld)
    if (plan.hasCheckpoints && isBeyondRepair(life)) return
    if (plan.hasCheckpoints) checkCheckpoints(life, tally)
    await new Judge(life, server, isAllOld, tally).check()
  } catch (error) {
    error.message += `\n\nThrough the server "${server}":\n${life.story.map((line) => `  - ${line}`).join('\n')}`
    throw error
  } finally {
    await life.world.close()
  }
}

const SERVERS = ['relay', 'unchecked', 'relay', 'unchecked', 'old relay']

/** The scenario, and the kind of server, that a seed stands for. */
export const lifeOf = (seed: number) => ({
  plan: fc.sample(scenario, { seed, numRuns: 1, unbiased: true })[0],
  server: SERVERS[seed % SERVERS.length],
})

/** The same for a workspace, which has seeds of its own. */
export const workspaceLifeOf = (seed: number) => ({
  plan: fc.sample(workspaceScenario, { seed, numRuns: 1, unbiased: true })[0],
  server: SERVERS[seed % 2],
})

/** The same for a life with checkpoints. */
export function checkpointLifeOf(seed: number) {
  const [plan] = fc.sample(checkpointScenario, { seed, numRuns: 1, unbiased: true })
  // Release 1 cannot be refilled from a checkpoint, nor start from one.
  const mayBeOld =
    plan.kind !== 'workspace' && !plan.steps.some(({ does }) => does === 'wipe' || does === 'goBack')
  if (!mayBeOld) plan.old = 0
  return {
    plan,
    server: ['relay', 'unchecked', 'relay', 'relay', mayBeOld ? 'old relay' : 'relay'][seed % 5],
  }
}

/** The scenarios that are one step simpler than this one. */
function* simpler(plan) {
  const { steps, guests } = plan
  if (steps.length > 3) yield { ...plan, steps: steps.slice(0, steps.length / 2) }
  for (const size of [4, 1])
    for (let at = 0; at < steps.length; at += size) yield { ...plan, steps: steps.toSpliced(at, size) }
  if (guests.length > 1) yield { ...plan, guests: guests.slice(0, -1) }
  if (plan.old) yield { ...plan, old: 0 }
  if (plan.shuffle) yield { ...plan, shuffle: false }
  for (const [at, step] of steps.entries())
    for (const [field, plain] of Object.entries({ frames: 'all', apart: false, flags: 0 }))
      if (step[field] !== plain) yield { ...plan, steps: steps.with(at, { ...step, [field]: plain }) }
}

/** Plays the lives of seeds from `seed` up until one fails, and shrinks that. Gives how many it played, and any failure. */
export async function search({ runs, seed, minutes = Infinity, tally, isAllOld, lives = lifeOf }: Search) {
  const deadline = performance.now() + minutes * 60_000
  let played = 0
  while (played < runs && performance.now() < deadline) {
    const life = lives(seed + played++)
    const faultOf = (plan, counts?) =>
      simulate(plan, life.server, { tally: counts, isAllOld }).catch((error) => error)
    let { plan } = life
    let error = await faultOf(plan, tally)
    if (!error) continue
    const promise = error.message.slice(0, 'Promise 0'.length)
    // It goes round the simpler scenarios, and stops once a whole round has failed no more.
    for (let at = 0, tried = 0, options = [...simpler(plan)]; tried < options.length;) {
      const next = options[at % options.length]
      const fault = await faultOf(next)
      if (fault?.message.startsWith(promise) && fault.check === error.check)
        [plan, error, options, tried] = [next, fault, [...simpler(next)], 0]
      else [at, tried] = [at + 1, tried + 1]
    }
    return { played, failure: { seed: seed + played - 1, server: life.server, plan, error } }
  }
  return { played, failure: null }
}

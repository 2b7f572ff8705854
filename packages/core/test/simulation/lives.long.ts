// What `npm run simulate` plays.
import { readFileSync, writeFileSync } from 'node:fs'
import { afterEach, expect, it, vi } from 'vitest'
import { newCheckpointTally } from './checkpoints/oracle.js'
import { Broken, newTally } from './oracle.js'
import { RULES } from './rules.js'
import { checkpointLifeOf, lifeOf, search, simulate, workspaceLifeOf } from './simulate.js'
import { newWorkspaceTally } from './workspace/oracle.js'

const { task, ...limits } = JSON.parse(process.env.KITH_SIMULATE)
const STORIES = new URL('stories.json', import.meta.url)

afterEach(() => void vi.restoreAllMocks())

const KINDS = [
  { kind: 'spaces', lives: lifeOf, tally: newTally() },
  { kind: 'workspaces', lives: workspaceLifeOf, tally: newWorkspaceTally() },
  { kind: 'checkpoints', lives: checkpointLifeOf, tally: newCheckpointTally() },
].filter(({ kind }) => task === 'lives' || task === kind)

if (task !== 'rules') {
  it.each(KINDS)('keeps its promises in $kind', async ({ kind, lives, tally }) => {
    const minutes = limits.minutes / KINDS.length
    const { played, failure } = await search({ ...limits, minutes, lives, tally })
    console.log(`Played ${played} lives of ${kind} from seed ${limits.seed}.`, tally)
    if (failure)
      throw new Error(`Seed ${failure.seed}: ${failure.error.message}\n\n${JSON.stringify(failure.plan)}`)
  })
} else {
  it.each([['release 1', () => {}], ...Object.entries(RULES)])('%s', async (rule, takeOut) => {
    takeOut()
    const { played, failure } = await search({ ...limits, isAllOld: rule === 'release 1' })
    expect(failure?.error, `a failure in ${played} lives`).toBeInstanceOf(Broken)
    vi.restoreAllMocks()
    await simulate({ ...failure.plan, ...(rule === 'release 1' && { old: 0 }) }, failure.server)
    console.log(`Found in life ${played}. ${failure.error.message}`)
    const stories = {
      ...JSON.parse(readFileSync(STORIES, 'utf8')),
      [rule]: { server: failure.server, plan: failure.plan },
    }
    writeFileSync(STORIES, JSON.stringify(stories))
  })
}

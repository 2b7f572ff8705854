// Plays many more random lives of a space than the test suite does. See CONTRIBUTING.md.
// Usage: npm run simulate -- [spaces | workspaces | checkpoints] [runs] [seed] [minutes]
//        npm run simulate -- rules [part of a rule's name] [seed]
import { randomInt } from 'node:crypto'
import { fail, tool } from './run.mjs'

const FOLDER = 'packages/core/test/simulation'

const args = process.argv.slice(2)
const kind = ['spaces', 'workspaces', 'checkpoints'].includes(args[0]) ? args.shift() : null
const task = kind ?? (args[0] === 'rules' ? 'rules' : 'lives')
const [only = ''] = task === 'rules' ? args.splice(0, 2, '20000').slice(1) : []
const [runs = '100000', seed = String(randomInt(2 ** 30)), minutes = '60'] = args
if (![runs, seed, minutes].every((text) => /^\d{1,10}$/.test(text)) || +runs < 1 || +minutes < 1) {
  console.error(
    'Usage: npm run simulate -- [spaces | workspaces | checkpoints] [runs] [seed] [minutes], in whole numbers',
  )
  console.error("       npm run simulate -- rules [part of a rule's name] [seed]")
  process.exit(2)
}
if (task !== 'rules')
  console.log(`To repeat this: npm run simulate -- ${kind ? `${kind} ` : ''}${runs} ${seed} ${minutes}`)
process.env.KITH_SIMULATE = JSON.stringify({ task, runs: +runs, seed: +seed, minutes: +minutes })
try {
  await tool('vitest', 'run', `--config=${FOLDER}/vitest.config.ts`, `--testNamePattern=${only || '.'}`)
  if (task === 'rules') await tool('prettier', '--write', `${FOLDER}/stories.json`)
} catch (error) {
  fail(error)
}

// Plays many more random lives of a space than the test suite does, through each kind of server.
// Usage: npm run simulate -- [runs] [seed]
import { randomInt } from 'node:crypto'
import { fail, tool } from './run.mjs'

const [runs = '2000', seed = String(randomInt(2 ** 31))] = process.argv.slice(2)
if (!/^[1-9]\d{0,4}$/.test(runs) || !/^\d{1,10}$/.test(seed)) {
  console.error('Usage: npm run simulate -- [runs, 1 to 99999] [seed, a whole number]')
  process.exit(2)
}
console.log(`To repeat this: npm run simulate -- ${runs} ${seed}`)
Object.assign(process.env, { KITH_RUNS: runs, KITH_SEED: seed })
await tool('vitest', 'run', 'packages/core/test/simulation.test.ts').catch(fail)

// Puts load on relay processes over loopback, and prints the figures.
// Usage: npm run load -- [--postgres] [throughput | latency | reopen | connections | spaces | oversized | file]…
import { bundle } from './bundle.mjs'
import { installPostgres } from './postgres.mjs'
import { handOver } from './run.mjs'

if (process.argv.includes('--postgres')) installPostgres()
const bundles = [await bundle('packages/relay/test/load.ts'), await bundle('packages/cli/src/main.ts')]
try {
  await handOver(bundles[0].file, bundles[1].file, ...process.argv.slice(2))
} finally {
  for (const { remove } of bundles) remove()
}

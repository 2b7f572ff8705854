// Installs and builds what the benchmark needs, runs it, and prints the table. See README.md beside this file.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fail, npm, root } from '../scripts/run.mjs'
import { install, turbo } from '../scripts/workspace.mjs'
import { readOptions } from './src/options.mjs'

const folder = join(root, 'bench')
const packagesIn = (file) => JSON.parse(readFileSync(join(folder, file), 'utf8')).packages

function hasPeers() {
  if (!existsSync(join(folder, 'node_modules/.package-lock.json'))) return false
  const installed = packagesIn('node_modules/.package-lock.json')
  return Object.entries(packagesIn('package-lock.json')).every(
    ([path, wanted]) => !path || wanted.optional || installed[path]?.version === wanted.version,
  )
}

const options = readOptions(process.argv.slice(2))
try {
  if (options.build) {
    await install()
    await turbo('build', '--filter=./packages/cli')
  }
  // `npm ci` refuses the lock file, which lacks some of the optional native builds that Jazz names.
  if (!hasPeers()) await npm('install', '--no-save', '--prefix=bench', '--legacy-peer-deps')
  const { measure } = await import('./src/schedule.mjs')
  const { report, writeReport } = await import('./src/report.mjs')
  const outcome = await measure(options)
  const text = await report(outcome, options)
  console.log(text)
  if (outcome.failures.length > 0) {
    console.error(`Failed: ${outcome.failures.join(', ')}.${options.write ? ' Nothing was written.' : ''}`)
    process.exitCode = 1
  } else if (options.write) await writeReport(text)
} catch (error) {
  fail(error)
}

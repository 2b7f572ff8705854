// Every check, in order, stopping at the first that fails. `npm test -- lint unit` runs only those named,
// after the install.
import { enginesReport, otherEngines } from './engines.mjs'
import { fail, node, tool } from './run.mjs'
import { install, turbo } from './workspace.mjs'

const steps = [
  ['install', install],
  // Compiling the packages is also their type check.
  ['build', () => turbo('build')],
  ['check', () => turbo('check')],
  ['types', () => tool('typescript', '-p', 'test/bindings')],
  ['api', () => node('scripts/api.mjs')],
  ['size', () => node('scripts/size.mjs')],
  ['format', () => tool('prettier', '--check', '.')],
  ['lint', () => tool('eslint', '--max-warnings=0', '.')],
  ['browsers', () => node('scripts/chromium.mjs').then(otherEngines)],
  ['unit', () => tool('vitest', 'run')],
  ['e2e', () => tool('@playwright/test', 'test')],
  ['examples', () => node('scripts/examples.mjs')],
  ['publishing', () => node('scripts/publishing.mjs')],
  ['installs', () => tool('@playwright/test', 'test', '--config=test/install')],
]

const names = steps.map(([name]) => name)
const asked = process.argv.slice(2)
const unknown = asked.find((name) => !names.includes(name))
if (unknown !== undefined) {
  console.error(`There is no step named "${unknown}". The steps are: ${names.join(', ')}.`)
  process.exit(2)
}
const chosen = steps.filter(([name]) => asked.length === 0 || name === 'install' || asked.includes(name))

const since = (start) => `${((performance.now() - start) / 1000).toFixed(1)} s`

for (const [name, step] of chosen) {
  console.log(`\n▶ ${name}`)
  const start = performance.now()
  try {
    await step()
  } catch (error) {
    console.error(`✗ ${name} (${since(start)})`)
    fail(error)
  }
  console.log(`✓ ${name} (${since(start)})`)
}
console.log(`\nPassed in ${since(0)}: ${chosen.map(([name]) => name).join(', ')}.`)
const hasRunBrowsers = chosen.some(([name]) => name === 'e2e')
console.log(hasRunBrowsers ? enginesReport(['Chromium', ...otherEngines()]) : 'The e2e step did not run.')

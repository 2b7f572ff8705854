// Every check, stopping at the first that fails. `npm test -- lint unit` runs only those named, after the install.
import { enginesReport, otherEngines } from './engines.mjs'
import { fail, node, tool } from './run.mjs'
import { install, turbo } from './workspace.mjs'

/** Stages run in order. The steps of one stage only read the build and each fill one core, so two run at a time. */
const stages = [
  { install },
  // Compiling the packages is also their type check.
  { build: () => turbo('build') },
  {
    browsers: () => node('scripts/browsers.mjs'),
    examples: () => node('scripts/examples.mjs'),
    links: () => node('scripts/links.mjs'),
    format: () => tool('prettier', '--check', '.'),
    lint: () => tool('eslint', '--max-warnings=0', '.'),
    rooms: () => node('scripts/rooms.mjs'),
    // Without `--only`, Turbo would write the build again from its cache, under the steps that read it.
    check: () => turbo('check', ...(isChosen('build') ? ['--only'] : [])),
    publishing: () => node('scripts/publishing.mjs'),
    types: () => tool('typescript', '-p', 'test/bindings'),
    api: () => node('scripts/api.mjs'),
    size: () => node('scripts/size.mjs'),
  },
  { unit: () => tool('vitest', 'run') },
  { e2e: () => tool('@playwright/test', 'test') },
  { installs: () => tool('@playwright/test', 'test', '--config=test/install') },
]

const names = stages.flatMap(Object.keys)
const asked = process.argv.slice(2)
const unknown = asked.find((name) => !names.includes(name))
if (unknown !== undefined) {
  console.error(`There is no step named "${unknown}". The steps are: ${names.join(', ')}.`)
  process.exit(2)
}
const isChosen = (name) => asked.length === 0 || name === 'install' || asked.includes(name)

const since = (start) => `${((performance.now() - start) / 1000).toFixed(1)} s`
const failures = []

async function work(queue) {
  while (queue.length > 0 && failures.length === 0) {
    const [name, step] = queue.shift()
    console.log(`\n▶ ${name}`)
    const start = performance.now()
    try {
      await step()
      console.log(`✓ ${name} (${since(start)})`)
    } catch (error) {
      failures.push({ error, line: `✗ ${name} (${since(start)})` })
    }
  }
}

for (const stage of stages) {
  const queue = Object.entries(stage).filter(([name]) => isChosen(name))
  await Promise.all([work(queue), work(queue)])
}
for (const { line } of failures) console.error(line)
if (failures.length > 0) fail(failures[0].error)

console.log(`\nPassed in ${since(0)}: ${names.filter(isChosen).join(', ')}.`)
console.log(isChosen('e2e') ? enginesReport(['Chromium', ...otherEngines()]) : 'The e2e step did not run.')

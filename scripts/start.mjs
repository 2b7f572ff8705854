// Installs, builds, then serves an app and a relay on one port.
// Usage: node scripts/start.mjs <todo | notes> [options of `kith relay`]
import { fail, handOver } from './run.mjs'
import { install, turbo } from './workspace.mjs'

const apps = new Map([
  ['todo', { site: 'apps/todo/build', store: '.kith/relay', port: '3030' }],
  ['notes', { site: 'apps/notes/dist', store: '.kith/notes', port: '3031' }],
])

const [name = 'todo', ...extra] = process.argv.slice(2)
const app = apps.get(name)
if (!app) {
  console.error(`There is no app named "${name}". Choose ${[...apps.keys()].join(' or ')}.`)
  process.exit(2)
}

const defaults = Object.entries({
  '--static': app.site,
  '--store': app.store,
  '--port': process.env.PORT?.trim() || app.port,
  '--host': process.env.HOST?.trim() || '127.0.0.1',
}).filter(([option]) => !extra.some((arg) => arg.split('=')[0] === option))

try {
  await install()
  await turbo('build', '--filter=./packages/cli', `--filter=./apps/${name}`)
  await handOver('packages/cli/dist/main.js', 'relay', ...defaults.flat(), ...extra)
} catch (error) {
  fail(error)
}

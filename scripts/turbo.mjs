// Runs Turbo with its telemetry and update checks off, which a line in package.json cannot do on every shell.
import { fail, tool } from './run.mjs'

await tool('turbo', ...process.argv.slice(2)).catch(fail)

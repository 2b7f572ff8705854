#!/usr/bin/env node
import { readFileSync } from 'node:fs'
import { ExitError } from './exit.js'
import { UsageError } from './flags.js'
import { oneLine } from './terminal.js'

interface Command {
  summary: string
  /** Loaded on demand, so that no command pays for another's dependencies. */
  load(): Promise<{ run(args: string[]): Promise<void> }>
}

const COMMANDS = new Map<string, Command>([
  [
    'relay',
    { summary: 'Run a relay, and serve an app beside it', load: () => import('./commands/relay.js') },
  ],
  [
    'store',
    { summary: "Measure, purge from or copy a relay's store", load: () => import('./commands/store.js') },
  ],
  [
    'fetch',
    { summary: 'Print a document or collection, or back it up', load: () => import('./commands/fetch.js') },
  ],
  ['inspect', { summary: 'Explain a token, link or backup', load: () => import('./commands/inspect.js') }],
])

const HELP = `Usage: kith <command> [options]

${[...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(10)}${summary}`).join('\n')}

kith <command> --help lists a command's options, and kith --version prints the version.`

async function main([name, ...args]: string[]): Promise<void> {
  if (name === '-v' || [name, ...args].includes('--version')) {
    return console.log(JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).version)
  }
  if (name === 'help' && args.length > 0) return main([args[0], '--help'])
  if (name === undefined || ['help', '--help', '-h'].includes(name)) return console.log(HELP)
  const command = COMMANDS.get(name)
  // What was typed is not repeated: it may be an invite link.
  if (!command) throw new UsageError(`The first word must be a command: ${[...COMMANDS.keys()].join(', ')}.`)
  await (await command.load()).run(args)
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(`kith: ${oneLine(error instanceof Error ? error.message : String(error))}`)
  process.exitCode = error instanceof ExitError ? error.exitCode : error instanceof UsageError ? 2 : 1
})

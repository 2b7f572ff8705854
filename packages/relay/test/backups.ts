import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { postgresFolder } from '../../../scripts/postgres.mjs'
import type { Postgres } from './postgres.js'
import { tempFolder } from './setup.js'

const page = readFileSync(new URL('../../../docs/relay.md', import.meta.url), 'utf8')

/** Runs the lines of the relay's manual that start with one of these programs, just as they stand there. */
function follow(heading: string, programs: string[], cwd: string, env: object): void {
  const block = /```sh\n([^]*?)```/.exec(page.slice(page.indexOf(heading)))![1]
  const lines = block.split('\n').filter((line) => programs.some((program) => line.startsWith(program)))
  if (lines.length === 0) throw new Error(`The manual has no such command after "${heading}".`)
  const PATH = postgresFolder() + delimiter + process.env.PATH
  execFileSync('sh', ['-ec', lines.join('\n')], { cwd, env: { ...process.env, ...env, PATH } })
}

/** Backs a store up by the manual's recipe, and gives the function that restores it to a new store by the other. */
export function backUp(store: string, postgres: Postgres): () => Promise<string> {
  const [cwd, isPostgres] = [tempFolder(), store.startsWith('postgres')]
  follow('### Backup and restore', [isPostgres ? 'pg_dump' : 'sqlite3'], cwd, { KITH_STORE: store })
  return async () => {
    const KITH_STORE = isPostgres ? await postgres.database() : join(tempFolder(), 'restored')
    follow('To restore,', [isPostgres ? 'pg_restore' : 'mkdir'], cwd, { KITH_STORE })
    return KITH_STORE
  }
}

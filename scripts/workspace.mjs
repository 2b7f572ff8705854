// Brings a clone to a state in which it runs: installed, then built.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { npm, root, tool } from './run.mjs'

const lockFile = join(root, 'package-lock.json')
// npm writes this record of what it installed last, so an interrupted first install leaves none.
const installedFile = join(root, 'node_modules', '.package-lock.json')

const packagesIn = (file) => JSON.parse(readFileSync(file, 'utf8')).packages

function matchesLockFile() {
  const installed = packagesIn(installedFile)
  return Object.entries(packagesIn(lockFile))
    .filter(([path]) => path.includes('node_modules/'))
    .every(([path, wanted]) => {
      const found = installed[path]
      return found ? found.version === wanted.version : wanted.optional
    })
}

/** Installs what the lock file lists, unless that is already there. The lock file is never changed. */
export async function install() {
  if (!existsSync(installedFile)) await npm('ci', '--include=dev')
  else if (!matchesLockFile()) await npm('install', '--include=dev', '--no-save')
}

/** Runs a task in the workspaces that have it, printing only the output of those that fail. */
export function turbo(task, ...args) {
  return tool('turbo', 'run', task, '--output-logs=errors-only', ...args)
}

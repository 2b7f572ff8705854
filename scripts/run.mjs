// Runs the workspace's tools. Only Node's own modules are used, since nothing may be installed yet.
import { spawn } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { constants } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** The repository's folder, in which every command runs. */
export const root = fileURLToPath(new URL('..', import.meta.url))

const noCallsHome = {
  TURBO_TELEMETRY_DISABLED: '1',
  TURBO_NO_UPDATE_NOTIFIER: '1',
  npm_config_update_notifier: 'false',
}
const signals = ['SIGINT', 'SIGTERM', 'SIGHUP']

// npm starts us through `sh`, which on Debian dies of a signal without passing it on. So we take the loss of
// that parent as the signal, or stopping `npm start` would leave the relay holding its port.
if (process.env.npm_lifecycle_script?.startsWith('node scripts/')) {
  const parent = process.ppid
  const watch = setInterval(() => {
    if (process.ppid === parent) return
    clearInterval(watch)
    process.kill(process.pid, 'SIGTERM')
  }, 100).unref()
}

/** A command that failed or was interrupted. It has already printed its own account. */
class CommandError extends Error {
  constructor(message, exitCode) {
    super(message)
    this.exitCode = exitCode
  }
}

/** Runs a command on our terminal and passes signals on to it. Resolves to its exit code and our signal. */
function launch(command, args, options) {
  return new Promise((resolve, reject) => {
    const env = { ...process.env, ...noCallsHome }
    const child = spawn(command, args, { cwd: root, stdio: 'inherit', env, ...options })
    let interruption
    const forward = (signal) => child.kill((interruption = signal))
    for (const signal of signals) process.on(signal, forward)
    child.on('error', (error) => reject(new CommandError(`Could not run ${command}: ${error.message}`, 1)))
    child.on('close', (code, killedBy) => {
      for (const signal of signals) process.off(signal, forward)
      resolve({ code: code ?? 128 + constants.signals[killedBy], interruption })
    })
  })
}

/** An interrupted command fails even if it exits with 0, so that nothing runs after it. */
async function run(label, command, args, options) {
  const { code, interruption } = await launch(command, args, options)
  if (interruption) throw new CommandError(`${label} was interrupted.`, 128 + constants.signals[interruption])
  if (code !== 0) throw new CommandError(`${label} failed with exit code ${code}.`, code)
}

/** Runs a script with this Node, and rejects if it fails. */
export function node(script, ...args) {
  return run(script, process.execPath, [script, ...args])
}

/** Runs a script with this Node as our last act: its exit code becomes ours. */
export async function handOver(script, ...args) {
  process.exitCode = (await launch(process.execPath, [script, ...args])).code
}

/** Runs the first command of an installed package, such as `eslint`, and rejects if it fails. */
export function tool(name, ...args) {
  const folder = join(root, 'node_modules', name)
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const script = typeof bin === 'string' ? bin : Object.values(bin)[0]
  return run(name, process.execPath, [join(folder, script), ...args])
}

/** Runs npm, and rejects if it fails. */
export function npm(...args) {
  const cli = process.env.npm_execpath
  if (cli?.endsWith('npm-cli.js')) return run('npm', process.execPath, [cli, ...args])
  // On Windows npm is a batch file, which only a shell can start.
  return run('npm', 'npm', args, { shell: process.platform === 'win32' })
}

/** Ends the process after a failure: one line for a failed command, the whole error for anything else. */
export function fail(error) {
  console.error(error instanceof CommandError ? error.message : error)
  process.exit(error.exitCode ?? 1)
}

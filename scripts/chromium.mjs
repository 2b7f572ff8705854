// Finds Chromium for the browser tests, or installs it. Run directly, it prints the path.
import { spawnSync } from 'node:child_process'
import { existsSync, realpathSync } from 'node:fs'
import { createRequire } from 'node:module'
import { delimiter, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

const require = createRequire(import.meta.url)
const windows = process.platform === 'win32'
const names = ['chromium', 'chromium-browser', 'google-chrome-stable', 'google-chrome', 'chrome']

/**
 * Flags that keep Chromium's traffic on loopback: no other name or address resolves. Names under `.test`
 * lead to 127.0.0.1, which gives a test an insecure origin. There is no `--disable-features`, because it
 * would replace Playwright's list.
 */
export const chromiumArgs = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-domain-reliability',
  '--disable-sync',
  '--no-pings',
  '--no-proxy-server',
  '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1, EXCLUDE ::1',
]

// Being there is not enough: Ubuntu's `chromium-browser` may be a stub, and a download may lack libraries.
// On Windows, `--version` would open a window.
function works(path) {
  return existsSync(path) && (windows || spawnSync(path, ['--version'], { timeout: 60_000 }).status === 0)
}

function onPath(name) {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  return folders.map((folder) => join(folder, windows ? `${name}.exe` : name))
}

function find() {
  const system = names.flatMap(onPath).find(works)
  return system ?? [require('@playwright/test').chromium.executablePath()].find(works)
}

// Installers print to standard error, so that standard output holds only the path.
function succeeds(command, ...args) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
  return spawnSync(command, args, { stdio: ['ignore', 2, 2], env }).status === 0
}

function installWithPlaywright() {
  const cli = require.resolve('@playwright/test/cli')
  return succeeds(process.execPath, cli, 'install', '--no-shell', 'chromium') ? find() : undefined
}

function installWithApt() {
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) return undefined
  // One unreachable source fails the update, though the others may still have Chromium.
  succeeds('apt-get', 'update')
  return succeeds('apt-get', 'install', '-y', '--no-install-recommends', 'chromium') ? find() : undefined
}

function locate() {
  const setting = process.env.KITH_CHROMIUM?.trim()
  if (setting) {
    const path = [...onPath(setting), resolve(setting)].find(works)
    if (!path) throw new Error(`KITH_CHROMIUM is "${setting}", which does not run: correct it or unset it.`)
    return path
  }
  const path = find() ?? installWithPlaywright() ?? installWithApt()
  if (!path)
    throw new Error('Could not find or install Chromium: install it, or set KITH_CHROMIUM to its path.')
  return path
}

let located

/**
 * The path of a Chromium that runs: `KITH_CHROMIUM`, one on PATH, Playwright's own, or a new install.
 * @returns {string}
 */
export function chromiumPath() {
  return (located ??= locate())
}

/** Options for Playwright's `chromium.launch` and `launchPersistentContext`. */
export function launchOptions() {
  return { executablePath: chromiumPath(), args: [...chromiumArgs] }
}

const script = process.argv[1]
if (script && existsSync(script) && realpathSync(script) === fileURLToPath(import.meta.url)) {
  try {
    console.log(chromiumPath())
  } catch (error) {
    console.error(error.message)
    process.exitCode = 1
  }
}

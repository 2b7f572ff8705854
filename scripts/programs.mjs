// Finds programs on this machine, and installs Debian's.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** Where a program would be, in a folder. */
export const inFolder = (folder, name) => join(folder, process.platform === 'win32' ? `${name}.exe` : name)

/** Where a program would be, in each folder of PATH. */
export function onPath(name) {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  return folders.map((folder) => inFolder(folder, name))
}

/** Whether a program runs. Being there is not enough: Ubuntu's browsers may be stubs, and a download may lack libraries. */
export function works(path) {
  if (!existsSync(path)) return false
  // On Windows, a browser's `--version` would open a window.
  return process.platform === 'win32' || spawnSync(path, ['--version'], { timeout: 60_000 }).status === 0
}

/** Runs an installer. It prints to standard error, which leaves standard output to the caller. */
export function succeeds(command, ...args) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
  return spawnSync(command, args, { stdio: ['ignore', 2, 2], env }).status === 0
}

/** Whether this is root on Debian. */
export const canInstallWithApt = () => process.getuid?.() === 0 && existsSync('/etc/debian_version')

/** Installs Debian's packages. False if that fails, or this is not root on Debian. */
export function installWithApt(packages) {
  if (!canInstallWithApt()) return false
  // One unreachable source fails the update, though the others may still have the packages.
  succeeds('apt-get', '-qq', 'update')
  const options = ['-qq', '--no-install-recommends', '-o=DPkg::Lock::Timeout=300', '-o=Dpkg::Use-Pty=0']
  return succeeds('apt-get', 'install', ...options, ...packages)
}

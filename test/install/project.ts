// New projects outside the checkout, and the programs that run in them.
import { execFile, spawn, type ChildProcessWithoutNullStreams } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { promisify, stripVTControlCharacters } from 'node:util'
import { root } from '../../scripts/run.mjs'

// npm tells its scripts about the checkout, which a user's shell knows nothing of.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|command|config_local_prefix)|INIT_CWD|FORCE_COLOR)/.test(name),
  ),
)
const locked = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8')).packages

/** The versions of these tools that the checkout has. */
export const versionsOf = (...names: string[]): Record<string, string> =>
  Object.fromEntries(names.map((name) => [name, locked[`node_modules/${name}`].version]))

/** A temporary folder and the servers started in it. */
export class Sandbox {
  readonly folder = mkdtempSync(join(tmpdir(), 'kith-install-'))
  /** The relay that apps are given. */
  sync = ''
  readonly #stops: (() => Promise<unknown>)[] = []
  readonly #lasting: (() => Promise<unknown>)[] = []

  /** Runs a command to its end, and gives what it printed. */
  async run(cwd: string, command: string, ...args: string[]): Promise<string> {
    const options = { cwd, env: { ...env, VITE_SYNC: this.sync }, timeout: 540_000 }
    return (await promisify(execFile)(command, args, options)).stdout.trim()
  }

  /** Copies one of the apps beside this file, and installs its dependencies. */
  async project(name: string, manifest: object): Promise<string> {
    const folder = join(this.folder, name)
    cpSync(join(root, 'test/install', name), folder, { recursive: true })
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ name: 'app', type: 'module', ...manifest }))
    await this.run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund')
    return folder
  }

  /** A git repository of the checkout's sources as they are now, committed or not. */
  async repository(): Promise<string> {
    const folder = join(this.folder, 'repository')
    const made = /^(node_modules|dist|build|test-results|\.(git|turbo|svelte-kit|kith))$/
    cpSync(root, folder, {
      recursive: true,
      filter: (path) => join(path, '/') === root || !made.test(basename(path)),
    })
    const git = (...args: string[]) =>
      this.run(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args)
    await git('init', '--initial-branch=main')
    await git('add', '.')
    await git('commit', '--quiet', '--no-gpg-sign', '--message=Sources')
    return folder
  }

  /** Starts a Node program, and gives the `host:port` that it prints. */
  serve(cwd: string, args: string[], more: object = {}): Promise<string> {
    const child = spawn(process.execPath, args, { cwd, env: { ...env, VITE_SYNC: this.sync, ...more } })
    return this.#addressOf(child, () => child.kill('SIGKILL'))
  }

  /** The same for a command line, whose processes are all stopped together. */
  shell(cwd: string, line: string): Promise<string> {
    const child = spawn('sh', ['-c', line], { cwd, env, detached: true })
    return this.#addressOf(child, () => child.exitCode ?? process.kill(-child.pid!, 'SIGKILL'))
  }

  #addressOf(child: ChildProcessWithoutNullStreams, kill: () => unknown): Promise<string> {
    const exited = once(child, 'exit')
    this.#stops.push(() => (kill(), exited))
    let printed = ''
    return new Promise((resolve, reject) => {
      void exited.then(() => reject(new Error(`${child.spawnargs.join(' ')} has stopped:\n${printed}`)))
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (chunk) => {
          printed += stripVTControlCharacters(String(chunk))
          const address = /(127\.0\.0\.1:[1-9]\d*)\D/.exec(printed)?.[1]
          if (address) resolve(address)
        })
      }
    })
  }

  /** Starts Vite's dev server, or builds and previews. */
  async vite(cwd: string, mode: 'dev' | 'build', ...options: string[]): Promise<string> {
    const vite = 'node_modules/vite/bin/vite.js'
    if (mode === 'build') await this.run(cwd, process.execPath, vite, 'build', ...options)
    return this.serve(cwd, [
      vite,
      mode === 'dev' ? 'dev' : 'preview',
      '--host=127.0.0.1',
      '--port=0',
      ...options,
    ])
  }

  /** Starts the installed `kith relay`, for the apps to sync through. */
  async relay(cwd: string, ...args: string[]): Promise<string> {
    const address = await this.serve(cwd, ['node_modules/.bin/kith', 'relay', '--port=0', ...args])
    this.sync = `ws://${address}`
    this.#lasting.push(...this.#stops.splice(-1))
    return address
  }

  /** Stops all but the relay. Two dev servers cannot share an app's folder. */
  async stopApps(): Promise<void> {
    await Promise.all(this.#stops.splice(0).map((stop) => stop()))
  }

  async remove(): Promise<void> {
    await Promise.all([this.stopApps(), ...this.#lasting.map((stop) => stop())])
    rmSync(this.folder, { recursive: true, force: true })
  }
}

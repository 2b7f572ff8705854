// Playwright drives only its own builds of Firefox and WebKit. The system's speak WebDriver, so these tests do too.
import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process'
import { once } from 'node:events'

/** The WebDriver commands that the tests use, with the parameters that the standard gives them. */
export type Command = 'navigate' | 'execute' | 'actions' | 'newWindow' | 'window' | 'switchTo' | 'closeWindow'

/** A browser with a new profile. */
export interface Driver {
  /** What a further page opens in. */
  opens: 'tab' | 'window'
  send(command: Command, parameters?: object): Promise<unknown>
}

/** Starts a browser whose files go in `folder`. */
export type Launch = (folder: string, programs: Programs) => Promise<Driver>

/** The programs that a test has started. Each has a process group, so that its children end with it. */
export class Programs {
  readonly #running = new Map<ChildProcess, Promise<unknown>>()
  readonly #kill = (): void => {
    for (const { pid } of this.#running.keys()) {
      try {
        process.kill(-pid!, 'SIGKILL')
      } catch {
        // The whole group has ended already.
      }
    }
  }

  constructor() {
    process.on('exit', this.#kill)
  }

  /** Starts a program. `printed` waits for a match in its output, and rejects if it ends first. */
  start(command: string, args: string[], env: SpawnOptions['env'] = {}) {
    const child = spawn(command, args, {
      detached: true,
      env: { ...process.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    })
    const ended = once(child, 'exit')
    this.#running.set(
      child,
      ended.catch(() => {}),
    )
    let output = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
    const printed = (pattern: RegExp) =>
      new Promise<string>((resolve, reject) => {
        child.stdout.on('data', () => {
          const match = pattern.exec(output)
          if (match) resolve(match[1])
        })
        ended.then(() => reject(new Error(`${command} has stopped:\n${output}`)), reject)
      })
    return { printed }
  }

  async stop(): Promise<void> {
    this.#kill()
    process.off('exit', this.#kill)
    await Promise.all(this.#running.values())
  }
}

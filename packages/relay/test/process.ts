import { spawn, type ChildProcess } from 'node:child_process'

/** How a process ended, and all that it printed. */
export interface Ending {
  code: number | null
  stdout: string
  stderr: string
}

/** A run of the `kith` command. */
export interface Run {
  child: ChildProcess
  ended: Promise<Ending>
  /** Resolves once a relay has printed its address, and rejects if the process ends first. */
  listening(): Promise<{ url: string; metricsUrl: string | undefined }>
  kill(signal?: NodeJS.Signals): Promise<Ending>
}

/** Starts `main`, which `scripts/bundle.mjs` has made of the command's sources. */
export function runKith(main: string, args: string[], options: { cwd?: string; env?: object } = {}): Run {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('KITH_'))
  const env = { ...Object.fromEntries(inherited), ...options.env }
  const child = spawn(process.execPath, [main, ...args], { cwd: options.cwd, env })
  let [stdout, stderr] = ['', '']
  child.stderr.on('data', (text) => (stderr += text))
  const line = new Promise((resolve) => {
    child.stdout.on('data', (text) => (stdout += text).includes('\n') && resolve(null))
  })
  const ended = new Promise<Ending>((resolve) =>
    child.on('close', (code) => resolve({ code, stdout, stderr })),
  )
  return {
    child,
    ended,
    async listening() {
      await Promise.race([line, ended])
      const url = /ws:\/\/\S+/.exec(stdout)?.[0]
      if (!url) throw new Error(`The relay did not start: ${stderr}`)
      return { url, metricsUrl: /http:\S+\/metrics/.exec(stdout)?.[0] }
    },
    kill(signal = 'SIGKILL') {
      child.kill(signal)
      return ended
    },
  }
}

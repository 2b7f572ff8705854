// Starts the child processes. Each ends by itself if its parent goes.
import { fork } from 'node:child_process'

const PATIENCE_MS = 15 * 60_000

function start(script, input) {
  // A child's output goes to standard error, so that standard output holds only the table.
  const child = fork(new URL(script, import.meta.url), {
    execArgv: ['--expose-gc'],
    env: { ...process.env, NODE_ENV: 'production' },
    stdio: ['ignore', 2, 2, 'ipc'],
  })
  const ended = new Promise((resolve) => child.once('close', (code, signal) => resolve(signal ?? code)))
  const stop = () => (child.kill('SIGKILL'), ended)
  process.setMaxListeners(0).once('exit', stop)
  ended.then(() => process.off('exit', stop))

  function ask(message) {
    let timer
    return new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`No answer in ${PATIENCE_MS / 1000} s.`)), PATIENCE_MS)
      ended.then((how) => reject(new Error(`The process ended (${how}) without an answer.`)))
      child.once('message', resolve).send(message, (error) => error && reject(error))
    }).finally(() => clearTimeout(timer))
  }
  return { first: ask(input), ask, stop }
}

/** Runs one job in a fresh process, and gives its figures. */
export async function runJob(job) {
  const { first, stop } = start('./job.mjs', job)
  try {
    return await first
  } finally {
    await stop()
  }
}

/** Starts a side's server on loopback, in a fresh process, storing in `folder`. `how` is for its function in server.mjs. */
export async function startServer(side, folder, how = {}) {
  const { first, ask, stop } = start('./server.mjs', { side, folder, how })
  return {
    url: await first,
    did: () => ask({ call: 'did' }),
    peer: (url) => ask({ call: 'peer', url }),
    /** The CPU time of all its threads so far, in ms. */
    cpu: () => ask({ call: 'cpu' }),
    /** Its resident size after garbage collection, in MB. */
    resident: () => ask({ call: 'resident' }),
    watchHolds: () => ask({ call: 'watchHolds' }),
    /** Its longest turn since `watchHolds`, in ms: of `cpu` time, and by the `clock`. */
    longestHold: () => ask({ call: 'longestHold' }),
    startProfile: (name) => ask({ call: 'startProfile', name }),
    endProfile: () => ask({ call: 'endProfile' }),
    stop,
  }
}

/** Starts a process for guests of the relay at `url`. `see` and `close` are about the one who joined last. */
export async function startGuests(url, profile) {
  const { first, ask } = start('./guests.mjs', { call: 'start', url, profile })
  await first
  return {
    join: (link) => ask({ call: 'join', link }),
    see: (title) => ask({ call: 'see', title }),
    close: () => ask({ call: 'close' }),
  }
}

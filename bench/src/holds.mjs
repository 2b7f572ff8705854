// How long a process goes without returning to its event loop.
import { existsSync, openSync, readSync } from 'node:fs'

const SCHEDULE = '/proc/thread-self/schedstat'
const schedule = existsSync(SCHEDULE) ? openSync(SCHEDULE) : null
const buffer = Buffer.alloc(64)

/** The CPU time of all the process's threads so far, in ms. */
export function processCpu() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/** The main thread's alone, where the system tells it. Asking for the process's brings that figure up to date. */
export function threadCpu() {
  const all = processCpu()
  if (schedule === null) return all
  return parseInt(buffer.latin1Slice(0, readSync(schedule, buffer, 0, buffer.length, 0))) / 1e6
}

/** Starts to watch. The function that it gives stops, and tells the longest turn in ms: of `cpu` time, and by the `clock`. */
export function watchHolds() {
  const longest = { cpu: 0, clock: 0 }
  let last = { cpu: threadCpu(), clock: performance.now() }
  function turn() {
    const now = { cpu: threadCpu(), clock: performance.now() }
    for (const name of ['cpu', 'clock']) longest[name] = Math.max(longest[name], now[name] - last[name])
    last = now
  }
  const timer = setInterval(turn, 1)
  return () => (clearInterval(timer), turn(), longest)
}

// Clocks and scales, the same for every side.
import { subscribe } from 'node:diagnostics_channel'
import { writeFileSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'

let profileName = null

/** Makes `timed` write CPU profiles whose paths start with `name`. */
export const profileTo = (name) => void (profileName = name)

/** Starts the profiler, if there is a `name`. The function that it gives writes `<name>.cpuprofile`. */
export async function startProfile(name) {
  if (!name) return async () => {}
  const { Session } = await import('node:inspector/promises')
  const session = new Session()
  session.connect()
  await session.post('Profiler.enable')
  await session.post('Profiler.setSamplingInterval', { interval: 200 })
  await session.post('Profiler.start')
  return async () => {
    writeFileSync(`${name}.cpuprofile`, JSON.stringify((await session.post('Profiler.stop')).profile))
    session.disconnect()
  }
}

/** Runs `work`, which gets a function for the ms so far. Gives the ms in all, beside the fields that it returns. */
export async function timed(work, suffix = '') {
  const endProfile = await startProfile(profileName && profileName + suffix)
  const start = performance.now()
  const result = await work(() => performance.now() - start)
  const ms = performance.now() - start
  await endProfile()
  return { ...result, ms }
}

/** Collects garbage, with pauses in which finalizers free what WebAssembly and buffers held. */
export async function collect() {
  for (let i = 0; i < 3; i++) {
    globalThis.gc()
    await setTimeout(30)
  }
}

/** The MB in use: the JavaScript heap, and `external`, which holds ArrayBuffers and WebAssembly memory. */
export async function memory() {
  await collect()
  const { heapUsed, external } = process.memoryUsage()
  return (heapUsed + external) / 1e6
}

/** Gives a function for the kB sent and received on the sockets that are dialled from now on. */
export function traffic() {
  const sockets = []
  subscribe('net.client.socket', ({ socket }) => sockets.push(socket))
  return () => {
    if (sockets.length === 0) throw new Error('No socket was seen.')
    return sockets.reduce((sum, { bytesRead, bytesWritten }) => sum + bytesRead + bytesWritten, 0) / 1000
  }
}

/** The value below which a share `q` of `values` lies, interpolated. */
export function quantile(values, q) {
  const sorted = values.toSorted((a, b) => a - b)
  const at = (sorted.length - 1) * q
  return sorted[Math.floor(at)] + (sorted[Math.ceil(at)] - sorted[Math.floor(at)]) * (at % 1)
}

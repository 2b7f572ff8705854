// The measurements of a server, driven alike for every side. Each starts a fresh server with an empty store.
import { deepStrictEqual } from 'node:assert'
import { setTimeout } from 'node:timers/promises'
import { todos } from './data.mjs'
import { quantile, timed } from './meter.mjs'
import { startServer } from './processes.mjs'

/**
 * Gives the delay from one client's edit until another shows it, and the server's CPU time for each edit.
 * `connect(url, onValue, server)` joins two clients on one document, and gives the function that writes a value.
 */
export async function measureLatency({ side, folder, n, profile }, connect) {
  const server = await startServer(side, folder)
  const [sent, delays] = [[], []]
  let arrived = () => {}
  const onValue = (value) => {
    // A value stands for those before it, which a side may have merged into one message.
    while (delays.length < value) delays.push(performance.now() - sent[delays.length])
    if (value === sent.length) arrived()
  }
  const write = await connect(server.url, onValue, server)

  async function send(count, gap) {
    const start = performance.now()
    for (let i = 1; i <= count; i++) {
      write(sent.push(performance.now()))
      await setTimeout(Math.max(0, start + i * gap - performance.now()))
    }
    if (delays.length < sent.length) await new Promise((resolve) => (arrived = resolve))
    // A server may save after it has forwarded.
    await setTimeout(250)
    deepStrictEqual(delays.length, sent.length)
    return { measured: delays.slice(-count) }
  }

  await send(3 * n, 5)
  await server.startProfile(profile && `${profile}-relay`)
  const before = await server.cpu()
  const { measured } = await timed(() => send(n, 50))
  const cpu = ((await server.cpu()) - before) / n
  await server.endProfile()
  return { median: quantile(measured, 0.5), p95: quantile(measured, 0.95), cpu }
}

/**
 * Gives the growth of the server's resident size for 1,000 documents that two connected clients hold.
 * `connect(url)` gives a function that makes a document of each value on one client, and reads them on the other.
 */
export async function measureServerMemory({ side, folder, n, how }, connect) {
  const server = await startServer(side, folder, how)
  const pass = await connect(server.url)
  async function residentAfter(values) {
    // In steps, so that the figure is what documents cost, and not what a burst does.
    for (let i = 0; i < values.length; i += 50) {
      const step = values.slice(i, i + 50)
      deepStrictEqual(JSON.parse(JSON.stringify(await pass(step))), step)
    }
    await setTimeout(500)
    return server.resident()
  }
  const before = await residentAfter(todos(10))
  return { mb: (((await residentAfter(todos(n))) - before) * 1000) / n }
}

// The scenarios of `npm run load`. Each gets a fresh relay process, its heap capped, and an empty store.
import { deepStrictEqual, ok } from 'node:assert'
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { cpus, loadavg, tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { keyPair } from '@kith/auth'
import { sha256, START, toHex, type Cursor, type Entry } from '@kith/log'
import { Author } from './author.js'
import { startPostgres } from './postgres.js'
import { runKith } from './process.js'
import { RawClient } from './raw-client.js'

interface Target {
  url: string
  /** Resident MB and CPU seconds of the relay process. */
  usage(): Promise<{ mb: number; cpu: number }>
  restart(): Promise<void>
}

const round = (value: number, digits = 0): string =>
  value.toLocaleString('en', { maximumFractionDigits: digits })
const times = <T>(length: number, make: (index: number) => T): T[] =>
  Array.from({ length }, (_, i) => make(i))

async function store(client: RawClient, space: string, entries: Entry[]): Promise<Cursor> {
  const answer = await client.push(space, entries)
  ok(answer.type === 'ack' && answer.refused.length === 0, JSON.stringify(answer))
  return answer.cursor
}

async function upload(client: RawClient, owner: Author): Promise<Cursor> {
  client.send({ type: 'open', spaces: [{ space: owner.space, cursor: START }] })
  return store(client, owner.space, owner.entries)
}

/** A client that keeps only the answers to its requests. */
async function pusher(url: string, identity = keyPair()): Promise<RawClient> {
  const client = await RawClient.connect(url, identity)
  client.onMessage = ({ type }) => type === 'entries' || type === 'denied'
  return client
}

async function inParallel(width: number, count: number, work: (index: number) => Promise<unknown>) {
  let next = 0
  await Promise.all(
    times(width, async () => {
      while (next < count) await work(next++)
    }),
  )
}

const SCENARIOS: Record<string, (relay: Target) => Promise<void>> = {
  async throughput(relay) {
    for (const [batch, pushes] of [
      [50, 250],
      [1, 2500],
    ]) {
      const owners = times(4, () => Author.create())
      const clients = await Promise.all(owners.map(({ identity }) => pusher(relay.url, identity)))
      await Promise.all(owners.map((owner, i) => upload(clients[i], owner)))
      const work = owners.map((owner) =>
        times(pushes, () => times(batch, () => owner.write(randomBytes(100)))),
      )
      const [before, start] = [await relay.usage(), performance.now()]
      await Promise.all(
        owners.map(({ space }, i) => inParallel(16, pushes, (n) => store(clients[i], space, work[i][n]))),
      )
      const [seconds, total] = [(performance.now() - start) / 1000, 4 * pushes * batch]
      const cpu = ((await relay.usage()).cpu - before.cpu) / total
      console.log(
        `  pushes of ${batch}: ${round(total / seconds)} entries/s, ${round(cpu * 1e6)} µs of CPU each`,
      )
    }
  },

  async latency(relay) {
    const owner = Author.create()
    const [member] = owner.grant('reader')
    const [writer, reader] = [
      await pusher(relay.url, owner.identity),
      await RawClient.connect(relay.url, member.identity),
    ]
    await upload(writer, owner)
    await reader.download(owner.space)
    // Past the compiler's warm-up, as a relay in service is.
    for (let i = 0; i < 3000; i++) {
      await Promise.all([store(writer, owner.space, [owner.write()]), reader.next('entries')])
    }
    const [delays, before] = [[] as number[], await relay.usage()]
    for (const entry of times(200, () => owner.write(randomBytes(100)))) {
      const start = performance.now()
      await Promise.all([
        store(writer, owner.space, [entry]),
        reader.next('entries').then(() => delays.push(performance.now() - start)),
        setTimeout(50),
      ])
    }
    const cpu = ((await relay.usage()).cpu - before.cpu) / 200
    const [median, p95] = [100, 190].map((rank) => round(delays.sort((a, b) => a - b)[rank], 2))
    console.log(
      `  20 edits/s to a peer: median ${median} ms, p95 ${p95} ms, ${round(cpu * 1000, 2)} ms of CPU each`,
    )
  },

  async reopen(relay) {
    const identity = keyPair()
    const owners = times(1000, () => Author.create(identity))
    for (const owner of owners) void [owner.grant('writer'), owner.rotate(), owner.write()]
    const first = await pusher(relay.url, identity)
    const spaces: { space: string; cursor: Cursor }[] = []
    await inParallel(32, 1000, async (i) =>
      spaces.push({ space: owners[i].space, cursor: await upload(first, owners[i]) }),
    )
    await relay.restart()
    for (const cache of ['after a restart', 'again']) {
      const client = await RawClient.connect(relay.url, identity)
      const [before, start] = [await relay.usage(), performance.now()]
      client.send({ type: 'open', spaces })
      for (const _ of spaces) deepStrictEqual((await client.next('entries')).entries, [])
      const ms = round(performance.now() - start)
      console.log(
        `  1,000 spaces in one frame, ${cache}: ${ms} ms, +${round((await relay.usage()).mb - before.mb)} MB`,
      )
      await client.close()
    }
  },

  async connections(relay) {
    const owner = Author.create()
    const [member] = owner.grant('reader')
    const writer = await pusher(relay.url, owner.identity)
    await upload(writer, owner)
    const clients: RawClient[] = []
    await inParallel(50, 2000, async () => {
      const client = await RawClient.connect(relay.url, member.identity)
      await client.download(owner.space)
      clients.push(client)
    })
    const start = performance.now()
    await Promise.all([
      store(writer, owner.space, [owner.write()]),
      ...clients.map((one) => one.next('entries')),
    ])
    const ms = round(performance.now() - start)
    console.log(
      `  2,000 connections held: ${round((await relay.usage()).mb)} MB; an edit reaches all in ${ms} ms`,
    )
  },

  async spaces(relay) {
    const sizes: number[] = []
    for (let step = 0; step < 10; step++) {
      const identity = keyPair()
      const client = await pusher(relay.url, identity)
      await inParallel(16, 10_000, async () => {
        const owner = Author.create(identity)
        owner.write(randomBytes(1000))
        await upload(client, owner)
        client.send({ type: 'close', space: owner.space })
      })
      sizes.push((await relay.usage()).mb)
    }
    console.log(
      `  100,000 spaces passed through, MB after each 10,000: ${sizes.map((mb) => round(mb)).join(' ')}`,
    )
    ok(Math.max(...sizes) < 250, 'The relay grew past 250 MB.')
  },

  async oversized(relay) {
    const huge = Buffer.alloc(300 * 2 ** 20)
    // With no mask the client sends the one buffer as it is, instead of a copy for each socket.
    const options = { generateMask: (mask: Buffer) => void mask.fill(0) }
    await inParallel(10, 20, async (i) => {
      const client = await (i % 2
        ? RawClient.dial(relay.url, options)
        : RawClient.connect(relay.url, keyPair(), options))
      client.ws.send(huge)
      await client.closed
    })
    const [owner, client] = [Author.create(), await pusher(relay.url)]
    client.send({ type: 'open', spaces: [{ space: owner.space, cursor: START }] })
    await inParallel(4, 20, async () => {
      const answer = await client.push(owner.space, [{ bytes: huge.subarray(0, 15 * 2 ** 20) }])
      ok(answer.type === 'failed' && answer.code === 'too-large')
    })
    await upload(await pusher(relay.url, owner.identity), owner)
    console.log(
      `  20 frames of 300 MiB and 20 entries of 15 MiB refused: ${round((await relay.usage()).mb)} MB`,
    )
  },

  async file(relay) {
    const owner = Author.create()
    const { space } = owner
    const client = await pusher(relay.url, owner.identity)
    await upload(client, owner)
    const [hashes, start] = [[] as string[], performance.now()]
    let peak = 0
    await inParallel(4, 300, async (i) => {
      const data = randomBytes(2 ** 20)
      hashes[i] = toHex(sha256(data))
      deepStrictEqual((await client.request({ type: 'putChunk', space, data })).type, 'missing')
      if (i % 20 === 0) peak = Math.max(peak, (await relay.usage()).mb)
    })
    await inParallel(300, 300, async (i) => {
      const answer = await client.request({ type: 'getChunk', space, hash: hashes[i] })
      ok(answer.type === 'chunk' && toHex(sha256(answer.data)) === hashes[i])
      if (i % 20 === 0) peak = Math.max(peak, (await relay.usage()).mb)
    })
    console.log(
      `  a 300 MiB file up and down: ${round((performance.now() - start) / 1000, 1)} s, at most ${round(peak)} MB`,
    )
  },
}

const [main, ...args] = process.argv.slice(2)
const asked = args.filter((arg) => arg !== '--postgres')
for (const name of asked)
  ok(Object.hasOwn(SCENARIOS, name), `Choose among ${Object.keys(SCENARIOS).join(', ')}.`)
const postgres = args.includes('--postgres') ? await startPostgres() : null
const machine = `${cpus().length} × ${cpus()[0]?.model}, load ${round(loadavg()[0], 1)}`
console.log(`${postgres ? 'PostgreSQL' : 'SQLite'}, Node ${process.versions.node}, ${machine}`)

try {
  for (const name of asked.length > 0 ? asked : Object.keys(SCENARIOS)) {
    const folder = mkdtempSync(join(tmpdir(), 'kith-load-'))
    const flags = ['--port=0', '--metrics-port=0', '--max-connections-per-address=unlimited']
    const env = {
      NODE_OPTIONS: '--max-old-space-size=256',
      KITH_STORE: (await postgres?.database()) ?? folder,
    }
    let run = runKith(main, ['relay', ...flags], { env })
    try {
      let { url, metricsUrl } = await run.listening()
      const target: Target = {
        get url() {
          return url
        },
        async usage() {
          const text = await (await fetch(metricsUrl!, { headers: { connection: 'close' } })).text()
          const read = (metric: string) => Number(new RegExp(`^process_${metric} (.*)`, 'm').exec(text)![1])
          return { mb: read('resident_memory_bytes') / 1e6, cpu: read('cpu_seconds_total') }
        },
        async restart() {
          await run.kill('SIGTERM')
          run = runKith(main, ['relay', ...flags], { env })
          ;({ url, metricsUrl } = await run.listening())
        },
      }
      console.log(`${name} (relay idle at ${round((await target.usage()).mb)} MB)`)
      await SCENARIOS[name](target)
    } finally {
      const { code, stderr } = await run.kill('SIGTERM')
      if (code !== 0) console.error(stderr)
      rmSync(folder, { recursive: true, force: true })
    }
  }
} finally {
  await postgres?.stop()
}

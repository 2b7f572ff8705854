import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { loadavg, tmpdir } from 'node:os'
import { join } from 'node:path'
import { root } from '../../scripts/run.mjs'
import { runJob, startServer } from './processes.mjs'
import { scaled, WORKS } from './works.mjs'

const RUNS = 5

/** Runs the chosen jobs, one process at a time. A failed run is recorded as `null`, and ends its job. */
export async function measure({ rows, sides, runs, scale, profile }) {
  const outcome = { results: {}, failures: [], load: loadavg()[0] }
  const start = performance.now()
  const scratch = mkdtempSync(join(tmpdir(), 'kith-bench-'))
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }))
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(130))
  const newFolder = () => mkdtempSync(join(scratch, 'job-'))
  const profiles = join(root, 'bench', 'profiles')
  if (profile) mkdirSync(profiles, { recursive: true })

  const [prepared, servers] = [new Map(), []]
  async function prepare(from) {
    const server = from.server ? await startServer(from.side, newFolder()) : null
    if (server) servers.push(server)
    const [url, folder] = [server?.url, newFolder()]
    return { url, ...(await runJob({ ...from, file: from.side, n: scaled(from.n, scale), url, folder })) }
  }

  async function run(row, job) {
    const key = JSON.stringify(job.from)
    if (key && !prepared.has(key)) prepared.set(key, prepare(job.from))
    return runJob({
      ...job,
      n: scaled(job.n, scale),
      scale,
      scratch,
      seed: await prepared.get(key),
      folder: newFolder(),
      profile: profile && job.side === 'kith' ? join(profiles, `${row}-${job.id}`) : null,
    })
  }

  try {
    for (const row of rows) {
      const jobs = WORKS[row].jobs.filter(({ side }) => sides.includes(side))
      const results = (outcome.results[row] = Object.fromEntries(jobs.map(({ id }) => [id, []])))
      for (let round = 0; round < (runs ?? RUNS); round++) {
        // The order alternates, so that no side always runs in another's wake.
        for (const job of round % 2 ? jobs.toReversed() : jobs) {
          if (round >= (runs ?? job.runs ?? RUNS) || results[job.id].includes(null)) continue
          const [name, began] = [`${row}/${job.id}`, performance.now()]
          const result = await run(row, job).catch((error) => {
            console.error(`${name}: ${error.message}`)
            outcome.failures.push(name)
            return null
          })
          results[job.id].push(result)
          console.error(`${name}, run ${round + 1}: ${((performance.now() - began) / 1000).toFixed(1)} s`)
        }
      }
    }
  } finally {
    await Promise.all(servers.map((server) => server.stop()))
  }
  return { ...outcome, seconds: (performance.now() - start) / 1000 }
}

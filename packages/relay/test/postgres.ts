import {
  execFile,
  execFileSync,
  spawn,
  spawnSync,
  type ChildProcessWithoutNullStreams,
} from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer, type AddressInfo } from 'node:net'
import { constants, tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import pg from 'pg'
import { postgresFolder } from '../../../scripts/postgres.mjs'

/** A real PostgreSQL on loopback. */
export interface Postgres {
  /** The URL of a new, empty database. */
  database(): Promise<string>
  /** Stops the server, runs `meanwhile`, and starts it again. */
  restart(meanwhile?: () => Promise<void>): Promise<void>
  stop(): Promise<void>
}

/** Runs one statement on a connection of its own. */
export async function sql(url: string, text: string): Promise<Record<string, unknown>[]> {
  const client = new pg.Client(url)
  await client.connect()
  try {
    return (await client.query(text)).rows
  } finally {
    await client.end()
  }
}

/** PostgreSQL refuses to run as root, so root runs it as `nobody`. */
function serverUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }))
  return { uid: id('-u'), gid: id('-g') }
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await new Promise((resolve) => probe.close(resolve))
  return port
}

/** Resolves once a server takes connections, and rejects with its log if it ends first. */
function ready(server: ChildProcessWithoutNullStreams): Promise<void> {
  return new Promise((resolve, reject) => {
    let log = ''
    server.on('error', reject).on('close', () => reject(new Error(`PostgreSQL did not start:\n${log}`)))
    server.stderr.on('data', function read(chunk) {
      if (!(log += chunk).includes('ready to accept connections')) return
      server.stderr.off('data', read).resume()
      resolve()
    })
  })
}

/** Runs `cleanUp` if this process ends, by itself or by a signal. Returns a function that cancels this. */
function atExit(cleanUp: () => void): () => void {
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
  const exit = (signal: NodeJS.Signals) => process.exit(128 + constants.signals[signal])
  process.on('exit', cleanUp)
  for (const signal of signals) process.on(signal, exit)
  return () => {
    process.off('exit', cleanUp)
    for (const signal of signals) process.off(signal, exit)
  }
}

/** Starts one in a temporary folder. It does not outlive this process. */
export async function startPostgres(): Promise<Postgres> {
  const programs = postgresFolder()
  const user = serverUser()
  const port = await freePort()
  const folder = mkdtempSync(join(tmpdir(), 'kith-postgres-'))
  // The log is read in English.
  const options = { ...user, cwd: folder, env: { ...process.env, LC_ALL: 'C', PGDATA: join(folder, 'data') } }
  const run = (name: string, ...args: string[]) => promisify(execFile)(join(programs, name), args, options)
  let closed: Promise<unknown>

  async function start() {
    const settings = [`--port=${port}`, '--listen_addresses=127.0.0.1', '--unix_socket_directories=']
    const server = spawn(join(programs, 'postgres'), settings, options)
    closed = new Promise((resolve) => server.on('close', resolve))
    await ready(server)
  }
  async function halt() {
    await run('pg_ctl', 'stop', '--mode=fast', '--no-wait')
    await closed
  }
  function discard() {
    cancel()
    spawnSync(join(programs, 'pg_ctl'), ['stop', '--mode=immediate'], options)
    rmSync(folder, { recursive: true, force: true })
  }
  const cancel = atExit(discard)

  try {
    writeFileSync(join(folder, 'password'), 'test-password')
    if (user) for (const path of [join(folder, 'password'), folder]) chownSync(path, user.uid, user.gid)
    const login = ['--username=kith', '--pwfile=password', '--auth=scram-sha-256']
    await run('initdb', ...login, '--encoding=UTF8', '--no-sync')
    await start()
  } catch (cause) {
    discard()
    const hint = user ? ' Under root it runs as "nobody", who must be able to reach both folders.' : ''
    throw new Error(`Could not start the PostgreSQL of ${programs} in ${folder}.${hint}`, { cause })
  }

  const base = `postgres://kith:test-password@127.0.0.1:${port}`
  let count = 0
  return {
    async database() {
      const name = `relay${count++}`
      await sql(`${base}/postgres`, `create database ${name}`)
      return `${base}/${name}`
    },
    async restart(meanwhile) {
      await halt()
      try {
        await meanwhile?.()
      } finally {
        await start()
      }
    },
    stop: () => halt().finally(discard),
  }
}

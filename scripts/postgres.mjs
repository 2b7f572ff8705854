// Finds PostgreSQL's server programs for the tests, or installs Debian's.
import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { canInstallWithApt, inFolder, installWithApt, onPath, works } from './programs.mjs'

const DEBIAN_VERSIONS = '/usr/lib/postgresql'
const DEBIAN_CLUSTERS = '/etc/postgresql'
const NO_CLUSTER = '/etc/postgresql-common/createcluster.d/kith-tests.conf'

const setting = () => process.env.KITH_POSTGRES?.trim()
const namesIn = (folder) => (existsSync(folder) ? readdirSync(folder) : [])

/** A client's install has some of PostgreSQL's programs, and `pg_config` too, but not all of these. */
const hasServer = (folder) => ['postgres', 'initdb', 'pg_ctl'].every((name) => works(inFolder(folder, name)))

function find() {
  const configured = spawnSync('pg_config', ['--bindir'], { encoding: 'utf8' }).stdout?.trim()
  const newestFirst = namesIn(DEBIAN_VERSIONS).sort((a, b) => parseFloat(b) - parseFloat(a))
  return [
    ...onPath('postgres').map((path) => resolve(dirname(path))),
    ...(configured ? [configured] : []),
    ...newestFirst.map((version) => join(DEBIAN_VERSIONS, version, 'bin')),
  ].find(hasServer)
}

/**
 * The folder of `postgres`, `initdb` and `pg_ctl`: `KITH_POSTGRES`, one on PATH, `pg_config`'s, or Debian's.
 * @returns {string}
 */
export function postgresFolder() {
  const chosen = setting()
  if (chosen) {
    if (hasServer(chosen)) return resolve(chosen)
    throw new Error(
      `KITH_POSTGRES is "${chosen}", which is no folder where postgres, initdb and pg_ctl run: correct it or unset it.`,
    )
  }
  const found = find()
  if (found) return found
  throw new Error(
    'Could not find a PostgreSQL server: install it (`apt-get install postgresql`, or `brew install postgresql`), ' +
      'or set KITH_POSTGRES to the folder of its initdb.',
  )
}

/** Installs Debian's server if there is none and this is root. No system cluster is created or started. */
export function installPostgres() {
  if (setting() || !canInstallWithApt() || find()) return
  // The package would start the clusters that an earlier install left behind, which is for their owner to decide.
  if (namesIn(DEBIAN_CLUSTERS).some((version) => namesIn(join(DEBIAN_CLUSTERS, version)).length > 0)) return
  mkdirSync(dirname(NO_CLUSTER), { recursive: true })
  writeFileSync(NO_CLUSTER, 'create_main_cluster = false\n')
  try {
    installWithApt(['postgresql'])
  } finally {
    rmSync(NO_CLUSTER, { force: true })
  }
}

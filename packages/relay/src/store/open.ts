import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { KithError } from '@kith/auth'
import { invalid, type Logger } from '../options.js'
import { reasonOf } from '../reason.js'
import { noStore, type Store } from './store.js'

/** Opens a folder, a PostgreSQL URL, or memory. Only the driver in use gets loaded. Left `asItIs`, it is neither made nor migrated. */
export async function openStore(
  location: string | undefined,
  logger: Logger,
  asItIs = false,
): Promise<Store> {
  const where = location?.trim()
  const isPostgres = /^postgres(ql)?:\/\//i.test(where ?? '')
  // A mistyped URL or a connection string must not become a folder named after its password.
  if (where === '' || (where && !isPostgres && /^[a-z][\w+.-]+:|:\/\/|password=/i.test(where))) {
    invalid('The store must be a folder or a postgres:// URL.')
  }
  try {
    if (isPostgres) return await (await import('./postgres.js')).PostgresStore.open(where!, logger, asItIs)
    if (asItIs && !existsSync(join(where!, 'relay.db'))) throw noStore()
    return new (await import('./sqlite.js')).SqliteStore(where, asItIs)
  } catch (error) {
    if (error instanceof KithError) throw error
    const name = isPostgres ? 'the PostgreSQL store' : `the store in ${where ?? 'memory'}`
    throw new KithError('storage', `Cannot open ${name}: ${reasonOf(error)}`)
  }
}

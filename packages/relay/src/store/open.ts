import { KithError } from '@kith/auth'
import { invalid, type Logger } from '../options.js'
import { reasonOf } from '../reason.js'
import type { Store } from './store.js'

/** Opens a folder, a PostgreSQL URL, or memory. Only the driver in use gets loaded. */
export async function openStore(location: string | undefined, logger: Logger): Promise<Store> {
  const where = location?.trim()
  const isPostgres = /^postgres(ql)?:\/\//i.test(where ?? '')
  // A mistyped URL or a connection string must not become a folder named after its password.
  if (where === '' || (where && !isPostgres && /^[a-z][\w+.-]+:|:\/\/|password=/i.test(where))) {
    invalid('The store must be a folder or a postgres:// URL.')
  }
  try {
    if (isPostgres) return await (await import('./postgres.js')).PostgresStore.open(where!, logger)
    return new (await import('./sqlite.js')).SqliteStore(where)
  } catch (error) {
    if (error instanceof KithError) throw error
    const name = isPostgres ? 'the PostgreSQL store' : `the store in ${where ?? 'memory'}`
    throw new KithError('storage', `Cannot open ${name}: ${reasonOf(error)}`)
  }
}

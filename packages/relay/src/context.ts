import { KithError } from '@kith/auth'
import type { Logger, Settings } from './options.js'
import type { Slices } from './slices.js'
import { reasonOf } from './reason.js'
import type { Store } from './store/store.js'

/** Takes note of what a relay does, for its metrics. */
export interface Meter {
  stored(entries: number, seconds: number): void
  sent(bytes: number): void
  refused(code: string): void
}

/** What all the parts of one relay share. */
export interface Context {
  settings: Settings
  store: Store
  logger: Logger
  meter: Meter
  slices: Slices
}

/** What to tell a client of an error. The details of a failing store go only to the log. */
export function toRefusal(error: unknown, logger: Logger): KithError {
  if (error instanceof KithError) return error
  logger.error({ reason: reasonOf(error) }, 'the store failed')
  return new KithError('storage', 'The relay cannot use its store just now. Try again shortly.')
}

import { KithError } from '@kith/auth'
import type { Cursor } from '@kith/log'
import type { Logger, Settings } from './options.js'
import type { Slices } from './slices.js'
import { reasonOf } from './reason.js'
import type { Row, Store } from './store/store.js'

/** Takes note of what a relay does, for its metrics. */
export interface Meter {
  stored(entries: number, seconds: number): void
  sent(bytes: number): void
  refused(code: string): void
}

/** Hears what this process has done to a space, for the relay's peers. */
export interface News {
  /** It has stored `rows` after the place `before`. */
  entries(space: string, before: Cursor, rows: Row[], hasGaps: boolean): void
  /** It has stored a chunk, which has changed the space's stamp. */
  chunk(space: string, hash: string, before: string | null, stamp: string): void
  signal(space: string, data: Uint8Array): void
}

/** What all the parts of one relay share. */
export interface Context {
  settings: Settings
  store: Store
  logger: Logger
  meter: Meter
  slices: Slices
  news: News
}

/** What to tell a client of an error. The details of a failing store go only to the log. */
export function toRefusal(error: unknown, logger: Logger): KithError {
  if (error instanceof KithError) return error
  logger.error({ reason: reasonOf(error) }, 'the store failed')
  return new KithError('storage', 'The relay cannot use its store just now. Try again shortly.')
}

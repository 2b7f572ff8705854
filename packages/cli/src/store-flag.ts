import { text, type Flag } from './flags.js'

/** Where a relay stores unless it is told otherwise. */
export const STORE = '.kith/relay'

/** `--store`, for each command that has it. */
export const STORE_FLAG: Flag<string> = {
  kind: text('DIR|URL'),
  help: 'A folder for SQLite, or a postgres:// URL',
  initial: STORE,
}

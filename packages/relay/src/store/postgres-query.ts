import type pg from 'pg'
import { LOCK_WAIT_MS } from './store.js'

export type Client = pg.Pool | pg.PoolClient

/** The bytes of hex. */
export const raw = (hex: string): Buffer => Buffer.from(hex, 'hex')

const names = new Map<string, string>()

/** Runs a statement that each connection prepares once. */
export async function query<T extends unknown[]>(
  client: Client,
  text: string,
  ...values: unknown[]
): Promise<T[]> {
  if (!names.has(text)) names.set(text, `kith${names.size}`)
  return (await client.query<T>({ name: names.get(text), text, values, rowMode: 'array' })).rows
}

/** The statements by which a transaction takes its turn at a space. */
export const lockOf = (space: string): string => `set local lock_timeout = ${LOCK_WAIT_MS};
  select pg_advisory_xact_lock('${raw(space).readBigInt64BE()}'::bigint)`

import { START, type Cursor } from '@kith/log'
import pg from 'pg'
import type { Logger } from '../options.js'
import type { Books } from './books.js'
import { PostgresBooks } from './postgres-books.js'
import { Notices } from './postgres-notices.js'
import { lockOf, query, raw, type Client } from './postgres-query.js'
import { migrate, schemaOf } from './postgres-schema.js'
import { noStore, tooManySpaces } from './store.js'
import type { Change, Page, Snapshot, Store, Table, Wanted, Watcher, Write } from './store.js'

type Text = string | null

const TIMEOUT_MS = 30_000

// Each statement must see what was committed before the lock was won, and a commit must mean the disk.
const BEGIN = `begin isolation level read committed;
  set local idle_in_transaction_session_timeout = ${TIMEOUT_MS};
  select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off';`

async function look(client: Client, space: string, since: Cursor, wanted: Wanted): Promise<Snapshot> {
  const rows = await query<
    [string, string, string, boolean, Buffer | null, Text, Text, Text, boolean | null]
  >(
    client,
    `with place as materialized (
       select $2::bigint = 0 or coalesce(
         (select digest from kith_entries where space = $1 and seq = $2) = $3, false) as known
     )
     select s.seq, encode(s.digest, 'hex'), s.bytes, known or s.digest = $3, e.bytes, s.members, s.gaps, s.stamp, s.purged
     from kith_spaces s cross join place left join kith_entries e
       on e.space = $1 and e.access and $4::text <> 'none'
       and e.seq > case when $4 = 'new' and (known or s.digest = $3) then $2 else 0 end
     where s.space = $1 order by e.seq`,
    ...[raw(space), since.seq, raw(since.digest), wanted],
  )
  if (rows.length === 0)
    return {
      head: START,
      bytes: 0,
      members: null,
      gaps: null,
      stamp: null,
      isPurged: false,
      continues: since.seq === 0,
      access: [],
    }
  const [seq, digest, bytes, continues, , members, gaps, stamp, purged] = rows[0]
  // Copies, because a small Buffer would pin the pool that it was cut from.
  const access = rows.flatMap((row) => (row[4] ? [new Uint8Array(row[4])] : []))
  return {
    head: { seq: Number(seq), digest },
    bytes: Number(bytes),
    members,
    gaps,
    stamp,
    isPurged: !!purged,
    continues,
    access,
  }
}

async function held(client: Client, space: string, table: Table, hashes: string[]): Promise<Set<string>> {
  // One probe for each hash, by the only index that fits, however stale the planner's statistics are.
  const match =
    table === 'entries'
      ? "space || hash = $1::bytea || decode(wanted, 'hex')"
      : "space = $1 and hash = decode(wanted, 'hex')"
  const sql = `select wanted from unnest($2::text[]) wanted,
               lateral (select 1 from kith_${table} where ${match} limit 1) found`
  return new Set((await query<[string]>(client, sql, raw(space), hashes)).flat())
}

async function list(client: Client, space: Buffer, listing: NonNullable<Change['listing']>): Promise<void> {
  const { dids, memberships, everyone } = listing
  await query(client, 'delete from kith_memberships where did = any($2) and space = $1', space, dids)
  await query(
    client,
    `insert into kith_memberships select did, $1, until, decode(hash, 'hex')
     from unnest($2::text[], $3::bigint[], $4::text[]) as row(did, until, hash)`,
    space,
    ...(['did', 'until', 'hash'] as const).map((field) => memberships.map((one) => one[field])),
  )
  if (everyone) await query(client, 'delete from kith_unlisted where space = $1', space)
}

async function apply(client: Client, space: Buffer, before: Cursor, change: Change): Promise<void> {
  const { rows, chunk, stamp, bytes, members, gaps, listing, unlist, create, purge } = change
  if (create) {
    const [[count]] = await query<[string]>(
      client,
      `insert into kith_owners values ($1, 1)
       on conflict (owner) do update set spaces = kith_owners.spaces + 1 returning spaces`,
      create.owner,
    )
    if (Number(count) > create.most) throw tooManySpaces(create.most)
  }
  const head = rows.at(-1)?.cursor ?? before
  // The entries travel as one binary value: an array of them would go as hex.
  let offset = 1
  await query(
    client,
    `with head as (
       insert into kith_spaces values ($1, $2, $3, $4, $5, $13, $14, $15, clock_timestamp())
       on conflict (space) do update set seq = $3, digest = $4, bytes = $5, members = $13, gaps = $14,
         stamp = coalesce($15, kith_spaces.stamp), touched = excluded.touched
     )
     insert into kith_entries
     select $1, seq, decode(hash, 'hex'), decode(digest, 'hex'), access, substring($6::bytea from start for size)
     from unnest($7::bigint[], $8::text[], $9::text[], $10::boolean[], $11::int[], $12::int[])
       as row(seq, hash, digest, access, start, size)`,
    ...[space, create?.owner, head.seq, raw(head.digest), bytes, Buffer.concat(rows.map((row) => row.bytes))],
    rows.map((row) => row.cursor.seq),
    rows.map((row) => row.hash),
    rows.map((row) => row.cursor.digest),
    rows.map((row) => row.isAccess),
    rows.map((row) => (offset += row.bytes.length) - row.bytes.length),
    rows.map((row) => row.bytes.length),
    members,
    gaps,
    stamp,
  )
  if (chunk)
    await query(client, 'insert into kith_chunks values ($1, $2, $3)', space, raw(chunk.hash), chunk.bytes)
  if (listing) await list(client, space, listing)
  if (unlist) await query(client, 'insert into kith_unlisted values ($1) on conflict do nothing', space)
  if (!purge) return
  await query(
    client,
    `with entries as (delete from kith_entries where space = $1 and not access),
       chunks as (delete from kith_chunks where space = $1),
       owners as (
         update kith_owners set spaces = spaces - 1 where owner = (select owner from kith_spaces where space = $1)
       )
     update kith_spaces set owner = null, stamp = null where space = $1`,
    space,
  )
}

/** A store that any number of processes share. An advisory lock makes them take turns at each space. */
export class PostgresStore implements Store {
  books!: Books
  readonly #pool: pg.Pool
  /** Apart from the reads, so that writes which wait for a lock cannot take every connection. */
  readonly #writers: pg.Pool
  readonly #notices: Notices

  private constructor(connectionString: string, logger: Logger) {
    const config = {
      connectionString,
      fallback_application_name: 'kith-relay',
      connectionTimeoutMillis: 10_000,
      query_timeout: TIMEOUT_MS,
      keepAlive: true,
    }
    this.#pool = new pg.Pool({ ...config, max: 4 })
    this.#writers = new pg.Pool({ ...config, max: 6 })
    // A broken connection fails its query and leaves the pool. Unheard, its event would end the process.
    for (const pool of [this.#pool, this.#writers])
      pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}))
    this.#notices = new Notices(config, logger)
  }

  /** Left `asItIs`, it is only to be read, and only as far as `Books` says. */
  static async open(url: string, logger: Logger, asItIs = false): Promise<PostgresStore> {
    const store = new PostgresStore(url, logger)
    try {
      const schema = await store.#transact('', asItIs ? schemaOf : migrate)
      if (schema === 0) throw noStore()
      store.books = new PostgresBooks(store.#pool, schema, store.#transact.bind(store), store.#notices)
      await store.#notices.connect()
      return store
    } catch (error) {
      await store.close()
      throw error
    }
  }

  look(space: string, since: Cursor, wanted: Wanted): Promise<Snapshot> {
    return look(this.#pool, space, since, wanted)
  }

  async heads(spaces: string[]): Promise<Map<string, string>> {
    const sql = "select encode(space, 'hex'), encode(digest, 'hex') from kith_spaces where space = any($1)"
    return new Map(await query<[string, string]>(this.#pool, sql, spaces.map(raw)))
  }

  async has(space: string, { seq, digest }: Cursor): Promise<boolean> {
    const sql = "select encode(digest, 'hex') from kith_entries where space = $1 and seq = $2"
    return (await query<[string]>(this.#pool, sql, raw(space), seq))[0]?.[0] === digest
  }

  async page(space: string, after: number, until: number, budget: number): Promise<Page | null> {
    const rows = await query<[Buffer, string]>(
      this.#pool,
      `with recursive page(seq, size, bytes, digest) as (
         select $2::bigint, 0, null::bytea, null::bytea union all
         select e.seq, size + length(e.bytes), e.bytes, e.digest from page,
           lateral (select * from kith_entries where space = $1 and seq = page.seq + 1 limit 1) e
         where e.seq <= $3 and (size = 0 or size + length(e.bytes) <= $4)
       ) select bytes, encode(digest, 'hex') from page where size > 0 order by seq`,
      ...[raw(space), after, until, budget],
    )
    if (rows.length === 0) return null
    return {
      entries: rows.map(([bytes]) => bytes),
      cursor: { seq: after + rows.length, digest: rows.at(-1)![1] },
    }
  }

  async write({ space, since, wanted, table, hashes, decide }: Write): Promise<void> {
    const change = await this.#transact(lockOf(space), async (client) => {
      const snapshot = await look(client, space, since, wanted)
      const change = decide(snapshot, await held(client, space, table, hashes))
      if (change) await apply(client, raw(space), snapshot.head, change)
      return change
    })
    if (change?.rows.length || change?.chunk) this.#notices.changed(space)
  }

  async chunk(space: string, hash: string): Promise<Uint8Array | null> {
    const sql = 'select bytes from kith_chunks where space = $1 and hash = $2'
    return (await query<[Buffer]>(this.#pool, sql, raw(space), raw(hash)))[0]?.[0] ?? null
  }

  held(space: string, table: Table, hashes: string[]): Promise<Set<string>> {
    return held(this.#pool, space, table, hashes)
  }

  signal(space: string, data: Uint8Array): void {
    this.#notices.signal(space, data)
  }

  watch(watcher: Watcher): void {
    this.#notices.watcher = watcher
  }

  async check(): Promise<void> {
    await this.#pool.query('select 1')
  }

  async close(): Promise<void> {
    await Promise.all([this.#notices.close(), this.#pool.end(), this.#writers.end()])
  }

  async #transact<T>(first: string, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    const client = await this.#writers.connect()
    let broken = false
    try {
      await client.query(BEGIN + first)
      const result = await work(client)
      await client.query('commit')
      return result
    } catch (error) {
      await client.query('rollback').catch(() => (broken = true))
      throw error
    } finally {
      client.release(broken)
    }
  }
}

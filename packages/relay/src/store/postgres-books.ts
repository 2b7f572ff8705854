import { START } from '@kith/log'
import type pg from 'pg'
import { FEW, fitting, laterColumns, summaryOf, type Books, type Mark, type Summary } from './books.js'
import type { Notices } from './postgres-notices.js'
import { lockOf, query, raw } from './postgres-query.js'
import type { Row } from './store.js'

/** Runs `first` and then `work` in a transaction. */
type Transact = (first: string, work: (client: pg.PoolClient) => Promise<unknown>) => Promise<unknown>

/** `Books` on PostgreSQL. */
export class PostgresBooks implements Books {
  readonly #pool: pg.Pool
  readonly #schema: number
  readonly #transact: Transact
  readonly #notices: Notices

  constructor(pool: pg.Pool, schema: number, transact: Transact, notices: Notices) {
    this.#pool = pool
    this.#schema = schema
    this.#transact = transact
    this.#notices = notices
  }

  async spaces(after: string, since?: number): Promise<Summary[]> {
    const sql = `select encode(s.space, 'hex'), owner, seq, encode(digest, 'hex'), bytes, members, ${laterColumns(this.#schema)}
                 from kith_spaces s where s.space > $1 ${since === undefined ? '' : 'and touched >= $2'}
                 order by s.space limit ${FEW}`
    return (await query(this.#pool, sql, raw(after), ...(since === undefined ? [] : [new Date(since)]))).map(
      summaryOf,
    )
  }

  async clock(): Promise<number> {
    return +(await query<[Date]>(this.#pool, 'select clock_timestamp()'))[0][0]
  }

  async rows(space: string, after: number, until: number, budget: number): Promise<Row[]> {
    const from = 'from kith_entries where space = $1 and seq > $2 and seq <= $3 order by seq'
    const range = [raw(space), after, until]
    const sizes = await query<[number]>(this.#pool, `select length(bytes) ${from} limit ${4 * FEW}`, ...range)
    const sql = `select seq, encode(digest, 'hex'), encode(hash, 'hex'), access, bytes ${from} limit $4`
    const rows = await query<[string, string, string, boolean, Buffer]>(
      this.#pool,
      sql,
      ...range,
      fitting(sizes.flat(), budget),
    )
    return rows.map(([seq, digest, hash, isAccess, bytes]) => ({
      cursor: { seq: Number(seq), digest },
      hash,
      isAccess,
      bytes,
    }))
  }

  async chunks(space: string, after: string): Promise<string[]> {
    const sql = `select encode(c.hash, 'hex') from kith_chunks c where space = $1 and c.hash > $2 order by c.hash limit ${FEW}`
    return (await query<[string]>(this.#pool, sql, raw(space), raw(after))).flat()
  }

  async measure(): ReturnType<Books['measure']> {
    const [[diskBytes]] = await query<[string]>(
      this.#pool,
      `select sum(pg_total_relation_size(oid)) from pg_class
       where relkind = 'r' and starts_with(relname, 'kith_') and pg_table_is_visible(oid)`,
    )
    const sql =
      "select encode(c.space, 'hex'), count(*), sum(length(bytes)) from kith_chunks c group by c.space"
    const rows = await query<[string, string, string]>(this.#pool, sql)
    return {
      diskBytes: Number(diskBytes),
      chunks: new Map(
        rows.map(([space, count, bytes]) => [space, { count: Number(count), bytes: Number(bytes) }]),
      ),
    }
  }

  async entry(space: string, hash: string): Promise<Uint8Array | null> {
    const sql = 'select bytes from kith_entries where space || hash = $1'
    return (await query<[Buffer]>(this.#pool, sql, raw(space + hash)))[0]?.[0] ?? null
  }

  async memberships(did: string, after: string, now: number): ReturnType<Books['memberships']> {
    const sql = `select distinct on (m.space) encode(m.space, 'hex'), encode(hash, 'hex') from kith_memberships m
                 where did = $1 and m.space > $2 and until > $3 order by m.space, until limit ${FEW}`
    const rows = await query<[string, string]>(this.#pool, sql, did, raw(after), now)
    return rows.map(([space, hash]) => ({ space, hash }))
  }

  async unlisted(after: string): Promise<string[]> {
    const sql = `select encode(space, 'hex') from kith_unlisted where space > $1 order by space limit ${FEW}`
    return (await query<[string]>(this.#pool, sql, raw(after))).flat()
  }

  async marks(peer: string, spaces: string[]): Promise<Map<string, Mark>> {
    const sql =
      "select encode(space, 'hex'), seq, encode(digest, 'hex'), stamp from kith_marks where peer = $1 and space = any($2)"
    const rows = await query<[string, string, string, string | null]>(this.#pool, sql, peer, spaces.map(raw))
    return new Map(
      rows.map(([space, seq, digest, stamp]) => [space, { cursor: { seq: Number(seq), digest }, stamp }]),
    )
  }

  async setMarks(peer: string, marks: Map<string, Mark>): Promise<void> {
    // In one order, or two processes could each wait for the other's rows.
    const rows = [...marks].sort(([a], [b]) => (a < b ? -1 : 1))
    await query(
      this.#pool,
      `insert into kith_marks select $1, decode(space, 'hex'), seq, decode(digest, 'hex'), stamp
       from unnest($2::text[], $3::bigint[], $4::text[], $5::text[]) as row(space, seq, digest, stamp)
       on conflict (peer, space) do update set seq = excluded.seq, digest = excluded.digest, stamp = excluded.stamp`,
      peer,
      rows.map(([space]) => space),
      rows.map(([, { cursor }]) => cursor.seq),
      rows.map(([, { cursor }]) => cursor.digest),
      rows.map(([, { stamp }]) => stamp),
    )
  }

  async setting(name: string): Promise<string | null> {
    if (this.#schema < 4) return null
    return (
      (await query<[string]>(this.#pool, 'select value from kith_settings where name = $1', name))[0]?.[0] ??
      null
    )
  }

  async settingNames(): Promise<string[]> {
    return this.#schema < 4
      ? []
      : (await query<[string]>(this.#pool, 'select name from kith_settings')).flat()
  }

  async setSetting(name: string, value: string, replaces: boolean): Promise<void> {
    const sql = `insert into kith_settings values ($1, $2) on conflict (name) do ${replaces ? 'update set value = $2' : 'nothing'}`
    await this.#transact('', (client) => query(client, sql, name, value))
  }

  async purge(space: string): Promise<void> {
    const sql = `with entries as (delete from kith_entries where space = $1),
        chunks as (delete from kith_chunks where space = $1),
        memberships as (delete from kith_memberships where space = $1),
        unlisted as (delete from kith_unlisted where space = $1),
        owners as (
          update kith_owners set spaces = spaces - 1 where owner = (select owner from kith_spaces where space = $1)
        )
      insert into kith_spaces (space, seq, digest, bytes, purged) values ($1, 0, $2, 0, true)
      on conflict (space) do update set owner = null, seq = 0, digest = $2, bytes = 0, members = null, gaps = null,
        stamp = null, purged = true`
    await this.#transact(lockOf(space), (client) => query(client, sql, raw(space), raw(START.digest)))
    this.#notices.changed(space)
  }
}

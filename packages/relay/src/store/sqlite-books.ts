import { START } from '@kith/log'
import { FEW, fitting, laterColumns, summaryOf, type Books, type Mark, type Summary } from './books.js'
import { bytesOf, SPACE, type Blob, type Statements } from './sqlite-statements.js'
import type { Row } from './store.js'

/** Runs statements in a transaction. They give whether they have erased anything. */
type Transact = (statements: () => boolean) => Promise<void>

/** `Books` on SQLite. */
export class SqliteBooks implements Books {
  readonly #sql: Statements
  readonly #schema: number
  readonly #transact: Transact

  constructor(sql: Statements, schema: number, transact: Transact) {
    this.#sql = sql
    this.#schema = schema
    this.#transact = transact
  }

  async spaces(after: string, since?: number): Promise<Summary[]> {
    const sql = `select space, owner, seq, digest, bytes, members, ${laterColumns(this.#schema)} from spaces
                 where space > ? ${since === undefined ? '' : 'and touched >= ?'} order by space limit ${FEW}`
    return this.#sql.all<unknown[]>(sql, after, ...(since === undefined ? [] : [since])).map(summaryOf)
  }

  async clock(): Promise<number> {
    return Date.now()
  }

  async rows(space: string, after: number, until: number, budget: number): Promise<Row[]> {
    const from = `from entries where space = ${SPACE} and seq > ?2 and seq <= ?3 order by seq`
    const sizes = this.#sql.all<[number]>(
      `select length(bytes) ${from} limit ${4 * FEW}`,
      space,
      after,
      until,
    )
    const sql = `select seq, lower(hex(digest)), lower(hex(hash)), access, bytes ${from} limit ?4`
    return this.#sql
      .all<[number, string, string, number, Blob]>(
        sql,
        space,
        after,
        until,
        BigInt(fitting(sizes.flat(), budget)),
      )
      .map(([seq, digest, hash, access, blob]) => ({
        cursor: { seq, digest },
        hash,
        isAccess: !!access,
        bytes: bytesOf(blob),
      }))
  }

  async chunks(space: string, after: string): Promise<string[]> {
    const sql = `select lower(hex(hash)) from chunks where space = ${SPACE} and hash > unhex(?2) order by hash limit ${FEW}`
    return this.#sql.all<[string]>(sql, space, after).flat()
  }

  async measure(): ReturnType<Books['measure']> {
    const [diskBytes] = this.#sql.get<[number]>(
      'select page_count * page_size from pragma_page_count, pragma_page_size',
    )!
    const rows = this.#sql.all<[string, number, number]>(
      'select s.space, count(*), sum(length(c.bytes)) from chunks c join spaces s on s.id = c.space group by c.space',
    )
    return { diskBytes, chunks: new Map(rows.map(([space, count, bytes]) => [space, { count, bytes }])) }
  }

  async entry(space: string, hash: string): Promise<Uint8Array | null> {
    const sql = `select bytes from entries where space = ${SPACE} and hash = unhex(?2)`
    return this.#sql.blobs(sql, space, hash)[0] ?? null
  }

  async memberships(did: string, after: string, now: number): ReturnType<Books['memberships']> {
    // SQLite takes `hash` from the row that has the minimum.
    const sql = `select space, hash, min(until) from memberships where did = ? and space > ? and until > ?
                 group by space order by space limit ${FEW}`
    return this.#sql.all<[string, string]>(sql, did, after, now).map(([space, hash]) => ({ space, hash }))
  }

  async unlisted(after: string): Promise<string[]> {
    return this.#sql
      .all<[string]>(`select space from unlisted where space > ? order by space limit ${FEW}`, after)
      .flat()
  }

  async marks(peer: string, spaces: string[]): Promise<Map<string, Mark>> {
    const sql =
      'select space, seq, digest, stamp from marks where peer = ? and space in (select value from json_each(?))'
    const rows = this.#sql.all<[string, number, string, string | null]>(sql, peer, JSON.stringify(spaces))
    return new Map(rows.map(([space, seq, digest, stamp]) => [space, { cursor: { seq, digest }, stamp }]))
  }

  setMarks(peer: string, marks: Map<string, Mark>): Promise<void> {
    return this.#transact(() => {
      for (const [space, { cursor, stamp }] of marks)
        this.#sql.run(
          'replace into marks values (?, ?, ?, ?, ?)',
          peer,
          space,
          cursor.seq,
          cursor.digest,
          stamp,
        )
      return false
    })
  }

  async setting(name: string): Promise<string | null> {
    if (this.#schema < 4) return null
    return this.#sql.get<[string]>('select value from settings where name = ?', name)?.[0] ?? null
  }

  async settingNames(): Promise<string[]> {
    return this.#schema < 4 ? [] : this.#sql.all<[string]>('select name from settings').flat()
  }

  setSetting(name: string, value: string, replaces: boolean): Promise<void> {
    const sql = `insert or ${replaces ? 'replace' : 'ignore'} into settings values (?, ?)`
    return this.#transact(() => (this.#sql.run(sql, name, value), false))
  }

  purge(space: string): Promise<void> {
    return this.#transact(() => {
      for (const sql of [
        `delete from entries where space = ${SPACE}`,
        `delete from chunks where space = ${SPACE}`,
        'delete from memberships where space = ?1',
        'delete from unlisted where space = ?1',
        'update owners set spaces = spaces - 1 where owner = (select owner from spaces where space = ?1)',
        `replace into spaces (space, seq, digest, bytes, purged) values (?1, 0, '${START.digest}', 0, 1)`,
      ])
        this.#sql.run(sql, space)
      return true
    })
  }
}

import type Database from 'libsql'

/** A space's row id, from its id as the first parameter. */
export const SPACE = '(select id from spaces where space = ?1)'

/** The driver gives either. */
export type Blob = ArrayBuffer | Uint8Array

export const bytesOf = (blob: Blob): Uint8Array => (blob instanceof Uint8Array ? blob : new Uint8Array(blob))

/** Runs SQL on one connection, and prepares each text once. Rows are lists. */
export class Statements {
  isClosed = false
  readonly #db: Database.Database
  readonly #prepared = new Map<string, Database.Statement>()

  constructor(db: Database.Database) {
    this.#db = db
  }

  run(sql: string, ...values: unknown[]): void {
    this.#prepare(sql, false).run(values)
  }

  get<T>(sql: string, ...values: unknown[]): T | undefined {
    return this.#prepare(sql, true).get(values) as T | undefined
  }

  all<T>(sql: string, ...values: unknown[]): T[] {
    return this.#prepare(sql, true).all(values) as T[]
  }

  blobs(sql: string, ...values: unknown[]): Uint8Array[] {
    return this.all<[Blob]>(sql, ...values).map(([blob]) => bytesOf(blob))
  }

  /** A statement that has failed may be left half-way. */
  forget(): void {
    this.#prepared.clear()
  }

  #prepare(sql: string, returnsRows: boolean): Database.Statement {
    if (this.isClosed) throw new Error('The store is closed.')
    let statement = this.#prepared.get(sql)
    if (!statement) {
      statement = this.#db.prepare(sql)
      this.#prepared.set(sql, returnsRows ? statement.raw() : statement)
    }
    return statement
  }
}

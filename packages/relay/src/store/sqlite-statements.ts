import type Database from 'libsql'
import { PATIENT } from './sqlite-schema.js'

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
  #isPatient = true
  #isWriting = false

  constructor(db: Database.Database) {
    this.#db = db
  }

  get inTransaction(): boolean {
    return this.#db.inTransaction
  }

  /**
   * Runs a statement that fails with `SQLITE_BUSY` rather than wait for a lock. It is not prepared, because
   * libsql leaves a prepared one running after that error, and then no commit succeeds.
   */
  atOnce(sql: string): void {
    const first = this.#isPatient ? 'pragma busy_timeout = 0; ' : ''
    this.#isPatient = false
    this.#db.exec(first + sql)
  }

  /** Takes the write lock, or throws `SQLITE_BUSY`. */
  begin(): void {
    this.atOnce('begin immediate')
    this.#isWriting = true
  }

  commit(): void {
    this.#isWriting = false
    this.#db.exec('commit')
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
    this.#isWriting = false
    this.#prepared.clear()
  }

  #prepare(sql: string, returnsRows: boolean): Database.Statement {
    if (this.isClosed) throw new Error('The store is closed.')
    // Only now, so that one write after another does not pay for it each time.
    if (!this.#isPatient && !this.#isWriting) this.#isPatient = (this.#db.exec(PATIENT), true)
    let statement = this.#prepared.get(sql)
    if (!statement) {
      statement = this.#db.prepare(sql)
      this.#prepared.set(sql, returnsRows ? statement.raw() : statement)
    }
    return statement
  }
}

import { KithError } from '@kith/auth'
import { WHOLE, writePayload, type Payload, type Stamp, type Version } from '../base/payload.js'
import { Soon } from '../base/signal.js'
import type { Savepoint } from './state.js'

/** An entry is closed at about this size, so that a large upload is confirmed, and shows, piece by piece. */
const ENTRY_BYTES = 64 * 1024

/** What one transaction may hold. Its changes are applied in one go on every device, so they are counted too. */
export const TRANSACTION = { bytes: 4 * 1024 * 1024, changes: 10_000, parts: 1000 } as const

/** An entry that is being gathered. */
export interface Sheet {
  readonly stamp: Stamp
  write(plain: Uint8Array, edits: number): void
}

/** Where local edits go: it starts an entry, or throws if none may be written. */
export type Outlet = () => Sheet

/** What an entry holds for one document or collection. */
export interface Page {
  readonly records: string[]
  readonly changes: Payload['changes']
  version: Version
}

/** Whoever has a page in an entry. */
export interface Contributor {
  /** Names its part; `''` outside a workspace. */
  readonly part: string
  savepoint(): Savepoint
  written(payload: Payload): void
}

function tooLarge(): never {
  const { bytes, changes, parts } = TRANSACTION
  throw new KithError(
    'too-large',
    `A transaction may hold ${bytes} bytes, ${changes} edits of what is there already, and ${parts} parts. Split it.`,
  )
}

/** Gathers a space's edits of one task, or of one transaction, into one entry. The states have applied them already. */
export class Gathering {
  /** The edits that are not in an entry yet. */
  edits = 0
  readonly #outlet: Outlet
  readonly #hasParts: boolean
  readonly #flush = new Soon(() => this.#write(false))
  /** For each transaction that is running, the outermost first: the way back of each state that it has written to. */
  readonly #levels: Map<Contributor, Savepoint>[] = []
  #open: Sheet | null = null
  #pages = new Map<Contributor, Page>()
  #size = 0
  #changes = 0

  constructor(outlet: Outlet, hasParts = false) {
    this.#outlet = outlet
    this.#hasParts = hasParts
  }

  /** Whether anything is waiting to be written. */
  get due(): boolean {
    return this.#flush.due
  }

  get inTransaction(): boolean {
    return this.#levels.length > 0
  }

  /** The parts that have edits in no entry yet. */
  get parts(): string[] {
    return [...this.#pages.keys()].map(({ part }) => part)
  }

  /** Must come before a state is changed. It throws if the running transaction is full. */
  expect(from: Contributor): void {
    if (!this.inTransaction) return
    if (this.#size > TRANSACTION.bytes || this.#changes > TRANSACTION.changes) tooLarge()
    for (const level of this.#levels) if (!level.has(from)) level.set(from, from.savepoint())
  }

  /** Starts an entry if none is open, and gives its stamp. Release 1 must not lose an ordinary edit to a newer one beside it. */
  begin(from: Contributor, version: Version): Stamp {
    const isMixed = !this.#hasParts && (this.#pages.get(from)?.version ?? version) !== version
    if (this.#size > ENTRY_BYTES || isMixed) this.flush()
    if (!this.#open) {
      this.#open = this.#outlet()
      this.#flush.ask()
    }
    return this.#open.stamp
  }

  /** Adds a record or a change to a page. `begin` must have been called. */
  add(from: Contributor, version: Version, what: string | Payload['changes'][number], edits: number): void {
    let page = this.#pages.get(from)
    if (!page) {
      this.#pages.set(from, (page = { records: [], changes: [], version }))
      this.#size += 64 + from.part.length
    }
    if (version > page.version) page.version = version
    this.edits += edits
    if (typeof what === 'string') {
      page.records.push(what)
      this.#size += what.length
    } else {
      page.changes.push(what)
      this.#changes++
      this.#size += what.bytes.length + what.target.length
    }
  }

  /** Writes the open entry, unless a transaction is still adding to it. */
  flush(): void {
    if (!this.inTransaction) this.#flush.now()
  }

  /** Makes the edits of `run` an entry of their own. If it throws, they are taken back. */
  atomically(run: () => void): void {
    this.flush()
    const level = new Map<Contributor, Savepoint>()
    const [edits, size, changes] = [this.edits, this.#size, this.#changes]
    const marks = [...this.#pages].map(([from, page]) => ({
      from,
      page,
      at: { ...page, records: page.records.length, changes: page.changes.length },
    }))
    this.#levels.push(level)
    try {
      run()
      if (this.#levels.length === 1 && this.#open) this.#write(true)
    } catch (error) {
      for (const { page, at } of marks) {
        page.records.length = at.records
        page.changes.length = at.changes
        page.version = at.version
      }
      this.#pages = new Map(marks.map(({ from, page }) => [from, page]))
      ;[this.edits, this.#size, this.#changes] = [edits, size, changes]
      // The latest first, since several may share one count.
      for (const savepoint of [...level.values()].reverse()) savepoint.rollBack()
      throw error
    } finally {
      this.#levels.pop()
      for (const savepoint of level.values()) savepoint.release()
      // What is left of a first transaction is an entry with nothing in it.
      if (!this.inTransaction) this.#flush.now()
    }
  }

  #write(isWhole: boolean): void {
    const [sheet, edits, count] = [this.#open, this.edits, this.#changes]
    const first = isWhole ? [WHOLE] : []
    const pages = [...this.#pages].map(([from, { records, changes, version }]) => {
      const payload = { edits: this.#hasParts ? 0 : edits, records: [...first, ...records].join(), changes }
      return { from, payload, bytes: writePayload(payload, version) }
    })
    this.#open = null
    this.#pages = new Map()
    this.edits = this.#size = this.#changes = 0
    if (pages.length === 0) return
    const sections = pages.map(({ from, bytes }) => ({ target: from.part, bytes }))
    const plain = this.#hasParts
      ? writePayload({ edits, records: first.join(), changes: sections }, 2)
      : pages[0].bytes
    const { bytes, changes, parts } = TRANSACTION
    if (isWhole && (plain.length > bytes || count > changes || pages.length > parts)) tooLarge()
    sheet!.write(plain, edits)
    for (const { from, payload } of pages) from.written(payload)
  }
}

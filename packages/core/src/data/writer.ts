import { KithError } from '@kith/auth'
import { MAX_ENTRY_BYTES, utf8 } from '@kith/log'
import { writePayload, type Payload, type Stamp } from '../base/payload.js'
import { Soon } from '../base/signal.js'
import type { State } from './state.js'

/** An entry is closed at about this size, so that a large upload is confirmed, and shows, piece by piece. */
const ENTRY_BYTES = 64 * 1024

/** What one record or change may take of an entry, leaving room for its header and what came before it. */
const MOST_BYTES = MAX_ENTRY_BYTES - 1024 * 1024

/** Throws if a record would not fit an entry. JSON can make a text several times longer than it was counted. */
export function checkRecord(record: string): string {
  if (record.length * 3 <= MOST_BYTES || utf8(record).length <= MOST_BYTES) return record
  throw new KithError('too-large', 'This value is too large once encoded. Split it, or use files.add().')
}

/** An entry that is being gathered. */
export interface Sheet {
  readonly stamp: Stamp
  write(plain: Uint8Array, edits: number): void
}

/** Where local edits go: it starts an entry, or throws if none may be written. */
export type Outlet = () => Sheet

/** Gathers the edits of one task into one entry. The state has applied them already. */
export class Writer {
  readonly #outlet: Outlet
  readonly #state: State
  readonly #onWrite: (payload: Payload) => void
  readonly #flush = new Soon(() => this.#write())
  #open: Sheet | null = null
  #records: string[] = []
  #changes: Payload['changes'] = []
  #edits = 0
  #size = 0

  constructor(state: State, outlet: Outlet, onWrite: (payload: Payload) => void) {
    this.#outlet = outlet
    this.#state = state
    this.#onWrite = onWrite
  }

  /** The edits that are not in an entry yet. */
  get edits(): number {
    return this.#edits
  }

  /** Whether anything is waiting to be written. */
  get due(): boolean {
    return this.#flush.due
  }

  /** Starts an entry if none is open, with the defaults that show first. Gives its stamp. */
  begin(): Stamp {
    if (this.#size > ENTRY_BYTES) this.flush()
    if (!this.#open) {
      this.#open = this.#outlet()
      this.#flush.ask()
    }
    for (const record of this.#state.takeUnlogged?.() ?? []) this.record(record, 0)
    return this.#open.stamp
  }

  /** Logs a plain value. `begin` must have been called. */
  record(record: string, edits = 1): void {
    this.#records.push(record)
    this.#edits += edits
    this.#size += record.length
  }

  /** Logs an Automerge change. `begin` must have been called. */
  change(target: string, bytes: Uint8Array): void {
    this.#changes.push({ target, bytes })
    this.#edits++
    this.#size += bytes.length + target.length
  }

  flush(): void {
    this.#flush.now()
  }

  #write(): void {
    const sheet = this.#open!
    const edits = this.#edits
    const payload = { edits, records: this.#records.join(), changes: this.#changes }
    this.#open = null
    this.#records = []
    this.#changes = []
    this.#edits = this.#size = 0
    if (payload.records === '' && payload.changes.length === 0) return
    sheet.write(writePayload(payload), edits)
    this.#onWrite(payload)
  }
}

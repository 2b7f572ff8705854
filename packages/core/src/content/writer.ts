import { KithError, type Grant } from '@kith/auth'
import { MAX_ENTRY_BYTES, utf8 } from '@kith/log'
import { Soon } from '../signal.js'
import type { Space } from '../space/space.js'
import { writePayload, type Payload, type Stamp } from './payload.js'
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

/** Gathers the edits of one task into one entry. The state has applied them already. */
export class Writer {
  readonly #space: Space
  readonly #state: State
  readonly #onWrite: (payload: Payload) => void
  readonly #flush = new Soon(() => this.#write())
  #open: { under: Grant; stamp: Stamp } | null = null
  #records: string[] = []
  #changes: Payload['changes'] = []
  #edits = 0
  #size = 0

  constructor(space: Space, state: State, onWrite: (payload: Payload) => void) {
    this.#space = space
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

  /** Starts an entry if none is open, logging the space's root and defaults first. Gives its stamp. */
  begin(): Stamp {
    const { author, feed, session } = this.#space
    if (this.#size > ENTRY_BYTES) this.flush()
    if (!this.#open) {
      const under = author.writerGrant()
      this.#open = {
        under,
        stamp: { author: under.audience, feed: feed.id, time: Math.floor(session.now()) },
      }
      this.#flush.ask()
    }
    for (const record of this.#state.takeUnlogged()) this.record(record, 0)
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
    const { under, stamp } = this.#open!
    const edits = this.#edits
    const payload = { edits, records: this.#records.join(), changes: this.#changes }
    this.#open = null
    this.#records = []
    this.#changes = []
    this.#edits = this.#size = 0
    if (payload.records === '' && payload.changes.length === 0) return
    this.#space.author.write({ under, plain: writePayload(payload), time: stamp.time, edits })
    this.#onWrite(payload)
  }
}

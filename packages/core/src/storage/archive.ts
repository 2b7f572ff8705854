import type { Entry } from '@kith/log'
import { until } from '../base/signal.js'
import type { Notes } from './caches.js'
import { frame, jsonOf, type Records } from './records.js'
import type { Saver } from './saver.js'
import { readSegment, runsOf, writeSegment } from './segments.js'

/** The entries that were put away behind one checkpoint, which had `count` in its past. */
interface Box {
  hash: string
  count: number
  size: number
}

const nameOf = (checkpoint: string): string => checkpoint.slice(0, 32)

/** What a space keeps in storage and does not read when it opens: checkpoints' chunks, and the entries behind them. */
export class Archive {
  readonly #records: Records
  readonly #saver: Saver
  readonly #chunks: Records
  readonly #behind: Records
  readonly #notes: Notes

  constructor(records: Records, saver: Saver, notes: Notes) {
    this.#records = records
    this.#saver = saver
    this.#chunks = records.at('checkpoints')
    this.#behind = records.at('behind')
    this.#notes = notes
  }

  get size(): number {
    return this.#boxes.reduce((sum, { size }) => sum + size, this.#chunkBytes)
  }

  get hasEntries(): boolean {
    return this.#boxes.length > 0
  }

  /** A chunk; `null` if it is missing or damaged. */
  async chunk(hash: string): Promise<Uint8Array | null> {
    await until(this.#saver.changed, () => !this.#saver.isWriting(this.#chunks, hash))
    const record = await this.#chunks.get(hash)
    return record?.intact ? record.body : null
  }

  /** Keeps bytes whose hash the caller has checked. If they are `vital`, a failure is tried again like an edit's, and does not reject. */
  async putChunk(hash: string, sealed: Uint8Array, vital: boolean): Promise<void> {
    if (vital) this.#saver.put(this.#chunks, hash, frame(sealed))
    else await this.#chunks.put(hash, frame(sealed))
    this.#notes.setNote('chunk-bytes', this.#chunkBytes + sealed.length, false)
  }

  /** Removes all chunks but these. */
  async keepChunks(hashes: ReadonlySet<string>): Promise<void> {
    let size = 0
    for (const { name, body } of await this.#chunks.list()) {
      if (hashes.has(name)) size += body.length
      else await this.#chunks.put(name, null)
    }
    this.#notes.setNote('chunk-bytes', size || undefined, false)
  }

  /** Keeps entries, parents first, that lie behind a checkpoint. */
  async putEntries(checkpoint: string, count: number, entries: readonly Entry[]): Promise<void> {
    const name = nameOf(checkpoint)
    let size = 0
    for (const [at, run] of runsOf(entries).entries()) {
      const body = writeSegment(run)
      size += body.length
      // Another tab may put away a different run behind the same checkpoint.
      const order = `${at}`.padStart(6, '0')
      await this.#behind.at(name).put(`${order}-${run[0].hash.slice(0, 16)}-${run.length}`, frame(body))
    }
    if (size > 0) this.#notes.setNote(`behind-${name}`, { hash: checkpoint, count, size } satisfies Box, true)
  }

  /** The entries, a run at a time and parents first, whichever client on this storage put them away. None has been checked. */
  async *entries(): AsyncGenerator<readonly Entry[]> {
    const notes = (await this.#records.at('notes').list()).filter(({ name }) => name.startsWith('behind-'))
    const boxes = new Map(
      [...this.#boxes, ...notes.flatMap((note) => jsonOf<Box>(note) ?? [])].map((box) => [box.hash, box]),
    )
    for (const { hash } of [...boxes.values()].sort((a, b) => a.count - b.count)) {
      const records = await this.#behind.at(nameOf(hash)).list()
      for (const record of records.sort((a, b) => (a.name < b.name ? -1 : 1)))
        yield readSegment(record).entries
    }
  }

  /** Removes the entries that were put away behind some checkpoints. */
  async dropEntries(isSpare: (checkpoint: Box) => boolean): Promise<void> {
    for (const { hash } of this.#boxes.filter(isSpare)) {
      await this.#behind.at(nameOf(hash)).clear()
      this.#notes.setNote(`behind-${nameOf(hash)}`, undefined, false)
    }
  }

  async clear(): Promise<void> {
    await Promise.all([this.#chunks.clear(), this.#behind.clear()])
    this.forget()
  }

  /** Storage has lost it. */
  forget(): void {
    for (const { hash } of this.#boxes) this.#notes.setNote(`behind-${nameOf(hash)}`, undefined, false)
    this.#notes.setNote('chunk-bytes', undefined, false)
  }

  get #boxes(): Box[] {
    return this.#notes.notes<Box>('behind-')
  }

  get #chunkBytes(): number {
    return this.#notes.note<number>('chunk-bytes') ?? 0
  }
}

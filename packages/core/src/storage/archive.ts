import type { Entry } from '@kith/log'
import type { Notes } from './caches.js'
import { frame, type Records } from './records.js'
import { readSegment, runsOf, writeSegment } from './segments.js'

/** The entries that were put away behind one checkpoint, which had `count` in its past. */
interface Box {
  name: string
  count: number
  size: number
}

/** What a space keeps in storage and does not read when it opens: checkpoints' chunks, and the entries behind them. */
export class Archive {
  readonly #chunks: Records
  readonly #behind: Records
  readonly #notes: Notes

  constructor(records: Records, notes: Notes) {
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
    const record = await this.#chunks.get(hash)
    return record?.intact ? record.body : null
  }

  /** Keeps bytes whose hash the caller has checked. */
  async putChunk(hash: string, sealed: Uint8Array): Promise<void> {
    await this.#chunks.put(hash, frame(sealed))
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
    const name = checkpoint.slice(0, 32)
    let size = 0
    for (const [at, run] of runsOf(entries).entries()) {
      const body = writeSegment(run)
      size += body.length
      // Another tab may put away a different run behind the same checkpoint.
      const order = `${at}`.padStart(6, '0')
      await this.#behind.at(name).put(`${order}-${run[0].hash.slice(0, 16)}-${run.length}`, frame(body))
    }
    if (size > 0) this.#notes.setNote(`behind-${name}`, { name, count, size } satisfies Box, true)
  }

  /** The entries, a run at a time and parents first. None has been checked. */
  async *entries(): AsyncGenerator<readonly Entry[]> {
    for (const { name } of this.#boxes.sort((a, b) => a.count - b.count)) {
      const records = await this.#behind.at(name).list()
      for (const record of records.sort((a, b) => (a.name < b.name ? -1 : 1)))
        yield readSegment(record).entries
    }
  }

  /** Removes the entries that were put away behind checkpoints with up to `most` in their past. */
  async dropEntries(most = Infinity): Promise<void> {
    for (const { name } of this.#boxes.filter(({ count }) => count <= most)) {
      await this.#behind.at(name).clear()
      this.#notes.setNote(`behind-${name}`, undefined, false)
    }
  }

  async clear(): Promise<void> {
    await Promise.all([this.#chunks.clear(), this.#behind.clear()])
    this.forget()
  }

  /** Storage has lost it. */
  forget(): void {
    for (const { name } of this.#boxes) this.#notes.setNote(`behind-${name}`, undefined, false)
    this.#notes.setNote('chunk-bytes', undefined, false)
  }

  get #boxes(): Box[] {
    return this.#notes.notes<Box>('behind-')
  }

  get #chunkBytes(): number {
    return this.#notes.note<number>('chunk-bytes') ?? 0
  }
}

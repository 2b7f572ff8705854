import type { KithError } from '@kith/auth'
import { frame, type Records } from './records.js'
import type { Saver } from './saver.js'

/** Which cache: that of a space of some kind, or of a workspace's part by a name that is safe for a file. */
export type CacheName = { kind: string } | { part: string }

/** A space's notes. */
export interface Notes {
  note<T>(name: string): T | undefined
  notes<T>(prefix: string): T[]
  setNote(name: string, value: unknown, vital: boolean): void
}

/** A part's cache is read only when the part is opened, so a note has its size. */
interface PartNote {
  part: string
  size: number
  generation: number
}

/** A space's caches. Any of them may be lost: the log can stand in. */
export class Caches {
  readonly #records: Records
  readonly #saver: Saver
  readonly #notes: Notes
  /** The names of those that a newer Kith wrote. */
  readonly #newer = new Set<string>()
  #size = 0

  constructor(records: Records, saver: Saver, notes: Notes) {
    this.#records = records
    this.#saver = saver
    this.#notes = notes
  }

  get size(): number {
    return this.#parts.reduce((sum, { size }) => sum + size, this.#size)
  }

  /** A cache's body, unless it is missing, damaged or unreadable. */
  async load(cache: CacheName): Promise<Uint8Array | null> {
    const [records, name] = this.#placeOf(cache)
    const record = await records.get(name).catch((error: KithError) => {
      if (error.code === 'newer-format') this.#newer.add(name)
      return null
    })
    if ('kind' in cache) this.#size = record?.body.length ?? this.#size
    return record?.intact ? record.body : null
  }

  /** Replaces a cache, unless a newer Kith wrote it. `null` removes it in any case. */
  save(cache: CacheName, body: Uint8Array | null, generation = 0): void {
    const [records, name] = this.#placeOf(cache)
    if (body && this.#newer.has(name)) return
    const size = body?.length ?? 0
    if ('kind' in cache) this.#size = size
    else this.#notes.setNote(`part-${name}`, { part: name, size, generation } satisfies PartNote, false)
    this.#saver.put(records, name, body && frame(body), false)
  }

  /** Removes a part's cache, if it is of this generation. */
  drop(part: string, generation: number): void {
    const note = this.#notes.note<PartNote>(`part-${part}`)
    if (note?.generation === generation && note.size > 0) this.save({ part }, null, generation)
  }

  /** Removes all of them. */
  async clear(kind: string): Promise<void> {
    this.save({ kind }, null)
    if (kind !== 'workspace') return
    for (const { part } of this.#parts) this.save({ part }, null)
    await this.#records.at('parts').clear()
  }

  /** Storage has lost them. */
  forget(): void {
    this.#size = 0
    for (const note of this.#parts) this.#notes.setNote(`part-${note.part}`, { ...note, size: 0 }, false)
  }

  get #parts(): PartNote[] {
    return this.#notes.notes<PartNote>('part-')
  }

  #placeOf(cache: CacheName): [Records, string] {
    return 'kind' in cache ? [this.#records, `${cache.kind}-cache`] : [this.#records.at('parts'), cache.part]
  }
}

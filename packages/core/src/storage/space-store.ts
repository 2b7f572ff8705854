import { KithError } from '@kith/auth'
import { Reader, readEntry, Writer, type Entry } from '@kith/log'
import { nextTask } from '#platform'
import { SLICE_MS, type Platform } from '../platform/platform.js'
import { Soon } from '../signal.js'
import { frame, jsonBody, jsonOf, nameOf, type Records, type StoredRecord } from './records.js'
import { Saver } from './saver.js'

/** Segments are folded together up to this size, once this many smaller than a quarter of it have piled up. */
const SEGMENT_BYTES = 1024 * 1024
const MOST_SMALL_SEGMENTS = 200

/** What storage held of a space's log. */
export interface Loaded {
  /** From intact segments, and so checked before. */
  trusted: Entry[]
  /** What could be parsed of damaged segments. */
  salvaged: Entry[]
  damage: KithError | null
}

interface Segment {
  entries: readonly Entry[]
  size: number
}

function parse({ body, intact }: StoredRecord): Entry[] {
  const entries: Entry[] = []
  const reader = new Reader(body, 'segment')
  try {
    while (reader.remaining > 0) entries.push(readEntry(reader.bytes()))
  } catch (error) {
    if (intact) throw error
  }
  return entries
}

/**
 * One space in storage: its log, in segments that are never rewritten; small notes about this device; and a
 * cache. Tabs share it without a lock, because each only adds segments, and removes those it has copied.
 */
export class SpaceStore {
  readonly saver: Saver
  readonly records: Records
  readonly #log: Records
  readonly #notes = new Map<string, unknown>()
  readonly #segments = new Map<string, Segment>()
  readonly #write = new Soon(() => this.#append())
  #unwritten: Entry[] = []
  #small = 0
  #cacheSize = 0
  #folding: Promise<void> = Promise.resolve()

  constructor(records: Records, platform: Platform) {
    this.records = records
    this.#log = records.at('log')
    this.saver = new Saver(platform)
  }

  get saved(): boolean {
    return !this.#write.due && this.saver.saved
  }

  get size(): number {
    this.#write.now()
    return [...this.#segments.values()].reduce((sum, { size }) => sum + size, this.#cacheSize)
  }

  async load(): Promise<Loaded> {
    const [segments, notes] = await Promise.all([this.#log.list(), this.records.at('notes').list()])
    for (const note of notes) if (note.intact) this.#notes.set(note.name, jsonOf(note))
    const loaded: Loaded = { trusted: [], salvaged: [], damage: null }
    const parsed: Entry[][] = []
    let deadline = performance.now() + SLICE_MS
    for (const segment of segments) {
      const entries = parse(segment)
      if (segment.intact) parsed.push(entries)
      else loaded.salvaged = loaded.salvaged.concat(entries)
      if (segment.intact) this.#remember(segment.name, entries, segment.body.length)
      else this.#segments.set(segment.name, { entries: [], size: segment.body.length })
      if (performance.now() < deadline) continue
      await nextTask()
      deadline = performance.now() + SLICE_MS
    }
    // Roughly the order of writing, so that few entries have to wait for their parents.
    loaded.trusted = parsed.sort((a, b) => (a[0]?.time ?? 0) - (b[0]?.time ?? 0)).flat()
    if (segments.some((segment) => !segment.intact)) {
      const message =
        "Part of this space was damaged in this device's storage. What a server has is fetched again."
      loaded.damage = new KithError('storage', message)
    }
    return loaded
  }

  /** Saves entries before the current task ends. */
  append(entries: readonly Entry[]): void {
    for (const entry of entries) this.#unwritten.push(entry)
    this.#write.ask()
  }

  note<T>(name: string): T | undefined {
    return this.#notes.get(name) as T | undefined
  }

  /** The notes whose names start with `prefix`. */
  notes<T>(prefix: string): T[] {
    return [...this.#notes].flatMap(([name, value]) => (name.startsWith(prefix) ? [value as T] : []))
  }

  /** Saves a note, unless it is unchanged. One that is not `vital` can be lost without harm. */
  setNote(name: string, value: unknown, vital = true): void {
    if (JSON.stringify(this.#notes.get(name)) === JSON.stringify(value)) return
    this.#notes.set(name, value)
    this.saver.put(this.records.at('notes'), name, frame(jsonBody(value)), vital)
  }

  /** A cache's body, unless it is missing, damaged or unreadable: the log can stand in for it. */
  async loadCache(kind: string): Promise<Uint8Array | null> {
    const record = await this.records.get(`${kind}-cache`).catch(() => null)
    this.#cacheSize = record?.body.length ?? this.#cacheSize
    return record?.intact ? record.body : null
  }

  saveCache(kind: string, body: Uint8Array | null): void {
    this.#cacheSize = body?.length ?? 0
    this.saver.put(this.records, `${kind}-cache`, body && frame(body), false)
  }

  /** See `Saver.flush`. */
  async flush(all = false): Promise<void> {
    this.#write.now()
    if (all) await this.#folding
    return this.saver.flush(all)
  }

  /** Folds all segments into few, and drops damaged ones. With `keep`, only the entries that pass stay. */
  compact(keep?: (entry: Entry) => boolean): Promise<void> {
    return this.#fold(() => true, keep)
  }

  #append(): void {
    this.#save(this.#unwritten.splice(0))
    if (this.#small < MOST_SMALL_SEGMENTS) return
    this.#small = 0
    this.#fold(({ size, entries }) => size < SEGMENT_BYTES / 4 && entries.length > 0).catch(() => {})
  }

  #remember(name: string, entries: readonly Entry[], size: number): void {
    this.#segments.set(name, { entries, size })
    if (size < SEGMENT_BYTES / 4) this.#small++
  }

  #save(entries: readonly Entry[]): string[] {
    const names: string[] = []
    for (let start = 0, end = 0; start < entries.length; start = end) {
      let size = 0
      while (end < entries.length && size < SEGMENT_BYTES) size += entries[end++].bytes.length + 4
      const part = entries.slice(start, end)
      const writer = new Writer(size)
      for (const { bytes } of part) writer.bytes(bytes)
      const framed = frame(writer.finish())
      names.push(nameOf(framed))
      this.#remember(nameOf(framed), part, writer.length)
      this.saver.put(this.#log, nameOf(framed), framed)
    }
    return names
  }

  #fold(pick: (segment: Segment) => boolean, keep: (entry: Entry) => boolean = () => true): Promise<void> {
    const folded = this.#folding.then(async () => {
      await this.flush()
      const old = [...this.#segments].filter(([, segment]) => pick(segment))
      const entries = new Map(
        old.flatMap(([, { entries }]) => entries.filter(keep).map((entry) => [entry.hash, entry])),
      )
      const made = this.#save([...entries.values()])
      // The old segments go only once their copies are safe.
      await this.saver.flush()
      for (const [name] of old) {
        if (made.includes(name)) continue
        this.#segments.delete(name)
        this.saver.put(this.#log, name, null, false)
      }
      await this.saver.flush(true)
    })
    this.#folding = folded.catch(() => {})
    return folded
  }
}

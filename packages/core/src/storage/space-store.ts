import { KithError } from '@kith/auth'
import { sha256, toHex, utf8, type Entry } from '@kith/log'
import { nextTask } from '#platform'
import type { Platform } from '../api/platform.js'
import { SLICE_MS } from '../base/platform/platform.js'
import { Soon, until } from '../base/signal.js'
import { Archive } from './archive.js'
import { Caches } from './caches.js'
import { frame, jsonBody, jsonOf, nameOf, type Records } from './records.js'
import { Saver } from './saver.js'
import { entriesOf, readSegment, runsOf, SEGMENT_BYTES, writeSegment, type Segment } from './segments.js'

/** Small segments are folded together once this many have piled up. */
const MOST_SMALL_SEGMENTS = 200

/** A note that names a checkpoint, while the log lacks what lies behind that. It has version 2, so that release 1 refuses the space. */
export const FLOOR_NOTE = 'floor'

const noteFrame = (name: string, value: unknown): Uint8Array | null =>
  value === undefined ? null : frame(jsonBody(value), name === FLOOR_NOTE ? 2 : 1)

const isSmall = ({ size, intact }: Segment): boolean => intact && size < SEGMENT_BYTES / 4

/** What storage held of a space's log. */
export interface Loaded {
  /** From intact segments, and so checked before. */
  trusted: Entry[]
  /** What could be parsed of damaged segments, in this run or an earlier one. */
  salvaged: Entry[]
  damage: KithError | null
}

/**
 * One space in storage: its log, in segments that are never rewritten; small notes about this device; and
 * caches. Tabs share it without a lock, because each only adds segments, and removes those it has copied.
 */
export class SpaceStore {
  readonly saver: Saver
  readonly records: Records
  /** Whether `load` found a damaged segment. */
  wasDamaged = false
  /** Of the segments that it writes. A workspace's have 2, so that release 1 refuses them and leaves the space alone. */
  version: 1 | 2 = 1
  readonly #log: Records
  /** Entries from damaged segments. They may be good, and wait only for a parent that a server has. */
  readonly #salvage: Records
  readonly #notes = new Map<string, unknown>()
  readonly #segments = new Map<string, Segment>()
  readonly #write = new Soon(() => this.#append())
  #unwritten: Entry[] = []
  #small = 0
  readonly caches: Caches
  readonly archive: Archive
  #folding: Promise<void> = Promise.resolve()

  constructor(records: Records, platform: Platform) {
    this.records = records
    this.#log = records.at('log')
    this.#salvage = records.at('salvage')
    this.saver = new Saver(platform)
    this.caches = new Caches(records, this.saver, this)
    this.archive = new Archive(records, this.saver, this)
  }

  get saved(): boolean {
    return !this.#write.due && this.saver.saved
  }

  get size(): number {
    this.#write.now()
    return [...this.#segments.values()].reduce(
      (sum, { size }) => sum + size,
      this.caches.size + this.archive.size,
    )
  }

  /** Reads the log and the notes. If any of them is from a newer Kith, it throws before it has written. */
  async load(): Promise<Loaded> {
    const noteRecords = this.records.at('notes')
    const [stored, notes, salvage] = await Promise.all([
      this.#readLog(),
      noteRecords.list(),
      this.#salvage.list(),
    ])
    for (const [name, segment] of stored) this.#remember(name, segment)
    const segments = [...stored.values()]
    const trusted = entriesOf(segments.filter(({ intact }) => intact))
    const damaged = segments.filter(({ intact }) => !intact)
    const salvaged = entriesOf(damaged)
    const held = new Set(salvage.length > 0 ? trusted.map(({ hash }) => hash) : [])
    for (const record of salvage) {
      const left = readSegment({ ...record, intact: false }).entries.filter(({ hash }) => !held.has(hash))
      if (left.length === 0) this.saver.put(this.#salvage, record.name, null, false)
      for (const entry of left) salvaged.push(entry)
    }
    this.wasDamaged = damaged.length > 0
    let what = this.wasDamaged && 'Part of this space'
    for (const note of notes) {
      const value = jsonOf(note)
      if (value !== undefined) this.#notes.set(note.name, value)
      else {
        what ||= 'A note about this space'
        this.saver.put(noteRecords, note.name, null, false)
      }
    }
    const message = `${what} was damaged in this device's storage. What a server has is fetched again.`
    return { trusted, salvaged, damage: what ? new KithError('storage', message) : null }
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

  hasNote(test: (name: string, value: unknown) => boolean): boolean {
    for (const [name, value] of this.#notes) if (test(name, value)) return true
    return false
  }

  /** Saves a note, unless it is unchanged; `undefined` removes it. One that is not `vital` can be lost without harm. */
  setNote(name: string, value: unknown, vital = true): void {
    if (JSON.stringify(this.#notes.get(name)) === JSON.stringify(value)) return
    if (value === undefined) this.#notes.delete(name)
    else this.#notes.set(name, value)
    this.saver.put(this.records.at('notes'), name, noteFrame(name, value), vital)
  }

  /** Writes the log and the notes once more, because storage has lost them. */
  saveAgain(): void {
    for (const [name, { entries, intact }] of this.#segments) {
      if (intact) this.saver.put(this.#log, name, frame(writeSegment(entries), this.version))
    }
    for (const [name, value] of this.#notes)
      this.saver.put(this.records.at('notes'), name, noteFrame(name, value))
    this.caches.forget()
    this.archive.forget()
  }

  /** See `Saver.flush`. */
  async flush(all = false): Promise<void> {
    this.#write.now()
    if (all) await this.#folding
    return this.saver.flush(all)
  }

  /**
   * Folds all segments into few, those of other tabs too, and clears damaged ones away. With `keep`, only the
   * entries that pass stay.
   */
  compact(keep?: (entry: Entry) => boolean): Promise<void> {
    return this.#inTurn(async () => {
      const stored = await this.#readLog()
      const old = new Map([...this.#segments].filter(([, { intact }]) => intact))
      for (const [name, segment] of stored) {
        if (segment.intact) old.set(name, segment)
        // What looks torn for the first time may be a file that another process is still writing.
        else if (this.#segments.get(name)?.size === segment.size && !old.has(name)) {
          if (segment.entries.length > 0) await this.#salvage.put(name, frame(writeSegment(segment.entries)))
          old.set(name, { ...segment, entries: [] })
        }
      }
      await this.#fold(old, keep)
      if (keep) await this.#salvage.clear()
    })
  }

  async #readLog(): Promise<Map<string, Segment>> {
    const segments = new Map<string, Segment>()
    const records = await this.#log.list()
    let deadline = performance.now() + SLICE_MS
    for (const record of records) {
      segments.set(record.name, readSegment(record))
      if (performance.now() < deadline) continue
      await nextTask()
      deadline = performance.now() + SLICE_MS
    }
    return segments
  }

  #append(): void {
    for (const entries of runsOf(this.#unwritten.splice(0))) {
      const body = writeSegment(entries)
      const framed = frame(body, this.version)
      this.#remember(nameOf(framed), { entries, size: body.length, intact: true })
      this.saver.put(this.#log, nameOf(framed), framed)
    }
    if (this.#small < MOST_SMALL_SEGMENTS) return
    this.#small = 0
    const foldSmall = (): Promise<void> =>
      this.#fold(new Map([...this.#segments].filter(([, segment]) => isSmall(segment))))
    // If this fails, every entry is still where it was.
    this.#inTurn(foldSmall).catch(() => {})
  }

  #remember(name: string, segment: Segment): void {
    this.#segments.set(name, segment)
    if (isSmall(segment)) this.#small++
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#folding.then(() => this.flush()).then(work)
    this.#folding = done.catch(() => {})
    return done
  }

  async #fold(old: Map<string, Segment>, keep: (entry: Entry) => boolean = () => true): Promise<void> {
    const names = [...old.keys()].sort()
    for (const entries of runsOf(entriesOf(names.map((name) => old.get(name)!)).filter(keep))) {
      const body = writeSegment(entries)
      const framed = frame(body, this.version)
      // A copy's name commits to its sources' names. So two tabs can never each take the other's copy for a
      // source of their own, and remove both.
      const name = toHex(sha256(utf8([...names, nameOf(framed)].join())), 0, 16)
      await this.#log.put(name, framed)
      this.#remember(name, { entries, size: body.length, intact: true })
    }
    // The old segments go only once their copies are safe.
    for (const name of names) {
      // A damaged segment may meanwhile have been fetched again, and saved under the same name.
      if (!old.get(name)!.intact && this.#segments.get(name)?.intact) continue
      this.#segments.delete(name)
      this.saver.put(this.#log, name, null, false)
    }
    for (const name of names) await until(this.saver.changed, () => !this.saver.isWriting(this.#log, name))
  }
}

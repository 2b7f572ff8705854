import { KithError } from '@kith/auth'
import { Reader, readEntry, Writer, type Entry } from '@kith/log'
import type { StoredRecord } from './records.js'

/** A segment is closed once it has reached this size. */
export const SEGMENT_BYTES: number = 1024 * 1024

/** A run of entries, as one record holds them. */
export interface Segment {
  readonly entries: readonly Entry[]
  /** The length of the record's body. */
  readonly size: number
  /** If false, `entries` are what could still be parsed, and none of them can be trusted. */
  readonly intact: boolean
}

/** The body of a segment. */
export function writeSegment(entries: readonly Entry[]): Uint8Array {
  const writer = new Writer(entries.reduce((sum, { bytes }) => sum + bytes.length + 4, 0))
  for (const { bytes } of entries) writer.bytes(bytes)
  return writer.finish()
}

/** Reads as much of a segment as it can. It throws only `newer-format`. */
export function readSegment(record: StoredRecord): Segment {
  const entries: Entry[] = []
  const reader = new Reader(record.body, 'segment')
  let { intact } = record
  // Past a damaged length all is noise, and each try at it costs an exception.
  for (let faults = 0; reader.remaining > 0 && faults < 16;) {
    try {
      entries.push(readEntry(reader.bytes()))
    } catch (error) {
      if (intact && error instanceof KithError && error.code === 'newer-format') throw error
      intact = false
      faults++
    }
  }
  return { entries, size: record.body.length, intact }
}

/** Cuts entries into runs of a segment each. */
export function runsOf(entries: readonly Entry[]): Entry[][] {
  const runs: Entry[][] = []
  let size = Infinity
  for (const entry of entries) {
    if (size >= SEGMENT_BYTES) {
      runs.push([])
      size = 0
    }
    runs.at(-1)!.push(entry)
    size += entry.bytes.length
  }
  return runs
}

/** The distinct entries of some segments, roughly in the order of writing, so that few precede their parents. */
export function entriesOf(segments: readonly Segment[]): Entry[] {
  const startOf = ({ entries }: Segment): number => entries[0]?.time ?? 0
  const distinct = new Map<string, Entry>()
  for (const { entries } of [...segments].sort((a, b) => startOf(a) - startOf(b)))
    for (const entry of entries) distinct.set(entry.hash, entry)
  return [...distinct.values()]
}

import { codec, Reader, type Steps } from '@kith/log'
import { inflate } from '#platform'
import { hashOf, runs } from '../../base/outline.js'

/** What a checkpoint holds of a document. */
export const docSummary = codec.struct({
  heads: codec.list(codec.id),
  /** The canonical text of its data, which shows before Automerge has loaded. */
  values: codec.text,
  defaults: codec.text,
  /** The changes that were turned away, or lack a dependency. A later change may alter that. */
  unapplied: codec.list(codec.struct({ feed: codec.text, bytes: codec.bytes })),
  /** Automerge's saved form, with the whole history. Automerge refuses one that does not come to its heads. */
  doc: codec.bytes,
})

/** All that a document's summary says, as lines that are the same on every device. */
export function* docLines(bytes: Uint8Array): Steps<string[]> {
  const { heads, values, defaults, unapplied } = codec.decode(docSummary, bytes, 'checkpoint')
  const [trees, touched] = JSON.parse(defaults) as [string[], unknown[]]
  yield
  return [
    `${heads} ${values}`,
    ...trees.map((tree) => `tree ${tree}`),
    ...touched.map((place) => `touched ${JSON.stringify(place)}`),
    ...unapplied.map(({ feed, bytes }) => `unapplied ${feed} ${hashOf(bytes)}`),
  ]
}

const DEFLATED = 8
/** A column's number ends in its type. These three hold a number for each row; the first counts the rows of others. */
const [GROUP, ACTOR, INTEGER] = [0, 1, 2]
/** DEFLATE expands by no more than this. */
const MOST_RATIO = 1032
const MOST_COLUMN_BYTES = 64 * 1024 * 1024

/** The length of the longest table in a saved document, without expanding it. Throws unless it is one document chunk. */
export function rowsIn(saved: Uint8Array): number {
  const reader = new Reader(saved, 'checkpoint')
  if (reader.raw(9)[8] !== 0 || reader.uint() !== reader.remaining) reader.fail('it is not one document')
  for (let actors = reader.count(); actors > 0; actors--) reader.bytes()
  reader.raw(32 * reader.count())
  const listed = (): number[][] =>
    Array.from({ length: reader.count() }, () => [reader.uint(), reader.uint()])
  let most = 0
  for (const [spec, length] of [...listed(), ...listed()]) {
    const [stored, type] = [reader.raw(length), spec % DEFLATED]
    if (type !== GROUP && type !== ACTOR && type !== INTEGER) continue
    const column =
      spec & DEFLATED ? inflate(stored, Math.min(MOST_COLUMN_BYTES, MOST_RATIO * length)) : stored
    let members = 0
    const rows = runs(
      column,
      (from) => from.uint(),
      (each, count) => type === GROUP && (members += each * count),
    )
    most = Math.max(most, rows, members)
  }
  return most
}

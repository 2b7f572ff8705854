import { codec, type Steps } from '@kith/log'
import { invalid } from '../../base/errors.js'
import { hashOf } from '../../base/outline.js'
import { tail } from '../../base/tail.js'
import { encodeValue, revive } from '../../base/values/encoding.js'
import { isFields, type Fields } from '../../base/values/shape.js'
import { isLoggedId } from './ids.js'
import { ItemRecord } from './item.js'
import { asPosition } from './position.js'

// Rows are plain JSON, so that they show before the WebAssembly has loaded.
const cache = codec.struct({
  authors: codec.list(codec.text),
  rows: codec.text,
  histories: codec.list(codec.bytes),
  /** Set if a payload of version 2 has gone into it. Release 1 then cannot read it, and goes to the log. */
  isNewer: tail(codec.flag),
})

type Saved = [id: string, position: string, item: unknown, author: number, time: number, flags: number]

const HAS_HISTORY = 1
const IS_REMOVED = 2
/** The first release, which does not set this, shows only one part of a join. */
const SHOWS_JOINS = 4
const IS_PUT = 8

function lineOf(record: ItemRecord): string {
  const { row, line } = record
  if (!row) return '"",null'
  if (line?.row === row) return line.text
  // `join` gives a flat string, which takes far less memory than the pieces that it is made of.
  return (record.line = { row, text: [`"${row.position}"`, encodeValue(row.item)].join() }).text
}

/** Does ahead of time the part of `writeCache` that one item needs. It holds until the item changes. */
export function prepare(record: ItemRecord): void {
  record.pack()
  lineOf(record)
}

/** The bytes of a collection's items, all of which must be worked out. */
export function writeCache(records: Iterable<ItemRecord>, isNewer: boolean): Uint8Array {
  const authors = new Map<string, number>()
  const histories: Uint8Array[] = []
  const rows: string[] = []
  for (const record of records) {
    const { id, author, time, removed } = record
    if (!authors.has(author)) authors.set(author, authors.size)
    const history = record.pack()
    if (history) histories.push(history)
    const flags =
      (history ? HAS_HISTORY | SHOWS_JOINS : record.isPut ? IS_PUT : 0) | (removed ? IS_REMOVED : 0)
    rows.push(
      `[${isNewer ? JSON.stringify(id) : `"${id}"`},${lineOf(record)},${authors.get(author)},${time},${flags}]`,
    )
  }
  return codec.encode(cache, {
    authors: [...authors.keys()],
    rows: `[${rows.join()}]`,
    histories,
    isNewer: isNewer || undefined,
  })
}

/** What `writeCache` was given. `onDoubt` is told of the items whose row must be worked out again. */
export function readCache(
  saved: Uint8Array,
  onDoubt: (record: ItemRecord) => void,
): { records: ItemRecord[]; isNewer: boolean } {
  const { authors, rows, histories, isNewer = false } = codec.decode(cache, saved, 'cache')
  let next = 0
  const records = (JSON.parse(rows) as Saved[]).map(([id, position, item, author, time, flags]) => {
    const record = new ItemRecord(id, flags & HAS_HISTORY ? histories[next++] : null)
    if (item) record.row = { id, position, item: revive(item) as Fields }
    record.removed = (flags & IS_REMOVED) !== 0
    record.isPut = (flags & IS_PUT) !== 0
    record.author = authors[author]
    record.time = time
    const isOld = (flags & (HAS_HISTORY | SHOWS_JOINS)) === HAS_HISTORY
    if (isOld && Object.values(item ?? {}).some((part) => part instanceof Object)) onDoubt(record)
    return record
  })
  return { records, isNewer }
}

/** `readCache`, for a checkpoint's bytes, which someone else has made. Throws if a row is malformed. */
export function readSummary(bytes: Uint8Array): ReturnType<typeof readCache> {
  const read = readCache(bytes, () => {})
  const isFit = ({ id, row, author, time }: ItemRecord): boolean =>
    isLoggedId(id) &&
    typeof author === 'string' &&
    Number.isSafeInteger(time) &&
    (!row || (isFields(row.item) && row.item.id === id && asPosition(row.position) === row.position))
  if (!read.records.every(isFit) || new Set(read.records.map(({ id }) => id)).size < read.records.length)
    invalid('A checkpoint has a malformed item.')
  return read
}

/** All that a collection's summary says, as lines that are the same on every device. */
export function* collectionLines(bytes: Uint8Array): Steps<string[]> {
  const { records, isNewer } = readSummary(bytes)
  const lines = [`${isNewer}`]
  const distinct = (all: readonly unknown[] = []): string[] =>
    [...new Set(all.map((one) => JSON.stringify(one)))].sort()
  for (const record of records) {
    const { id, removed, author, time, history } = record
    const changes = history.changes.map(({ feed, bytes }) => `${feed} ${hashOf(bytes)}`)
    const past = [history.adds, changes, history.seeded?.puts, history.seeded?.seeds].map((all) =>
      distinct(all),
    )
    yield void lines.push(JSON.stringify([id, lineOf(record), removed, author, time, past]))
  }
  return lines
}

import { ImmutableString } from '@automerge/automerge/slim'
import { codec } from '@kith/log'
import { tail } from '../../base/tail.js'
import { decodeValue } from '../../base/values/encoding.js'
import type { Fields, Value } from '../../base/values/shape.js'
import type { OpId } from '../changes/columns.js'
import { derive, type Derived } from '../changes/derive.js'
import { POSITION, storedKey } from '../changes/stored.js'

const start = codec.struct({ position: codec.text, value: codec.text, author: codec.text, time: codec.uint })

/** How the cache keeps an item's history. */
export const history = codec.struct({
  /** Each `add` of this id. There is one, unless it was copied in twice or by a modified client. They then merge. */
  adds: codec.list(start),
  changes: codec.list(codec.struct({ feed: codec.text, bytes: codec.bytes })),
  /** Each `put` that made it, and the canonical text of each tree of defaults that has been logged for it. */
  seeded: tail(codec.struct({ puts: codec.list(start), seeds: codec.list(codec.text) })),
})

/** All that the log says of one item. */
export type History = codec.Decoded<typeof history>

/** One `add` of an item. */
export type Add = History['adds'][number]

/** The change that an item's document starts from. `onKey` is told what it writes in the top map. */
export const deriveAdd = (
  id: string,
  { position, value }: Pick<Add, 'position' | 'value'>,
  onKey?: (key: string, op: OpId, value: Value) => void,
): Derived =>
  derive(`item ${id} ${position} ${value}`, null, (ops) => {
    const put = (key: string, part: Value): void => {
      const op = ops.put(null, key, part)
      onKey?.(key, op, part)
    }
    const fields = decodeValue(value) as Fields
    put(POSITION, new ImmutableString(position))
    for (const key of Object.keys(fields).sort()) put(storedKey(key), fields[key])
  })

/** The record by which an item comes to be. */
export type StartKind = 'add' | 'put'

const order = (a: string, b: string): number => (a < b ? -1 : Number(a > b))

/** The same on every device. */
export const oldestFirst = <S extends Add>(starts: readonly S[]): S[] =>
  [...starts].sort((a, b) => a.time - b.time || order(a.author, b.author) || order(a.value, b.value))

/** Where concurrent `put`s have an item. */
export const firstPlace = (puts: readonly Add[]): string => puts.map(({ position }) => position).sort()[0]

/** What concurrent `put`s come to: each field of the latest one that has it. */
export function merged(puts: readonly Add[]): Fields {
  const fields = oldestFirst(puts).flatMap(({ value }) => Object.entries(decodeValue(value) as Fields))
  return Object.fromEntries(fields.sort(([a], [b]) => order(a, b)))
}

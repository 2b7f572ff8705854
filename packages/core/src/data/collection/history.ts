import { ImmutableString } from '@automerge/automerge/slim'
import { codec } from '@kith/log'
import { decodeValue } from '../../base/values/encoding.js'
import type { Fields, Value } from '../../base/values/shape.js'
import type { OpId } from '../changes/columns.js'
import { derive, type Derived } from '../changes/derive.js'
import { POSITION, storedKey } from '../changes/stored.js'

/** How the cache keeps an item's history. */
export const history = codec.struct({
  /** Each `add` of this id: one, unless a modified client made more, which then merge. */
  adds: codec.list(
    codec.struct({ position: codec.text, value: codec.text, author: codec.text, time: codec.uint }),
  ),
  changes: codec.list(codec.struct({ feed: codec.text, bytes: codec.bytes })),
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

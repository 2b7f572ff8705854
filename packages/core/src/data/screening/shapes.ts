import type { DecodedChange } from '@automerge/automerge/slim'
import { MAX_DEPTH } from '../../base/values/value.js'

type Op = DecodedChange['ops'][number] & { elemId?: string; insert?: boolean }

/** What later operations may assume of an earlier one. */
export interface Shape {
  readonly obj: string
  /** The key or element that it writes; `undefined` if it inserts an element, which then has its id. */
  readonly place: string | undefined
  /** Its action, or `counter` if it sets one. */
  readonly kind: string
}

/** The shape of the operation with some id, if a change may refer to it. */
export type Lookup = (id: string) => Shape | undefined

/** The shapes of a change's operations. A run of insertions shares one. */
export function shapesOf({ ops }: DecodedChange): Shape[] {
  let last: Shape | undefined
  return ops.map(({ obj, key, elemId, insert, action, datatype }: Op) => {
    const place = insert ? undefined : (key ?? elemId)
    const kind = action === 'set' && datatype === 'counter' ? 'counter' : action
    return (last =
      last?.obj === obj && last.place === place && last.kind === kind ? last : { obj, place, kind })
  })
}

const isValue = (kind: string): boolean => /^(set|counter|make(Map|List|Text))$/.test(kind)

function depthOf(object: string, lookUp: Lookup, depths: Map<string, number>): number {
  if (object === '_root') return 0
  let depth = depths.get(object)
  if (depth === undefined) depths.set(object, (depth = 1 + depthOf(lookUp(object)!.obj, lookUp, depths)))
  return depth
}

/**
 * Whether an operation is one that Automerge's own interface could have made. It applies others too, but may
 * then panic much later, or show different data depending on how the changes were batched. `depths` remembers
 * how deep objects lie.
 */
export function isWellFormed(
  ops: readonly Op[],
  index: number,
  lookUp: Lookup,
  depths: Map<string, number>,
): boolean {
  const { obj, key, elemId, insert, action, pred, value, datatype } = ops[index]
  const container = obj === '_root' ? 'makeMap' : lookUp(obj)?.kind
  const isText = container === 'makeText'
  const isMap = container === 'makeMap'
  if (isMap ? key === undefined || insert : elemId === undefined || !(isText || container === 'makeList'))
    return false
  // The blocks of a rich text may nest below the deepest value.
  if (action.startsWith('make') && depthOf(obj, lookUp, depths) > 2 * MAX_DEPTH) return false

  if (!isMap && !(insert && elemId === '_head')) {
    const element = lookUp(elemId!)
    if (element?.obj !== obj || element.place !== undefined || !(insert || isValue(element.kind)))
      return false
  }
  if (insert) {
    if (pred.length > 0) return false
    if (!isText) return isValue(action)
    if (action === 'markBegin' || action === 'markEnd') {
      const other = ops[action === 'markEnd' ? index - 1 : index + 1]
      return other?.obj === obj && other.action === (action === 'markEnd' ? 'markBegin' : 'markEnd')
    }
    return (
      action === 'makeMap' || (action === 'set' && typeof value === 'string' && value !== '' && !datatype)
    )
  }

  const replaced = pred.map((id) => {
    const shape = lookUp(id)
    return shape?.obj === obj && (shape.place ?? (isMap ? null : id)) === (key ?? elemId) ? shape.kind : ''
  })
  if (!replaced.every(isValue) || new Set(pred).size < pred.length) return false
  if (action === 'del') return replaced.length > 0
  if (isText) return false
  if (action === 'inc') return replaced.includes('counter')
  return isValue(action) && (isMap || replaced.length > 0)
}

import type { Patch } from '@automerge/automerge/slim'
import { isFields, isList, type Value } from '../../base/values/shape.js'
import { clean } from '../../base/values/value.js'
import { appKey, isShared, readValue, type Backend } from '../changes/stored.js'
import { amend } from './amend.js'
import type { Edit } from './edit.js'
import { BLOCK, formatOf } from './format.js'
import { find, shownAt, TOP, type Step } from './held.js'

/**
 * Makes, as an edit of this client's, what some patches describe. The edit must start from the data that they do,
 * and `source` is the document that they lead to.
 */
export function replay(edit: Edit, patches: readonly Patch[], source: Backend): void {
  const { pen, budget } = edit
  /** The texts that have changed. Their marks and blocks are taken from the source afterwards. */
  const texts = new Map<string, Step[]>()
  for (const patch of patches) {
    const { path, action } = patch
    if (path.some((step) => typeof step === 'string' && appKey(step) === null)) continue
    let [parent, depth] = [TOP, 0]
    const last = path.length - (action === 'mark' || action === 'unmark' ? 0 : 1)
    while (parent && parent.type !== 'text' && depth < last) parent = edit.find(parent, [path[depth++]])!
    if (!parent) continue
    const at = path[depth]
    const checked = (value: unknown): Value => clean(readValue(value), path, budget)
    if (parent.type === 'text') {
      texts.set(parent.id, path.slice(0, depth))
      if (depth < last) continue
      if (action === 'del') pen.spliceText(parent.id, at as number, patch.length ?? 1, '')
      if (action === 'splice') pen.spliceText(parent.id, at as number, 0, budget.text(patch.value))
      if (action === 'insert')
        pen.spliceText(parent.id, at as number, 0, budget.text(BLOCK.repeat(patch.values.length)))
      continue
    }
    edit.spend(typeof at === 'string' ? 3 * at.length : 0)
    if (action === 'put') {
      const { value } = patch
      // Automerge's patches make a list or map empty and then fill it. One that is full stands for a join.
      if ((isList(value) || isFields(value)) && Object.keys(value).length > 0)
        amend(edit, parent, at, value as Value)
      else edit.put(parent, at, checked(value), () => isShared(source, find(source, TOP, path)?.id ?? ''))
    } else if (action === 'inc') edit.increment(parent, at, patch.value)
    else if (typeof at === 'string') {
      if (action === 'del') edit.put(parent, at, undefined)
    } else if (action === 'del') edit.splice(parent, at, patch.length ?? 1, [])
    else if (action === 'insert') edit.splice(parent, at, 0, patch.values.map(checked))
  }
  try {
    for (const [id, steps] of texts) {
      const from = find(
        source,
        TOP,
        steps,
        edit.isJoining ? undefined : (parent, at) => shownAt(source, parent.id, at),
      )
      if (from?.type === 'text') edit.format(id, formatOf(source, from.id) ?? { marks: [], blocks: [] })
    }
  } finally {
    source.rollback()
  }
}

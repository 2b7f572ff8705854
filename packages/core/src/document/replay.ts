import type { Patch } from '@automerge/automerge/slim'
import { appKey, readValue } from '../values/stored.js'
import { clean, type Value } from '../values/value.js'
import { ROOT, type Edit } from './edit.js'

/** Makes, as an edit of this client's, what some patches describe. The edit must start from the data that they do. */
export function replay(edit: Edit, patches: readonly Patch[]): void {
  const { pen, budget } = edit
  for (const patch of patches) {
    const { path } = patch
    const at = path.at(-1)!
    const parent = edit.find(ROOT, path.slice(0, -1))
    if (!parent || path.some((step) => typeof step === 'string' && appKey(step) === null)) continue
    const { id, type } = parent
    const checked = (value: unknown): Value => clean(readValue(value), path, budget)
    edit.spend(typeof at === 'string' ? 3 * at.length : 0)
    if (patch.action === 'put') pen.put(id, at, checked(patch.value))
    else if (patch.action === 'inc') pen.increment(id, at, patch.value)
    else if (typeof at === 'string') {
      if (patch.action === 'del') pen.put(id, at, undefined)
    } else if (type === 'text') {
      if (patch.action === 'del') pen.spliceText(id, at, patch.length ?? 1, '')
      if (patch.action === 'splice') pen.spliceText(id, at, 0, budget.text(patch.value))
    } else if (patch.action === 'del') pen.spliceList(id, at, patch.length ?? 1, [])
    else if (patch.action === 'insert') pen.spliceList(id, at, 0, patch.values.map(checked))
  }
}

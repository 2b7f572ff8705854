import { decodeChange } from '@automerge/automerge/slim'
import { writeChange, type OpId } from '../changes/columns.js'
import { Ops } from '../changes/derive.js'
import { ROOT, valueOf, type Held } from '../drafts/held.js'
import type { Backend } from '../changes/stored.js'

/** A write to take back while someone else's, which was made at the same time, stands beside it. */
export interface Withdrawal {
  readonly object: string
  readonly key: string | null
  readonly own: Held
  /** What it replaced. */
  was: Held | undefined
  /** The ids of the other values. */
  readonly others: readonly string[]
  /** Whether `own` shows, and not one of those. */
  readonly isShown: boolean
}

// This sorts before the actors of ordinary changes, so a fallback loses a tie with any written value.
const FALLBACK = '00000001'

/** How the actor of a fallback starts. It has a list element's number, which Automerge gives no way to look up. */
const prefixOf = (element?: string): string =>
  FALLBACK + (element ? `${parseInt(element)}`.padStart(16, '0') : '')

/** Whether a value was put back beside someone else's, to show once that is taken back too. */
export const isFallback = (id: string, element?: string): boolean =>
  id.startsWith(prefixOf(element), id.indexOf('@') + 1)

function opIdOf(id: string): OpId {
  const [counter, actor] = id.split('@')
  return { counter: Number(counter), actor }
}

/**
 * The changes of a withdrawal, and the id of its fallback. An ordinary write would replace the other person's too,
 * and so hide their undo. Instead, one change deletes only the own value, and another may put the old one back:
 *
 * - If the own value was hidden, as early in the history as it was, so that it shows once no later one is left.
 * - If it showed, on top, unless the others replaced the old value too. It is then theirs to put back.
 *
 * So no value is uncovered together with a new one beneath it, which the first release would fail to show.
 * `suffix` is hex that no actor has had.
 */
export function withdraw(
  backend: Backend,
  { object, key, own, was, others, isShown }: Withdrawal,
  suffix: string,
  time: number,
): { changes: Uint8Array[]; element?: string; fallback?: string } {
  const all = backend.getChangesMeta([])
  const changeOf = (id: string) => {
    const { counter, actor } = opIdOf(id)
    return all.find(
      (change) => change.actor === actor && change.startOp <= counter && counter <= change.maxOp,
    )
  }
  const made = changeOf(own.id)!
  const obj = object === ROOT ? null : opIdOf(object)
  let element: string | undefined
  if (key === null) {
    const op: object = decodeChange(backend.getChangeByHash(made.hash)!).ops[
      opIdOf(own.id).counter - made.startOp
    ]
    element = Reflect.get(op, 'insert') ? own.id : Reflect.get(op, 'elemId')
  }
  const at = key ?? opIdOf(element!)
  const deletion = { action: 'del', obj, at, pred: opIdOf(own.id) } as const
  const changes = [writeChange(`ff${suffix}`, made.hash, made.maxOp + 1, [deletion], 1, time).bytes]
  if (!was) return { changes, element }

  const [old, place] = [changeOf(was.id), changeOf(element ?? object)]
  if (isShown) {
    const past = new Set(others.map((id) => changeOf(id)!.hash))
    for (const { hash, deps } of all.reverse()) if (past.has(hash)) for (const dep of deps) past.add(dep)
    if (old && past.has(old.hash)) return { changes, element }
  }
  const base = isShown ? made : (place?.maxOp ?? 0) > (old?.maxOp ?? 0) ? place : old
  const [actor, startOp] = [prefixOf(element) + suffix, (base?.maxOp ?? 0) + 1]
  const ops = new Ops(actor, startOp)
  ops.put(obj, at, valueOf(backend, was))
  if (element) ops.list[0] = { ...ops.list[0], pred: opIdOf(element) }
  // The fallback comes first, so that the place is never empty.
  changes.unshift(writeChange(actor, base?.hash ?? null, startOp, ops.list, 1, time).bytes)
  return { changes, element, fallback: `${startOp}@${actor}` }
}

import type { AccessGraph } from './access.js'
import { authorize, type ValidEntry } from './authority.js'
import { LABEL_BYTES, labelOf } from './content.js'
import { CHECKPOINT, type Entry } from './entry.js'
import { isSigned } from './intake.js'
import type { Roster } from './roster.js'

const VERSION = 1

/** What a checkpoint says of its past in the clear. */
export interface Span {
  /** How many of its parents, from the first, are the content heads. The rest are behind those, or access entries. */
  readonly heads: number
  /** How many entries of the content graph lie behind it. */
  readonly count: number
}

/** The label of a checkpoint. */
export function writeSpan({ heads, count }: Span): Uint8Array {
  const view = new DataView(new ArrayBuffer(LABEL_BYTES))
  view.setUint8(0, VERSION)
  view.setUint32(1, heads)
  view.setUint32(5, count)
  return new Uint8Array(view.buffer)
}

/** A checkpoint's span. It is `null` for any other entry, and for a malformed or newer checkpoint, which the log stands in for. */
export function spanOf(entry: Entry): Span | null {
  const label = entry.kind === CHECKPOINT && labelOf(entry)
  if (!label || label.length < LABEL_BYTES || label[0] !== VERSION) return null
  const view = new DataView(label.buffer, label.byteOffset)
  return { heads: view.getUint32(1), count: view.getUint32(5) }
}

/** The entry, if it is a checkpoint that was signed under an admin's grant. Its parents may be missing. */
export function asCheckpoint(entry: Entry, space: string, { grants }: AccessGraph): ValidEntry | null {
  const under = grants.get(entry.grant)
  if (entry.space !== space || !spanOf(entry) || under?.role !== 'admin' || under.invite) return null
  const valid = authorize(entry, grants)!
  return isSigned(valid) ? valid : null
}

/** Whether a checkpoint's grant is live, or a cut has it in its past, as far as `find` gives the entries between. */
export function isInOffice(
  checkpoint: ValidEntry,
  { roster }: AccessGraph,
  find: (hash: string) => Entry | undefined,
): boolean {
  if (roster.isLive(checkpoint.under)) return true
  const seen = new Set(roster.fold.cuts)
  for (const hash of seen) for (const parent of find(hash)?.parents ?? []) seen.add(parent)
  return seen.has(checkpoint.hash)
}

const disputes = new WeakMap<Roster, Set<string>>()

/** The hashes of the checkpoints that a member has disputed. */
export function disputedIn(access: AccessGraph): ReadonlySet<string> {
  const { roster } = access
  let found = disputes.get(roster)
  if (found) return found
  disputes.set(roster, (found = new Set()))
  for (const { hash, act } of access.entries.values())
    if (act?.type === 'dispute' && roster.fold.standing.has(hash)) found.add(act.checkpoint)
  return found
}

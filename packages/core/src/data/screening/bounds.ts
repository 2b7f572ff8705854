import { decodeChange, type DecodedChange } from '@automerge/automerge/slim'
import { KithError } from '@kith/auth'
import { ACTOR_STEP, outlineOf, predsOf, type Outline } from '../../base/outline.js'

// These are part of the format: devices that differ in one would show different data. Each is what the most
// wasteful write of 2 MiB can make, so they stay as they are if the limit of a write is ever lowered.

const WRITE_BYTES = 2 * 1024 * 1024

/** The least that a write is charged for an object and for any other value: `[],` and `null,` in a text's block. */
const [OBJECT_BYTES, VALUE_BYTES] = [3, 5]

/** A copy of a large document is written in changes of up to one and a half writes, a character to a byte. */
const MOST_WRITTEN = 1.5 * WRITE_BYTES + 65_536

/** A write is charged 8 bytes for each value that it then replaces or deletes again. */
const MOST_UNDONE = WRITE_BYTES / 8

/** A write is not charged for the key that it deletes or increments. This allows each one 128 bytes. */
const MOST_NAME_BYTES = 128 * MOST_UNDONE

/** Whether one write could have made this many operations, deletions aside. Each byte of a change pays for one more. */
export function fitsOneWrite({ bytes, ops, deletions, objects, nameBytes }: Outline): boolean {
  const written = ops - deletions
  const charge = OBJECT_BYTES * objects + VALUE_BYTES * (written - objects - bytes.length)
  return written <= MOST_WRITTEN && charge <= WRITE_BYTES && nameBytes <= MOST_NAME_BYTES + bytes.length
}

/** How many operations a change's ancestors must have, if it is to replace so many. */
export const ancestorsNeeded = ({ bytes, ops, deletions, preds }: Outline): number =>
  preds - Math.min(ops - deletions, MOST_UNDONE) - bytes.length

/** Whether a change replaces each operation once, but for what its bytes pay for. Bound `preds` first. */
function replacesOnce(outline: Outline): boolean {
  const { bytes, preds, startOp } = outline
  if (preds <= bytes.length) return true
  const ids = predsOf(outline)
  let repeats = 0
  let own = 0
  for (let i = 0; i < ids.length; i++) {
    if (i > 0 && ids[i] === ids[i - 1]) repeats++
    else if (ids[i] >= startOp && ids[i] < ACTOR_STEP) own++
  }
  return repeats + Math.max(0, own - MOST_UNDONE) <= bytes.length
}

/** Decodes a change that fits one write and has the ancestors that it needs. `null` if it is unfit after all. */
export function expand(outline: Outline): DecodedChange | null {
  try {
    return replacesOnce(outline) ? decodeChange(outline.bytes) : null
  } catch {
    return null
  }
}

/** The outline of a change that this client has made. Throws `too-large` if other devices would leave it out. */
export function checkOwn(bytes: Uint8Array): Outline {
  const outline = outlineOf(bytes)
  if (outline && fitsOneWrite(outline) && replacesOnce(outline)) return outline
  throw new KithError('too-large', 'This write has more operations than one change may. Split it.')
}

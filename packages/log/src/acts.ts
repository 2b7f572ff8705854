import { concat } from './bytes.js'
import { bytes, decode, encode, fixed, id, list, struct, text, union, type Decoded } from './codec.js'
import { bodyOf, type Entry } from './entry.js'

const sealedKey = fixed(48)
const boxes = list(struct({ key: id, to: text, sealed: sealedKey }))

const KINDS = {
  /** Publishes the root grant. */
  root: [1, { token: text }],
  /** Publishes a grant or an invite that the author issued. */
  grant: [2, { token: text }],
  /** Publishes the grant that an invite's key gave to whoever accepted it. */
  accept: [3, { token: text }],
  /** Stops new acceptances of invites. */
  close: [4, { invites: list(id) }],
  /** Ends grants and all below them. `cut` names the last content that the author had seen under them. */
  revoke: [5, { grants: list(id), cut: list(id) }],
  /** Gives up the author's own grants. */
  leave: [6, { grants: list(id) }],
  /** Brings in a content key: sealed to each recipient, and wrapping older keys. */
  key: [7, { key: id, ephemeral: fixed(32), boxes, wraps: list(struct({ key: id, sealed: sealedKey })) }],
  /** Seals existing keys to members who lack them. */
  seal: [8, { ephemeral: fixed(32), boxes }],
  /** Asks for keys that the author lacks. */
  ask: [9, { keys: list(id) }],
  /** Deletes the space for everyone. */
  delete: [10, {}],
  /**
   * Names the people whom the closures and revocations in `acts` were meant to put out, and the invites that
   * it leaves `open` to them. `repeats` has the voided removal that this one stands in for, if any.
   */
  remove: [11, { people: list(text), open: list(id), acts: list(id), repeats: list(id, 1) }],
  /** Says that the author has seen this person's removals, and wants them in. */
  readmit: [12, { person: text }],
  /** Says that the author has found a checkpoint to differ from the entries behind it. */
  dispute: [13, { checkpoint: id }],
  /** The author's profile, sealed with a content key. */
  profile: [14, { key: id, salt: fixed(16), sealed: bytes }],
} as const

/** Release 1 takes any body for a later kind. Were one invalid here, what it builds on that would never arrive. */
const LAST_STRICT_KIND = 10

const codec = union(KINDS)
const known = new Set<number>(Object.values(KINDS).map(([kind]) => kind))

/** What an access entry does. */
export type Act = Decoded<typeof codec>

/** The act of one type. */
export type ActOf<T extends Act['type']> = Extract<Act, { type: T }>

const ENDINGS = new Set<number>([KINDS.close[0], KINDS.revoke[0], KINDS.leave[0], KINDS.remove[0]])

/** Whether an entry ends access, or says whose access was meant to end. */
export const isEnding = ({ kind }: { kind: number }): boolean => ENDINGS.has(kind)

/** An act as an entry's kind and body. */
export function writeAct(act: Act): { kind: number; body: Uint8Array } {
  const bytes = encode(codec, act)
  return { kind: bytes[0], body: bytes.subarray(1) }
}

/** An entry's act; `null` for content, and for later kinds, which are stored, forwarded and ignored. */
export function readAct(entry: Entry): Act | null {
  if (!known.has(entry.kind)) return null
  try {
    return decode(codec, concat([Uint8Array.of(entry.kind), bodyOf(entry)]), 'access entry')
  } catch (error) {
    if (entry.kind > LAST_STRICT_KIND) return null
    throw error
  }
}

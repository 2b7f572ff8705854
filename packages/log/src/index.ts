export { sha256 } from '#primitives'
export { AccessGraph } from './access.js'
export { isEnding, type Act } from './acts.js'
export { admit, admitting, type Admission, type Judged } from './admission.js'
export { hasRoomForProfile } from './allowance.js'
export { covers, isAbove, mayEnd, type ValidEntry } from './authority.js'
export { concat, fromHex, Reader, toHex, utf8, Writer } from './bytes.js'
export { asCheckpoint, disputedIn, spanOf, type Span } from './checkpoint.js'
export * as codec from './codec.js'
export { entryKey, keyIdOf, openContent, type ContentKey } from './content.js'
export { denialOf, groundsOf, withPast, type Denial } from './denial.js'
export {
  CHECKPOINT,
  CONTENT,
  feedId,
  isAccess,
  isSignedBy,
  MAX_ENTRY_BYTES,
  parentsIn,
  readEntry,
  readHashed,
  type Entry,
} from './entry.js'
export { Feed, MOST_HEADS } from './feed.js'
export type { Floor, Index } from './floor.js'
export { Gaps } from './gaps.js'
export type { Fold } from './fold.js'
export { isSigned, noteSigned, sortArrivals, sorting, type Holdings, type Sorted } from './intake.js'
export { Keyring } from './keyring.js'
export { Log, type Receipt } from './log.js'
export { Memberships, type Membership } from './memberships.js'
export { OutsetSearch, type Outset } from './outset.js'
export { Removals, type Repeat } from './removals.js'
export { publicInviteKey, type Roster } from './roster.js'
export { deriveKey, digest, labelled, seal, unseal } from './seal.js'
export { finish, type Steps } from './steps.js'
export * from './wire.js'

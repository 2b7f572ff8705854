import { atLeast, KithError, spaceUrl, verifyGrant, type Grant, type Role } from '@kith/auth'
import { readAct, type Act } from './acts.js'
import { fromHex } from './bytes.js'
import { isAccess, type Entry } from './entry.js'

/**
 * An entry that its grant allows. Validity never changes as more entries arrive; whether it also
 * *stands* is for the fold to say.
 */
export interface ValidEntry extends Entry {
  /** The grant that it acts under. Its audience is the author. */
  readonly under: Grant
  readonly act: Act | null
  /** The grant or invite that it publishes. */
  readonly published: Grant | null
}

// `remove` and `readmit` are valid from any member, as in release 1. The fold heeds only an admin's.
const NEEDS: Partial<Record<Act['type'], Role>> = {
  grant: 'admin',
  close: 'admin',
  revoke: 'admin',
  key: 'writer',
}

function forbid(why: string): never {
  throw new KithError('forbidden', `An entry was refused: ${why}.`)
}

/** Whether `above` comes before `grant` in its chain. */
export function isAbove(above: Grant, grant: Grant): boolean {
  for (let link = grant.parent; link; link = link.parent) if (link.id === above.id) return true
  return false
}

/** Whether the holder of the admin grant `by` may revoke or close `target`. Nobody may end the root. */
export const mayEnd = (by: Grant, target: Grant): boolean => target.role !== 'admin' || isAbove(by, target)

/** Whether `a` gives all that `b` gives, for at least as long. */
export const covers = (a: Grant, b: Pick<Grant, 'role' | 'expiresAt'>): boolean =>
  atLeast(a.role, b.role) && (a.expiresAt ?? Infinity) >= (b.expiresAt ?? Infinity)

/** The person that an entry speaks for: its author, or the one who accepts. */
export const subjectOf = (entry: ValidEntry): string =>
  (entry.act?.type === 'accept' ? entry.published! : entry.under).audience

const read = new WeakMap<Entry, Pick<ValidEntry, 'act' | 'published'>>()

/** An entry's act and the grant in it. An entry that waits, or is judged again, is read only once. */
function contentsOf(entry: Entry): Pick<ValidEntry, 'act' | 'published'> {
  if (!isAccess(entry)) return { act: null, published: null }
  let contents = read.get(entry)
  if (!contents) {
    const act = readAct(entry)
    const published =
      act && 'token' in act ? verifyGrant(act.token, { url: spaceUrl(fromHex(entry.space)) }) : null
    read.set(entry, (contents = { act, published }))
  }
  return contents
}

/**
 * Checks that an entry's grant allows what it does; the signature is checked apart. Returns `null` while
 * that grant is unknown, and throws if the entry can never be valid.
 */
export function authorize(entry: Entry, grants: Pick<Map<string, Grant>, 'get'>): ValidEntry | null {
  const { act, published } = contentsOf(entry)
  // A root and an acceptance bring their own chain: the acceptor has not seen the log yet.
  const under =
    act?.type === 'root' ? published : act?.type === 'accept' ? published!.parent : grants.get(entry.grant)
  if (under === undefined) return null
  if (under?.id !== entry.grant) forbid('it does not act under the grant that it names')

  if (act?.type === 'root' || act?.type === 'delete') {
    if (under.parent) forbid('only the owner may do this')
  } else if (published && published.parent?.id !== under.id) {
    forbid('it publishes a grant that its author did not issue')
  }
  if ((under.invite !== null) !== (act?.type === 'accept')) {
    forbid('an invite key may author acceptances, and nothing else')
  }
  const needed = isAccess(entry) ? (act && NEEDS[act.type]) || 'reader' : 'writer'
  if (!atLeast(under.role, needed)) forbid(`it takes the role ${needed}, and its author is a ${under.role}`)

  const { kind, space, nonce, parents, time, hash, bytes, bodyStart } = entry
  return { kind, space, grant: under.id, nonce, parents, time, hash, bytes, bodyStart, under, act, published }
}

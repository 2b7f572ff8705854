import { base64urlnopad } from '@scure/base'
import { KithError } from './error.js'
import { MAX_TOKEN_LENGTH, tooLarge, type Grant } from './grant.js'
import { keyPair, type KeyPair } from './keys.js'
import type { InviteLabel } from './label.js'
import { dropInvisible, percentDecode } from './pasted.js'
import { readShort, writeShort, type Unpacked } from './short.js'
import { invalidToken, TOKEN_START } from './ucan.js'
import { checkTime, verifyGrant } from './verify.js'

/** A grant to a fresh key, and that key. Whoever holds both may accept. */
export interface Invite {
  readonly grant: Grant
  readonly key: KeyPair
  /** Makes its token a short one. The grant's nonce must be the label's `inviteNonce`. */
  readonly label?: InviteLabel
}

/** 32 bytes in base64url. */
const SECRET_LENGTH = 43

/** The bearer token: the grant, `~`, and the key's secret; or with a label, the short form. */
export function inviteToken({ grant, key, label }: Invite): string {
  // Also keeps an identity's secret out of a link, should it be passed with that identity's own grant.
  if (!grant.invite || grant.audience !== key.did) {
    throw new KithError(
      'invalid-value',
      'An invite needs a grant with invite terms, and the key it was issued to.',
    )
  }
  return label ? writeShort(grant, key, label) : `${grant.token}~${base64urlnopad.encode(key.secret)}`
}

/** `<base>/doc/<url>#access=<token>`. Browsers send no fragment, so the secret never reaches a server. */
export function inviteLink(base: string, invite: Invite): string {
  if (typeof base !== 'string') {
    throw new KithError('invalid-value', "The base of an invite link must be text: the app's address.")
  }
  const root = base
    .trim()
    .replace(/[?#].*/s, '')
    .replace(/\/+$/, '')
  return `${root}/doc/${invite.grant.url}#access=${inviteToken(invite)}`
}

/** Finds and checks the invite in a pasted link or token. Its time limits are checked only when `now` is given. */
export function parseInvite(linkOrToken: string, options: { now?: number } = {}): Invite {
  const { before, token, key, label, short } = findInvite(linkOrToken)
  const grant = verifyGrant(token)
  if (!grant.invite) throw invalidToken('it is a grant to one person, not an invite')
  if (key?.did !== grant.audience) throw invalidToken('its secret is altered, or belongs to another invite')
  if (label && !isCanonical(short!, { grant, key, label }))
    throw invalidToken('it is altered, or not in its canonical form')
  const named = namedSpace(before)
  if (named && named !== grant.url) throw invalidToken('it is for another space than the link names')
  checkTime(grant.expiresAt, options.now, 'This invite expired')
  checkTime(grant.invite.acceptBy, options.now, 'The time to accept this invite ran out')
  return label ? { grant, key, label } : { grant, key }
}

function isCanonical(short: string, invite: Invite): boolean {
  try {
    return inviteToken(invite) === short
  } catch {
    return false
  }
}

interface Found extends Partial<Pick<Unpacked, 'label'>> {
  /** The text before the token. */
  before: string
  token: string
  key: KeyPair | null
  /** The short token that the rest was read from. */
  short?: string
}

/** Splits out the token and the secret, from whatever a mail or chat program has put in and around them. */
function findInvite(pasted: string): Found {
  if (typeof pasted !== 'string') throw invalidToken('it is not text')
  if (pasted.length > 4 * MAX_TOKEN_LENGTH) throw tooLarge()
  // Line breaks go first, as one may fall inside an escape. `>` covers the margin of a quoted mail.
  const joined = dropInvisible(pasted)
    .replace(/[\s>]+/g, ' ')
    .replace(/% ?(\w) ?(\w)/g, '%$1$2')
  const text = percentDecode(joined).replace(/[\s>]+/g, ' ')
  // A space may be a line break inside the invite or the end of it. The secret's fixed length tells which.
  const pattern = `(${[...TOKEN_START].join(' ?')}[\\w .-]*)(?:~((?: ?[\\w-]){0,${SECRET_LENGTH}}[\\w-]*))?`
  let started = false
  for (const { 1: token = '', 2: secret = '', index } of text.matchAll(new RegExp(pattern, 'g'))) {
    if (squeeze(secret).length >= SECRET_LENGTH) {
      return { before: squeeze(text.slice(0, index)), token: squeeze(token), key: readKey(squeeze(secret)) }
    }
    started = true
  }
  if (text.length > MAX_TOKEN_LENGTH) throw tooLarge()
  // A short token says its own length. A host or path may look like the start of one, but does not go on for long.
  for (const { 0: start, index } of text.matchAll(/k ?i ?t ?h(?: ?\d){5}(?=(?: ?[a-zA-Z\d]){24})/g)) {
    const head = squeeze(start)
    if (head[4] > '1')
      throw new KithError(
        'newer-format',
        'This invite was made by a newer version of Kith. Update the app to use it.',
      )
    const length = Number(head.slice(5))
    const body = squeeze(text.slice(index + start.length, index + start.length + 2 * length)).slice(0, length)
    if (body.length === length && /^[a-zA-Z\d]+$/.test(body))
      return { before: squeeze(text.slice(0, index)), short: head + body, ...readShort(body) }
    started = true
  }
  throw new KithError(
    'invalid-token',
    started
      ? 'This invite is cut off before the end of its secret. Copy the whole link again.'
      : 'There is no invite here, or it is cut off. Copy the whole link, with all that follows "#access=".',
  )
}

/** The URL that ends the path of the link which `before` is the start of, if there is one. */
function namedSpace(before: string): string | null {
  if (!before.endsWith('access=')) return null
  const id = [...before.matchAll(/(?:\/doc\/|\/automerge:)(\w+)\/?[?#]/g)].at(-1)?.[1]
  return id ? `automerge:${id}` : null
}

function readKey(secret: string): KeyPair | null {
  try {
    return keyPair(base64urlnopad.decode(secret))
  } catch {
    return null
  }
}

function squeeze(text: string): string {
  return text.replaceAll(' ', '')
}

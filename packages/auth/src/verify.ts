import { Cache } from './cache.js'
import { didToPublicKey } from './did.js'
import { KithError } from './error.js'
import { brokenRule, MAX_LINKS, MAX_TOKEN_LENGTH, toGrant, tooLarge, type Grant } from './grant.js'
import { verifySignature } from './keys.js'
import { parseUrl } from './space.js'
import { invalidToken, readLink, type Link } from './ucan.js'

/** Good links by token, 2 MB of them. What depends on the caller (the space, the time) is never cached. */
const verified = /* @__PURE__ */ new Cache<Grant>(2 << 20, (token) => token.length)

/**
 * Checks a token's whole chain, and gives its last grant. With `url`, it must be for that space. Expiry is
 * checked only when `now` is given. Revocations live in the space's log, and are not known here.
 */
export function verifyGrant(token: string, options: { url?: string; now?: number } = {}): Grant {
  if (typeof token !== 'string') throw invalidToken('it is not text')
  if (token.length > MAX_TOKEN_LENGTH) throw tooLarge()
  const grant = verified.get(token) ?? verifyChain(token)
  const { url, now } = options
  if (url !== undefined && url !== grant.url && parseUrl(url).url !== grant.url) {
    throw invalidToken('it is for another space')
  }
  checkTime(grant.expiresAt, now, 'This access expired')
  return grant
}

/** Throws `expired` from the moment `limit` on, if there is both a limit and a time. */
export function checkTime(limit: number | null, now: number | undefined, what: string): void {
  if (now === undefined) return
  if (!Number.isFinite(now))
    throw new KithError('invalid-value', '`now` must be a number of ms since the epoch.')
  if (limit !== null && now >= limit) {
    throw new KithError('expired', `${what} at ${new Date(limit).toISOString()}. Ask for a new invite.`)
  }
}

function verifyChain(token: string): Grant {
  // Read up to the root or a known link first, so that an overlong chain costs no signature check.
  const last = readLink(token)
  const above: Link[] = []
  let parent: Grant | null = null
  let { proof } = last.claims
  while (proof !== null && !(parent = verified.get(proof) ?? null)) {
    if (above.length + 1 >= MAX_LINKS) throw tooLarge()
    const link = readLink(proof)
    above.unshift(link)
    proof = link.claims.proof
  }
  if (parent && parent.depth + above.length + 2 > MAX_LINKS) throw tooLarge()
  for (const link of above) parent = verifyLink(link, parent)
  return verifyLink(last, parent)
}

function verifyLink({ claims, token, signed, signature }: Link, parent: Grant | null): Grant {
  const rule = brokenRule(claims, parent)
  if (rule) throw invalidToken(rule)
  if (!verifySignature(signature, signed, didToPublicKey(claims.issuer))) {
    throw invalidToken('a signature does not hold, so it was altered or forged')
  }
  const grant = toGrant(claims, token, signed, parent)
  verified.set(token, grant)
  return grant
}

import { atLeast, issueGrant, keyPair, type Grant, type Invite, type KeyPair } from '@kith/auth'
import type { KithErrorCode, Role } from '@kith/auth'
import { covers, fromHex, publicInviteKey, toHex, type ValidEntry } from '@kith/log'
import type { Space } from './space.js'

/** An acceptance that a relay refused: the grant that it would have given, and why not. */
type Refusals = Record<string, { grant: string; code: KithErrorCode }>

/** This identity's standing in one space: the grants that it can act under, and the invites that it holds. */
export class Membership {
  readonly #space: Space
  readonly #inviteKeys = new Map<string, KeyPair>()
  #publicKey: KeyPair | null = null

  constructor(space: Space) {
    this.#space = space
  }

  /** The grants that this identity can act under now, best first. */
  get grants(): Grant[] {
    const { log, session, root } = this.#space
    const { did } = session.identity
    if (log.roster.fold.deletion) return []
    if (!log.roster.fold.root) return root ? [root] : []
    const refused = Object.values(this.#refusals)
    const grants = log.roster.grantsOf(did, session.now())
    return refused.length === 0
      ? grants
      : grants.filter(({ id }) => !refused.some(({ grant }) => grant === id))
  }

  get role(): Role | null {
    const { log, session } = this.#space
    const role = this.grants[0]?.role ?? null
    if (log.roster.fold.deletion || atLeast(role, 'writer')) return role
    if (this.publicInvite) return 'writer'
    // A client that runs as an invite's key may look, which uses nothing up.
    return role ?? (log.roster.inviteOf(session.identity.did, session.now()) ? 'reader' : null)
  }

  /** The open invite by which anyone who has the URL may write. */
  get publicInvite(): Invite | null {
    const { log, session } = this.#space
    const isUnlimited = ({ invite }: Grant): boolean => invite?.acceptBy === null && invite.maxUses === null
    if (!log.roster.liveInvites.some(isUnlimited)) return null
    const grant = log.roster.inviteOf(this.publicKey.did, session.now())
    return grant?.role === 'writer' ? { grant, key: this.publicKey } : null
  }

  get publicKey(): KeyPair {
    return (this.#publicKey ??= publicInviteKey(this.#space.id))
  }

  /** All that this device can open key boxes with. */
  get openers(): KeyPair[] {
    const { store, session, log } = this.#space
    for (const secret of store.notes<string>('invite-')) {
      if (!this.#inviteKeys.has(secret)) this.#inviteKeys.set(secret, keyPair(fromHex(secret)))
    }
    const mayBePublic = log.access.grants.size > 1 && log.roster.knownTo(this.publicKey.did).length > 0
    return [session.identity, ...this.#inviteKeys.values(), ...(mayBePublic ? [this.publicKey] : [])]
  }

  /** The last grant that this identity was given or has accepted, whether or not it stands. */
  get latest(): Grant | undefined {
    const { log, session } = this.#space
    return log.roster.knownTo(session.identity.did).at(-1)
  }

  /** Why this identity has no role, as far as this device knows. */
  get fault(): KithErrorCode {
    const { log, session } = this.#space
    const { latest } = this
    const refusal = Object.values(this.#refusals).find(({ grant }) => grant === latest?.id)
    return refusal?.code ?? log.roster.faultFor(session.identity.did, session.now())
  }

  /** Publishes the acceptance of an invite, unless that would give nothing. */
  accept({ grant: invite, key }: Invite): void {
    const space = this.#space
    const { log, store, session } = space
    const { did } = session.identity
    if (this.grants.some((held) => covers(held, invite))) return
    // On a new device the log is not here yet, but the chain itself can show that this is the owner.
    let root = invite
    while (root.parent) root = root.parent
    store.setNote(`invite-${invite.id}`, toHex(key.secret))
    if (root.audience === did) return space.unlock()
    const earlier = log.roster.knownTo(did).findLast(({ parent }) => parent?.id === invite.id)
    // Only someone who has left can gain from accepting the same link again.
    if (earlier && earlier === this.latest && !log.roster.fold.left.has(earlier.id)) return space.unlock()
    const nonce = toHex(session.platform.random(12))
    const { token } = issueGrant(key, invite, { audience: did, role: invite.role, nonce })
    space.author.publish(invite, { type: 'accept', token }, key)
  }

  /** Remembers the acceptances that a relay has refused, and keeps new entries from building on them. */
  noteRefusals(): void {
    const { routes, store, feed } = this.#space
    const refusals = { ...this.#refusals }
    for (const entry of routes.refused) {
      const code = routes.remote.map((route) => route.refused.get(entry)).find(Boolean)!
      if (entry.act?.type === 'accept') refusals[entry.hash] = { grant: entry.published!.id, code }
    }
    for (const hash of Object.keys(refusals)) feed.shunned.add(hash)
    if (feed.shunned.size > 0) store.setNote('refused', refusals)
  }

  /** A server holds this acceptance after all. */
  admitted({ hash }: ValidEntry): void {
    if (!this.#refusals[hash]) return
    const { [hash]: _gone, ...rest } = this.#refusals
    this.#space.feed.shunned.delete(hash)
    this.#space.store.setNote('refused', rest)
  }

  get #refusals(): Refusals {
    return this.#space.store.note<Refusals>('refused') ?? {}
  }
}

import { atLeast, keyPair } from '@kith/auth'
import type { Grant, Invite, KeyPair, KithErrorCode, Role } from '@kith/auth'
import { fromHex, publicInviteKey, type ValidEntry } from '@kith/log'
import type { Ground } from './ground.js'
import type { Routes } from './routes.js'

/** An acceptance that a relay refused: the grant that it would have given, and why not. */
type Refusals = Record<string, { grant: string; code: KithErrorCode }>

type Needs = Pick<Ground, 'me' | 'log' | 'feed' | 'store'> & { routes: Routes }

/** This identity's standing in one space: the grants that it can act under, and the invites that it holds. */
export class Membership {
  /** The root grant, where this identity can make it. It is logged with the first write. */
  ownRoot: Grant | null = null
  readonly #needs: Needs
  readonly #inviteKeys = new Map<string, KeyPair>()
  #publicKey: KeyPair | null = null

  constructor(needs: Needs) {
    this.#needs = needs
    needs.routes.admitted.on((entry) => this.#admitted(entry))
  }

  get root(): Grant | null {
    return this.#needs.log.roster.fold.root ?? this.ownRoot
  }

  /** The grants that this identity can act under now, best first. */
  get grants(): Grant[] {
    const { log, me } = this.#needs
    const { did } = me.identity
    if (log.roster.fold.deletion) return []
    if (!log.roster.fold.root) return this.ownRoot ? [this.ownRoot] : []
    const refused = Object.values(this.#refusals)
    const grants = log.roster.grantsOf(did, me.now())
    return refused.length === 0
      ? grants
      : grants.filter(({ id }) => !refused.some(({ grant }) => grant === id))
  }

  get role(): Role | null {
    const { log, me } = this.#needs
    const role = this.grants[0]?.role ?? null
    if (log.roster.fold.deletion || atLeast(role, 'writer')) return role
    if (this.publicInvite) return 'writer'
    // A client that runs as an invite's key may look, which uses nothing up.
    return role ?? (log.roster.inviteOf(me.identity.did, me.now()) ? 'reader' : null)
  }

  /** The open invite by which anyone who has the URL may write. */
  get publicInvite(): Invite | null {
    const { log, me } = this.#needs
    const isUnlimited = ({ invite }: Grant): boolean => invite?.acceptBy === null && invite.maxUses === null
    if (!log.roster.liveInvites.some(isUnlimited)) return null
    const grant = log.roster.inviteOf(this.publicKey.did, me.now())
    return grant?.role === 'writer' ? { grant, key: this.publicKey } : null
  }

  get publicKey(): KeyPair {
    return (this.#publicKey ??= publicInviteKey(this.#needs.log.space))
  }

  /** All that this device can open key boxes with. */
  get openers(): KeyPair[] {
    const { store, me, log } = this.#needs
    for (const secret of store.notes<string>('invite-')) {
      if (!this.#inviteKeys.has(secret)) this.#inviteKeys.set(secret, keyPair(fromHex(secret)))
    }
    const mayBePublic = log.access.grants.size > 1 && log.roster.knownTo(this.publicKey.did).length > 0
    return [me.identity, ...this.#inviteKeys.values(), ...(mayBePublic ? [this.publicKey] : [])]
  }

  /** The last grant that this identity was given or has accepted, whether or not it stands. */
  get latest(): Grant | undefined {
    const { log, me } = this.#needs
    return log.roster.knownTo(me.identity.did).at(-1)
  }

  /** Why this identity has no role, as far as this device knows. */
  get fault(): KithErrorCode {
    const { log, me } = this.#needs
    const { latest } = this
    const refusal = Object.values(this.#refusals).find(({ grant }) => grant === latest?.id)
    return refusal?.code ?? log.roster.faultFor(me.identity.did, me.now())
  }

  /** Whether its best grant gives at least this role. */
  holds(role: Role): boolean {
    return atLeast(this.grants[0]?.role ?? null, role)
  }

  /** Whether a relay that has this entry would refuse content that this identity has written before it. */
  isShutOutBy({ act }: ValidEntry): boolean {
    const { log, me } = this.#needs
    if (!act || !('grants' in act)) return false
    const isEnded = (grant: Grant | null): boolean =>
      !!grant && (act.grants.includes(grant.id) || isEnded(grant.parent))
    // A writer vouches for others' late work, and nobody for their own.
    return log.roster.knownTo(me.identity.did).some(isEnded) || !this.holds('writer')
  }

  /** Remembers the acceptances that a relay has refused, and keeps new entries from building on them. */
  noteRefusals(): void {
    const { routes, store, feed } = this.#needs
    const refusals = { ...this.#refusals }
    for (const entry of routes.refused) {
      const code = routes.remote.map((route) => route.refused.get(entry)).find(Boolean)!
      if (entry.act?.type === 'accept') refusals[entry.hash] = { grant: entry.published!.id, code }
    }
    for (const hash of Object.keys(refusals)) feed.shunned.add(hash)
    if (feed.shunned.size > 0) store.setNote('refused', refusals)
  }

  /** A server holds this acceptance after all. */
  #admitted({ hash }: ValidEntry): void {
    if (!this.#refusals[hash]) return
    const { [hash]: _gone, ...rest } = this.#refusals
    this.#needs.feed.shunned.delete(hash)
    this.#needs.store.setNote('refused', rest)
  }

  get #refusals(): Refusals {
    return this.#needs.store.note<Refusals>('refused') ?? {}
  }
}

import { atLeast, issueGrant, KithError, type Grant, type Invite, type KeyPair } from '@kith/auth'
import { covers, Feed, toHex, type Act, type ContentKey, type Entry } from '@kith/log'
import { nextTask } from '#platform'
import type { Endings } from './endings.js'
import type { Ground } from './ground.js'
import type { Membership } from './membership.js'
import type { Routes } from './routes.js'

/** So many key agreements take about a slice of time. */
const AGREEMENTS_AT_ONCE = 8

/** One content entry to write. */
export interface Writing {
  under: Grant
  plain: Uint8Array
  time: number
  /** How many of the app's edits it holds. */
  edits: number
  /** Void entries for it to build on. */
  rescued?: string[]
}

interface Needs extends Ground {
  routes: Routes
  membership: Membership
  endings: Endings
  /** Adds an entry to the log. */
  append(entry: Entry, edits?: number): void
}

/** Writes this identity's entries into a space. */
export class Author {
  /** Whether `prepareKey` has more to do. */
  isPreparing = false
  /** Whether the space is derived from a name. */
  isNamed = false
  /** Whether this run has left or deleted the space. */
  hasEnded = false
  readonly #needs: Needs

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** Logs the root grant of a space that has so far only been opened. */
  begin(): void {
    const { log, store, membership } = this.#needs
    const { root } = membership
    if (log.roster.fold.root || !root) return
    this.publish(root, { type: 'root', token: root.token })
    if (this.isNamed) store.setNote('named', true, false)
    this.publishIfPublic()
  }

  /** Under the policy `'all'`, opens one of this identity's own spaces to whoever has its URL, once ever. */
  publishIfPublic(): void {
    const { log, me, membership, store } = this.#needs
    const { root, deletion } = log.roster.fold
    if (me.config.sharePolicy !== 'all' || root?.audience !== me.identity.did || deletion) return
    // Only the device that made an unnamed space knows that it is no fork or private copy.
    if (root.kind === 'index' || !(this.isNamed || store.note('origin') === 'created' || store.note('named')))
      return
    const audience = membership.publicKey.did
    if (log.roster.knownTo(audience).length > 0) return
    // Members gave their profiles to a space that no server could read.
    if ([...log.access.entries.values()].some(({ act }) => act?.type === 'profile')) return
    const { token } = issueGrant(me.identity, root, {
      audience,
      role: 'writer',
      invite: {},
      nonce: 'public',
    })
    this.publish(root, { type: 'grant', token })
    this.shareKeys()
  }

  /** The grant to write content under. In a public space, this is when a stranger becomes a member. */
  writerGrant(): Grant {
    const { membership } = this.#needs
    this.begin()
    if (!membership.holds('writer') && membership.publicInvite) this.accept(membership.publicInvite)
    const [grant] = membership.grants
    if (atLeast(grant?.role ?? null, 'writer')) return grant
    throw new KithError('forbidden', 'This identity may not write here. Ask an admin for the writer role.')
  }

  /** Publishes the acceptance of an invite, unless that would give nothing. */
  accept({ grant: invite, key }: Invite): void {
    const { log, store, me, membership, keyring, review } = this.#needs
    const { did } = me.identity
    if (membership.grants.some((held) => covers(held, invite))) return
    // On a new device the log is not here yet, but the chain itself can show that this is the owner.
    let root = invite
    while (root.parent) root = root.parent
    store.setNote(`invite-${invite.id}`, toHex(key.secret))
    const earlier = log.roster.knownTo(did).findLast(({ parent }) => parent?.id === invite.id)
    // Only someone who has left can gain from accepting the same link again.
    const isRepeat = earlier && earlier === membership.latest && !log.roster.fold.left.has(earlier.id)
    if (root.audience === did || isRepeat) return (keyring.unlock(membership.openers), review())
    const nonce = toHex(me.platform.random(12))
    const { token } = issueGrant(key, invite, { audience: did, role: invite.role, nonce })
    this.publish(invite, { type: 'accept', token }, key)
  }

  /** Signs an access entry, adds it to the log, and gives its hash. An acceptance is signed by its invite's key. */
  publish(under: Grant, act: Act, inviteKey?: KeyPair): string {
    const { log, me, feed } = this.#needs
    const pen = inviteKey ? new Feed(log, inviteKey, me.platform.random) : feed
    const endsAccess = ['close', 'revoke', 'remove', 'leave'].includes(act.type)
    const parents = endsAccess ? this.#headsWithRoom() : null
    return parents ? this.publishAfter(parents, under, act) : this.#log(pen.access(under, act, me.now()))
  }

  /** The same, with only these entries and theirs in its past. */
  publishAfter(parents: string[], under: Grant, act: Act): string {
    const { feed, me } = this.#needs
    return this.#log(feed.accessAfter(parents, under, act, me.now()))
  }

  /** Gives the entry's hash. */
  write({ under, plain, time, edits, rescued }: Writing): string {
    const entry = this.#needs.feed.content(under, plain, this.key(under), time, rescued)
    this.#needs.append(entry, edits)
    return entry.hash
  }

  /** A key that is safe to write under. If there is none, it makes one. */
  key(under: Grant): ContentKey {
    const { keyring, me, endings } = this.#needs
    const ownKey = endings.keyFor(() => this.rotate(under, [me.identity.did]))
    return ownKey ?? keyring.usable(me.now()) ?? this.rotate(under)
  }

  /** Brings in a new key, for everyone who has access or `only` for some. */
  rotate(under: Grant, only?: string[]): ContentKey {
    const { keyring, me } = this.#needs
    const { random } = me.platform
    const act = only ? keyring.rotateFor(only, random) : keyring.rotate(me.now(), random)
    this.publish(under, act)
    return keyring.get(act.key)!
  }

  /** Does a slice of what makes a new key costly among many members. True if none is left; if not, a review follows. */
  prepareKey(): boolean {
    const { keyring, me, review } = this.#needs
    let left = AGREEMENTS_AT_ONCE
    if (this.isPreparing) return false
    if (keyring.prepare(me.now(), me.platform.random, () => left-- > 0)) return true
    this.isPreparing = true
    void nextTask().then(() => ((this.isPreparing = false), review()))
    return false
  }

  /** Seals keys to those who lack them. A reader does so only for their own other devices. */
  shareKeys(): void {
    const { keyring, me, membership } = this.#needs
    const [grant] = membership.grants
    const act =
      grant && keyring.repair(me.identity.did, grant.role === 'reader', me.now(), me.platform.random)
    if (act) this.publish(grant, act)
  }

  /** The newest access entries, leaving out those that a relay had no room for; `null` if there are none such. */
  #headsWithRoom(): string[] | null {
    const { log, routes, feed } = this.#needs
    const { access } = log
    const unfit = new Set(routes.remote.flatMap(({ unfit }) => [...unfit].map(({ hash }) => hash)))
    if (unfit.size === 0) return null
    // What builds on them has no room either, though it may not have been sent yet.
    for (const { hash, parents } of access.entries.values())
      if (parents.some((parent) => unfit.has(parent))) unfit.add(hash)
    const heads = new Set(access.heads)
    for (const hash of heads)
      if (unfit.has(hash)) for (const parent of access.entries.get(hash)!.parents) heads.add(parent)
    return [...heads].filter((hash) => !unfit.has(hash) && !feed.shunned.has(hash))
  }

  #log(entry: Entry): string {
    this.#needs.append(entry)
    return entry.hash
  }
}

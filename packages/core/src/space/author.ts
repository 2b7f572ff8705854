import { atLeast, issueGrant, KithError, type Grant, type KeyPair } from '@kith/auth'
import { Feed, type Act, type ContentKey, type Entry } from '@kith/log'
import { nextTask } from '#platform'
import type { Space } from './space.js'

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

/** Writes this identity's entries into a space. */
export class Author {
  /** Whether `prepareKey` has more to do. */
  isPreparing = false
  readonly #space: Space

  constructor(space: Space) {
    this.#space = space
  }

  /** Logs the root grant of a space that has so far only been opened. */
  begin(): void {
    const { log, root } = this.#space
    if (log.roster.fold.root || !root) return
    this.publish(root, { type: 'root', token: root.token })
    if (this.#space.isNamed) this.#space.store.setNote('named', true, false)
    this.publishIfPublic()
    this.#space.session.keepStorage()
  }

  /** Under the policy `'all'`, opens one of this identity's own spaces to whoever has its URL, once ever. */
  publishIfPublic(): void {
    const { log, session, membership, store, isNamed } = this.#space
    const { root, deletion } = log.roster.fold
    if (session.config.sharePolicy !== 'all' || root?.audience !== session.identity.did || deletion) return
    // Only the device that made an unnamed space knows that it is no fork or private copy.
    if (root.kind === 'index' || !(isNamed || store.note('origin') === 'created' || store.note('named')))
      return
    const audience = membership.publicKey.did
    if (log.roster.knownTo(audience).length > 0) return
    const { token } = issueGrant(session.identity, root, {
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
    const { membership } = this.#space
    this.begin()
    if (!atLeast(membership.grants[0]?.role ?? null, 'writer') && membership.publicInvite) {
      membership.accept(membership.publicInvite)
    }
    const [grant] = membership.grants
    if (atLeast(grant?.role ?? null, 'writer')) return grant
    throw new KithError('forbidden', 'This identity may not write here. Ask an admin for the writer role.')
  }

  /** Signs an access entry, adds it to the log, and gives its hash. An acceptance is signed by its invite's key. */
  publish(under: Grant, act: Act, inviteKey?: KeyPair): string {
    const { log, session, feed, routes } = this.#space
    const pen = inviteKey ? new Feed(log, inviteKey, session.platform.random) : feed
    const endsAccess = ['close', 'revoke', 'remove', 'leave'].includes(act.type)
    const parents = endsAccess ? routes.headsWithRoom : null
    return parents ? this.publishAfter(parents, under, act) : this.#log(pen.access(under, act, session.now()))
  }

  /** The same, with only these entries and theirs in its past. */
  publishAfter(parents: string[], under: Grant, act: Act): string {
    const { feed, session } = this.#space
    return this.#log(feed.accessAfter(parents, under, act, session.now()))
  }

  write({ under, plain, time, edits, rescued }: Writing): void {
    const key = this.key(under)
    this.#space.append(this.#space.feed.content(under, plain, key, time, rescued), edits)
  }

  /** A key that is safe to write under. If there is none, it makes one. */
  key(under: Grant): ContentKey {
    const { keyring, session, calls } = this.#space
    return calls.keyFor(under) ?? keyring.usable(session.now()) ?? this.rotate(under)
  }

  /** Brings in a new key, for everyone who has access or `only` for some. */
  rotate(under: Grant, only?: string[]): ContentKey {
    const { keyring, session } = this.#space
    const { random } = session.platform
    const act = only ? keyring.rotateFor(only, random) : keyring.rotate(session.now(), random)
    this.publish(under, act)
    return keyring.get(act.key)!
  }

  /** Does a slice of what makes a new key costly among many members. True if none is left; if not, a review follows. */
  prepareKey(): boolean {
    const space = this.#space
    const { keyring, session } = space
    let left = AGREEMENTS_AT_ONCE
    if (this.isPreparing) return false
    if (keyring.prepare(session.now(), session.platform.random, () => left-- > 0)) return true
    this.isPreparing = true
    void nextTask().then(() => ((this.isPreparing = false), space.review()))
    return false
  }

  /** Seals keys to those who lack them. A reader does so only for their own other devices. */
  shareKeys(): void {
    const { keyring, session, membership } = this.#space
    const [grant] = membership.grants
    const act =
      grant &&
      keyring.repair(session.identity.did, grant.role === 'reader', session.now(), session.platform.random)
    if (act) this.publish(grant, act)
  }

  #log(entry: Entry): string {
    this.#space.append(entry)
    return entry.hash
  }
}

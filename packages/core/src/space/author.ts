import { atLeast, issueGrant, KithError, type Grant, type KeyPair } from '@kith/auth'
import { Feed, type Act, type ContentKey } from '@kith/log'
import type { Space } from './space.js'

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
    if ([...log.access.grants.values()].some((grant) => grant.audience === audience)) return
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

  /** Signs an access entry and adds it to the log. An acceptance is signed by its invite's key. */
  publish(under: Grant, act: Act, inviteKey?: KeyPair): void {
    const { log, session, feed } = this.#space
    const pen = inviteKey ? new Feed(log, inviteKey, session.platform.random) : feed
    this.#space.append(pen.access(under, act, session.now()))
  }

  write({ under, plain, time, edits, rescued }: Writing): void {
    const key = this.key(under)
    this.#space.append(this.#space.feed.content(under, plain, key, time, rescued), edits)
  }

  /** A key that is safe to write under. If there is none, it makes one. */
  key(under: Grant): ContentKey {
    const { keyring, session } = this.#space
    return keyring.usable(session.now()) ?? this.rotate(under)
  }

  rotate(under: Grant): ContentKey {
    const { keyring, session } = this.#space
    const act = keyring.rotate(session.now(), session.platform.random)
    this.publish(under, act)
    return keyring.get(act.key)!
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
}

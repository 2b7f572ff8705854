import type { Grant } from '@kith/auth'
import { isAccess, keyIdOf, mayEnd, type Roster, type ValidEntry } from '@kith/log'
import type { Route } from '../links/route.js'
import { closeInvites, fallsWith, removeGrants } from './removal.js'
import type { Space } from './space.js'

/** A member asks this often for one key. A writer who answers with false boxes cannot keep it going. */
const MOST_ASKS = 3

/** What a device does for a space unasked: passing keys on, asking for them, and making limits binding. */
export class Upkeep {
  readonly #space: Space
  /** The members and time limits as they were when each job was last done. */
  #kept: Roster | null = null
  #bound: Roster | null = null
  #nextLimit = Infinity
  /** The relay's clock less this device's, when the timer for that limit was set. */
  #offset = 0
  #watched: Roster | null = null
  #cancelTimer = (): void => {}
  /** How far the log has been searched for content whose key is missing. */
  #searched = 0
  readonly #lacking = new Set<string>()
  readonly #repeatedTo = new WeakSet<Route>()

  constructor(space: Space) {
    this.#space = space
  }

  run(): void {
    const space = this.#space
    const { log, routes, membership, author } = space
    const now = space.session.now()
    const offset = now - space.session.platform.now()
    if (now >= this.#nextLimit || Math.abs(offset - this.#offset) > 1000) {
      this.#kept = this.#bound = this.#watched = null
      this.#offset = offset
    }
    membership.noteRefusals()
    this.#noteComplete()
    // Halfway through a download, much seems to be missing that is only on its way.
    const isDownloading = routes.remote.some((route) => route.link.phase === 'connected' && !route.caughtUp)
    if (!isDownloading) {
      if (routes.caughtUp && this.#bound !== log.roster) {
        this.#bindLimits()
        this.#bound = log.roster
      }
      if (this.#kept !== log.roster && log.roster.fold.root) {
        author.publishIfPublic()
        this.#replaceKey()
        author.shareKeys()
        this.#kept = log.roster
      }
      this.#askForKeys()
      this.#repeatEnding()
      space.losses.settle()
    }
    if (this.#watched !== log.roster) this.#watchLimits()
    space.session.index.observe(space)
  }

  stop(): void {
    this.#cancelTimer()
  }

  #noteComplete(): void {
    const { routes, store, log, keyring, membership } = this.#space
    if (store.note('complete') || !log.roster.fold.root || !membership.role) return
    const isCurrent = [...routes.all].some((route) => route.caughtUp && !route.denial)
    const canRead = keyring.ids.length > 0 || log.entries.every(isAccess)
    if (this.#space.complete || (isCurrent && canRead)) store.setNote('complete', true, false)
  }

  /** Ends what has expired, lapsed, been used up or been left, so that it holds on every route. */
  #bindLimits(): void {
    const space = this.#space
    const admin = space.membership.grants.filter(({ role }) => role === 'admin')
    const { roster } = space.log
    const now = space.session.now()
    const isMine = (target: Grant): boolean => admin.some((grant) => mayEnd(grant, target))
    // Whoever closes a link settles who came too late. Another admin may have seen them in another order.
    const isSurplus = ({ parent, audience }: Grant): boolean =>
      !!parent?.invite &&
      roster.isLive(parent) &&
      roster.usersOf(parent).indexOf(audience) >= (parent.invite.maxUses ?? Infinity)
    const surplus = roster.live.filter((grant) => isSurplus(grant) && isMine(grant))
    const over = roster.live.filter(
      (grant) => roster.faultOf(grant, now) && isMine(grant) && !fallsWith(surplus, grant),
    )
    if (over.length + surplus.length === 0) return
    const invites = over.filter((grant) => grant.invite)
    const members = over.filter((grant) => !grant.invite)
    space.flushEdits()
    closeInvites(space, invites)
    // Someone who came too late had no right to let others in. Someone who leaves did.
    removeGrants(space, surplus, false)
    removeGrants(space, members, true)
  }

  /** After a removal an admin makes the next key at once, so that readers too have one to use. */
  #replaceKey(): void {
    const { keyring, membership, author } = this.#space
    const [grant] = membership.grants
    // Time limits are left out: two devices with different clocks would replace each other's keys for ever.
    if (grant?.role === 'admin' && keyring.ids.length > 0 && !keyring.usable(-Infinity)) author.rotate(grant)
  }

  /**
   * A relay gives no cursor past a leaving or a deletion, so no cursor shows that it has lost one. It shows
   * by serving the space again.
   */
  #repeatEnding(): void {
    const { log, routes, membership, session } = this.#space
    const { deletion, left } = log.roster.fold
    if (!deletion && (left.size === 0 || membership.grants.length > 0)) return
    const isOwn = ({ under }: ValidEntry): boolean => under.audience === session.identity.did
    if (!(deletion ? [deletion] : [...left.values()]).some(isOwn)) return
    for (const route of routes.remote) {
      if (route.denial) this.#repeatedTo.delete(route)
      const isServed = route.link.clockOffset !== null && route.caughtUp && !route.denial
      if (!isServed || route.hasOutgoing || this.#repeatedTo.has(route)) continue
      this.#repeatedTo.add(route)
      route.added(log.entries.filter(isOwn))
    }
  }

  #askForKeys(): void {
    const { log, keyring, membership, author, session } = this.#space
    for (; this.#searched < log.entries.length; this.#searched++) {
      const entry = log.entries[this.#searched]
      const id = keyIdOf(entry)
      if (id && !keyring.get(id) && log.stands(entry)) this.#lacking.add(id)
    }
    for (const id of this.#lacking) if (keyring.get(id)) this.#lacking.delete(id)
    const [grant] = this.#lacking.size > 0 ? membership.grants : []
    if (!grant) return
    const { did } = session.identity
    const entries = [...log.access.entries.values()]
    const keys = [...this.#lacking].filter((id) => {
      if (!entries.some(({ act }) => act?.type === 'key' && act.key === id)) return false
      const asks = entries.filter(
        ({ act, under }) => act?.type === 'ask' && under.audience === did && act.keys.includes(id),
      )
      const last = asks.at(-1)
      if (!last) return true
      const answers = entries.filter(
        ({ act }) => act?.type === 'seal' && act.boxes.some((box) => box.to === did && box.key === id),
      )
      return asks.length < MOST_ASKS && answers.some((answer) => log.access.pastOf(answer).has(last.hash))
    })
    if (keys.length > 0) author.publish(grant, { type: 'ask', keys })
  }

  #watchLimits(): void {
    const { log, session } = this.#space
    const now = session.now()
    this.#watched = log.roster
    this.#nextLimit = Infinity
    for (const { expiresAt, invite } of log.access.grants.values()) {
      for (const limit of [expiresAt, invite?.acceptBy])
        if (limit && limit > now) this.#nextLimit = Math.min(this.#nextLimit, limit)
    }
    this.#cancelTimer()
    if (this.#nextLimit === Infinity) return
    const wake = (): void => {
      this.#watched = null
      this.#space.review()
    }
    this.#cancelTimer = session.platform.after(this.#nextLimit - now + 1, wake, true)
  }
}

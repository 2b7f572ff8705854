import type { Grant } from '@kith/auth'
import { isAccess, keyIdOf, mayEnd, type Roster } from '@kith/log'
import { closeInvites, removeGrants } from './removal.js'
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
  #watched: Roster | null = null
  #cancelTimer = (): void => {}
  /** How far the log has been searched for content whose key is missing. */
  #searched = 0
  readonly #lacking = new Set<string>()

  constructor(space: Space) {
    this.#space = space
  }

  run(): void {
    const space = this.#space
    const { log, routes, membership, author } = space
    if (space.session.now() >= this.#nextLimit) this.#kept = this.#bound = this.#watched = null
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
    const isSurplus = ({ parent, audience }: Grant): boolean =>
      !!parent?.invite && roster.usersOf(parent).indexOf(audience) >= (parent.invite.maxUses ?? Infinity)
    const over = roster.live.filter(
      (grant) => isMine(grant) && (roster.faultOf(grant, now) || isSurplus(grant)),
    )
    if (over.length === 0) return
    space.flushEdits()
    closeInvites(
      space,
      over.filter((grant) => grant.invite),
    )
    removeGrants(
      space,
      over.filter((grant) => !grant.invite),
      true,
    )
  }

  /** After a removal an admin makes the next key at once, so that readers too have one to use. */
  #replaceKey(): void {
    const { keyring, membership, author } = this.#space
    const [grant] = membership.grants
    // Time limits are left out: two devices with different clocks would replace each other's keys for ever.
    if (grant?.role === 'admin' && keyring.ids.length > 0 && !keyring.usable(-Infinity)) author.rotate(grant)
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

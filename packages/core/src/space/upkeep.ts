import { keyIdOf, type Roster, type ValidEntry } from '@kith/log'
import type { Footing } from './checkpoints/footing.js'
import type { Endings } from './endings.js'
import type { FarEnd } from './far-end.js'
import type { Ground } from './ground.js'
import { Limits } from './limits.js'
import type { Losses } from './losses.js'
import type { Actor } from './removal.js'
import type { Repeats } from './repeats.js'
import type { Routes } from './routes.js'

interface Needs extends Actor, Pick<Ground, 'keyring' | 'review'> {
  routes: Routes
  endings: Endings
  repeats: Repeats
  losses: Losses
  footing: Pick<Footing, 'isFetching' | 'base'>
}

/** What a device does for a space unasked: passing keys on, asking for them, and making limits and removals hold. */
export class Upkeep {
  readonly #needs: Needs
  readonly #limits: Limits
  /** The members and time limits as they were when each job was last done. */
  #kept: Roster | null = null
  #span = { from: -Infinity, until: Infinity }
  /** The relay's clock less this device's, when the timer for that limit was set. */
  #offset = 0
  #lastKey: string | null = null
  #watched: Roster | null = null
  #cancelTimer = (): void => {}
  /** How far the log has been searched for content whose key is missing. */
  #searched = 0
  #epoch = 0
  readonly #lacking = new Set<string>()
  readonly #repeatedTo = new WeakSet<FarEnd>()

  constructor(needs: Needs) {
    this.#needs = needs
    this.#limits = new Limits(needs)
  }

  run(): void {
    const { me, log, routes, author, repeats, endings, losses } = this.#needs
    const now = me.now()
    const offset = now - me.platform.now()
    if (now < this.#span.from || now >= this.#span.until || Math.abs(offset - this.#offset) > 1000) {
      this.#kept = this.#watched = null
      this.#offset = offset
    }
    const { isDownloading } = routes
    if (!isDownloading) repeats.settled()
    if (!isDownloading && !endings.withholds) {
      if (routes.remote.some((route) => route.isCurrent)) repeats.repeat()
      this.#limits.review()
      if (this.#kept !== log.roster && log.roster.fold.root) {
        author.publishIfPublic()
        if (this.#replaceKey()) {
          author.shareKeys()
          this.#kept = log.roster
        }
      }
      this.#askForKeys()
      this.#repeatEnding()
      // A private copy needs the checkpoint.
      if (!this.#needs.footing.isFetching) losses.settle()
    }
    if (this.#watched !== log.roster) this.#watchLimits()
  }

  stop(): void {
    this.#cancelTimer()
    this.#limits.stop()
  }

  /**
   * After a removal an admin makes the next key at once, so that readers too have one to use. A writer only gets
   * ready to. False while that is under way.
   */
  #replaceKey(): boolean {
    const { keyring, membership, author } = this.#needs
    const [grant] = membership.grants
    // Time limits are left out: two devices with different clocks would replace each other's keys for ever.
    if (!grant || grant.role === 'reader' || keyring.size === 0 || keyring.usable(-Infinity)) return true
    // Once for each ending: release 1 passes every key to someone whom a removal bars, until that grant is revoked.
    if (this.#lastKey && keyring.isFresh(this.#lastKey)) return true
    if (!author.prepareKey()) return false
    if (grant.role === 'admin') this.#lastKey = author.rotate(grant).id
    return true
  }

  /**
   * A relay gives no cursor past a leaving or a deletion, so no cursor shows that it has lost one. It shows
   * by serving the space again.
   */
  #repeatEnding(): void {
    const { log, routes, membership, me } = this.#needs
    const { deletion, left } = log.roster.fold
    if (!deletion && (left.size === 0 || membership.grants.length > 0)) return
    const isOwn = ({ under }: ValidEntry): boolean => under.audience === me.identity.did
    if (!(deletion ? [deletion] : [...left.values()]).some(isOwn)) return
    for (const route of routes.remote) {
      if (route.denial) this.#repeatedTo.delete(route)
      const isServed = route.link.clockOffset !== null && route.isCurrent
      if (!isServed || route.hasOutgoing || this.#repeatedTo.has(route)) continue
      this.#repeatedTo.add(route)
      route.added(log.entries.filter(isOwn))
    }
  }

  #askForKeys(): void {
    const { log, keyring, membership, author, me } = this.#needs
    if (this.#epoch !== (this.#epoch = log.epoch)) this.#searched = 0
    for (; this.#searched < log.entries.length; this.#searched++) {
      const entry = log.entries[this.#searched]
      const id = keyIdOf(entry)
      if (id && !keyring.get(id) && log.stands(entry)) this.#lacking.add(id)
    }
    for (const id of this.#needs.footing.base?.manifest?.lacked ?? []) this.#lacking.add(id)
    for (const id of this.#lacking) if (keyring.get(id)) this.#lacking.delete(id)
    const [grant] = this.#lacking.size > 0 ? membership.grants : []
    const act = grant && keyring.ask(me.identity.did, this.#lacking)
    if (act) author.publish(grant, act)
  }

  #watchLimits(): void {
    const { log, me } = this.#needs
    const now = me.now()
    this.#watched = log.roster
    this.#span = log.roster.limitsAround(now)
    this.#cancelTimer()
    if (this.#span.until === Infinity) return
    const wake = (): void => {
      this.#watched = null
      this.#needs.review()
    }
    this.#cancelTimer = me.platform.after(this.#span.until - now + 1, wake, true)
  }
}

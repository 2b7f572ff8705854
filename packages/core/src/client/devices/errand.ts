import type { KeyPair, KithError } from '@kith/auth'
import { Signal } from '../../base/signal.js'
import { MemoryStorage } from '../../storage/memory.js'
import { Records } from '../../storage/records.js'
import type { ServerLink } from '../../sync/server.js'
import { PlainNetwork } from '../../sync/stock/plain-network.js'
import { serversOf } from '../config.js'
import { serverLinks } from '../links.js'
import type { Runtime, SideJob } from '../runtime.js'
import { Spaces, type Hold } from '../spaces/spaces.js'
import { unanswered, within, type Deadline } from './servers.js'
import { Slate } from './slate.js'

/** How long a last word may take to reach a server. */
const FAREWELL_MS = 2000

/** One slate, worked on as some key over connections of its own. Nothing of it reaches the device's storage. */
export class Errand implements SideJob {
  readonly links: ServerLink[]
  readonly spaces: Spaces
  readonly slate: Slate
  /** Why it has ended, unless that was as it should. */
  failure: unknown = null
  isOver = false
  /** While it is set, nothing ends it. */
  isCommitted = false
  /** Writes a last word to the slate, however it ends. */
  farewell: (() => void) | null = null
  readonly #runtime: Runtime
  readonly #changed = new Signal()

  constructor(runtime: Runtime, identity: KeyPair, hold: (spaces: Spaces) => Hold) {
    const { platform, now } = (this.#runtime = runtime)
    const config = { ...runtime.config, sharePolicy: 'explicit', backup: false, network: [] } as const
    const changed = (): void => this.spaces.all.forEach((space) => space.review())
    this.links = serverLinks(serversOf(config), {
      platform,
      ticket: runtime.ticket,
      plain: new PlainNetwork(),
      changed,
    })
    const me = { identity, restored: false, config, platform, now }
    this.spaces = new Spaces(me, new Records(new MemoryStorage(), []), this.links)
    this.slate = new Slate(hold(this.spaces))
    for (const link of this.links) link.connect(identity)
    runtime.errands.add(this)
  }

  /** Resolves once `holds`. It rejects when the errand ends, or the time is up. */
  wait(holds: () => boolean, deadline: Deadline): Promise<void> {
    const check = (): boolean => {
      if (this.isOver) throw this.failure
      return holds()
    }
    return within(this.#runtime.platform, [this.slate.changed, this.#changed], check, deadline)
  }

  /** Runs the last of its work, and ends with that. */
  async finish<R>(work: () => Promise<R>): Promise<R> {
    const result = await this.guard(work)
    this.end(null)
    return result
  }

  /** Runs some of its work, and ends if that fails. */
  async guard<R>(work: () => Promise<R>): Promise<R> {
    try {
      return await work()
    } catch (error) {
      this.end(error)
      throw error
    }
  }

  end(why: unknown): void {
    if (this.isOver || this.isCommitted) return
    this.isOver = true
    this.failure = why
    this.#runtime.finishFirst(this.#leave())
    this.#changed.emit()
  }

  async #leave(): Promise<void> {
    const { slate, links } = this
    try {
      if (!this.farewell || slate.space.isDeleted) return
      this.farewell()
      const isDone = (): boolean =>
        slate.isConfirmed || !!slate.refusal || !links.some(({ isDialled }) => isDialled)
      const late = (): KithError => unanswered('take the last word')
      await within(this.#runtime.platform, [slate.changed], isDone, { ms: FAREWELL_MS, late })
    } finally {
      await this.spaces.abandon()
      for (const link of links) link.disconnect()
      this.#runtime.errands.delete(this)
    }
  }
}

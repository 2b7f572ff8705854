import { KithError } from '@kith/auth'
import { disputedIn, isAccess, spanOf, type ValidEntry } from '@kith/log'
import { closedError } from '../../base/errors.js'
import { backOff } from '../../base/platform/platform.js'
import { until } from '../../base/signal.js'
import type { Checkpoint } from '../../space/checkpoints/checkpoint.js'
import { isByAdmin, Soundness } from '../../space/checkpoints/soundness.js'
import { entriesAfter } from '../../space/frontier.js'
import { CHECKPOINTS } from '../features.js'
import type { Subject } from './gist.js'

/** A log is idle once it has not grown for this long, and up to as long again, so that two admins seldom write at once. */
const IDLE_MS = 2500

/** Fewer bytes of entries than this are quicker to apply than a checkpoint is to fetch. */
const LEAST_BYTES = 64 * 1024

/** A checkpoint whose chunks have not reached a relay is looked for this often. */
const MOST_LOOKS = 6

const newestFirst = (a: ValidEntry, b: ValidEntry): number =>
  spanOf(b)!.count - spanOf(a)!.count || (a.hash < b.hash ? -1 : 1)

/** Checks the checkpoints of a space that is shown, takes the newest right one as its base, and for an admin writes the next. */
export class Checkpointer {
  readonly #view: Subject
  /** The admins' checkpoints in the log, and the bytes of its other content, as far as it has been searched. */
  #known: ValidEntry[] = []
  #seen = { epoch: 0, count: 0, bytes: 0 }
  /** Those that cannot be this run's base, and how often each of the others has been looked for in vain. */
  readonly #passed = new Set<string>()
  readonly #looks = new Map<string, number>()
  /** A right one that becomes the base as soon as the view has caught up. */
  #next: { checkpoint: Checkpoint; generation: number } | null = null
  /** Of the last right one. */
  #weight: number | undefined
  /** The bytes of content at which to look whether the next is due. */
  #due = LEAST_BYTES
  #cancelIdle: (() => void) | null = null
  readonly #cancelLooks = new Set<() => void>()

  constructor(view: Subject) {
    const { space } = (this.#view = view)
    space.reviewed.on(() => this.#review())
    space.closing.on(() => [this.#cancelIdle, ...this.#cancelLooks].forEach((cancel) => cancel?.()))
  }

  /** Writes a checkpoint now, unless the last one has everything. It resolves once that is saved. */
  async write(): Promise<void> {
    const view = this.#view
    const { space } = view
    const { footing, membership, life, log, routes } = space
    for (let isDone = false; !isDone;) {
      await until(space.changed, () => {
        if (life.closed) throw closedError()
        if (!membership.holds('admin'))
          throw new KithError('forbidden', 'Only an admin may write a checkpoint.')
        return view.idle && !footing.busy && !routes.isDownloading
      })
      view.content.writer.begin()
      space.flushEdits()
      if (!view.isWhole)
        throw (
          view.failure ??
          footing.obstacle ??
          new KithError('not-found', 'No checkpoint can be written while some edits here cannot be read.')
        )
      const isBase = (hash: string): boolean => hash === footing.hash
      isDone = [...log.heads].every(isBase) || (await footing.jobs.run(() => this.#write()))
    }
    await space.store.flush()
  }

  async #write(): Promise<boolean> {
    const checkpoint = await CHECKPOINTS.run(({ writeCheckpoint }) => writeCheckpoint(this.#view))
    if (checkpoint) this.#accept(checkpoint)
    return !!checkpoint
  }

  #review(): void {
    const view = this.#view
    const { footing, routes, root, isDeleted, losses, complete } = view.space
    if (root?.kind !== view.state.kind || isDeleted) return
    this.#search()
    if (this.#seen.bytes >= this.#due) this.#awaitIdle()
    if (this.#known.length === 0 || footing.jobs.busy || losses.busy || routes.isDownloading) return
    if (!complete || !view.isWhole || !footing.isSettled) return
    if (this.#next) return this.#adopt()
    if (!this.#checkSuspect()) this.#checkNewest()
  }

  #search(): void {
    const { entries, epoch } = this.#view.space.log
    if (this.#seen.epoch !== epoch)
      [this.#known, this.#seen, this.#due] = [[], { epoch, count: 0, bytes: 0 }, LEAST_BYTES]
    for (const seen = this.#seen; seen.count < entries.length; seen.count++) {
      const entry = entries[seen.count]
      if (spanOf(entry) && entry.under.role === 'admin') this.#known.push(entry)
      else if (!isAccess(entry)) seen.bytes += entry.bytes.length
    }
  }

  /** Starts on a checkpoint that was shown and then given up, or that is disputed. That takes the whole log, and no base. */
  #checkSuspect(): boolean {
    const { log, footing, verdicts } = this.#view.space
    const { suspect } = verdicts
    const disputed = disputedIn(log.access)
    if (footing.base || (!suspect && disputed.size === 0)) return false
    const isOpen = ({ hash }: ValidEntry): boolean =>
      hash === suspect?.hash || (disputed.has(hash) && !verdicts.isJudged(hash))
    return this.#known.filter(isOpen).some((entry) => this.#attempt(entry, true))
  }

  #checkNewest(): void {
    const { log, footing, verdicts } = this.#view.space
    const { base } = footing
    const isOpen = ({ hash }: ValidEntry): boolean => !this.#passed.has(hash) && !verdicts.isWrong(hash)
    const newer = this.#known.filter((entry) => isOpen(entry) && (!base || spanOf(entry)!.count > base.count))
    for (const entry of newer.sort(newestFirst)) {
      const isAfterBase = !base || !entriesAfter(log, [entry.hash]).includes(base.entry)
      if (isAfterBase && isByAdmin(log, entry))
        return void this.#attempt(entry, disputedIn(log.access).has(entry.hash))
      this.#passed.add(entry.hash)
    }
  }

  #attempt(entry: ValidEntry, thorough: boolean): boolean {
    const { footing } = this.#view.space
    const name = `check ${entry.hash} ${footing.hash} ${footing.generation}`
    return footing.jobs.attempt(name, async () => {
      const checkpoint = footing.open(entry)
      const verdict = await this.#judge(checkpoint, thorough)
      if (verdict === null) this.#lookAgain(entry.hash, name)
      else if (verdict) this.#accept(checkpoint)
    })
  }

  /** Whether a checkpoint is right, and can stand for its past; `null` if that cannot be told yet. A wrong one is disputed. */
  async #judge(checkpoint: Checkpoint, thorough: boolean): Promise<boolean | null> {
    const view = this.#view
    const { log, rights, footing, verdicts, losses, author, membership, routes } = view.space
    const { hash, entry } = checkpoint
    const { base } = footing
    const isHere = await footing.chunks.gather(checkpoint)
    if (!isHere && !checkpoint.isRejected) return null
    const { suspect } = verdicts
    const isSuspect = !base && suspect?.hash === hash
    const isSound = (): boolean => new Soundness(log, rights, checkpoint).holds
    // One that has been overtaken may have been right when it was written.
    const check = async (fully: boolean): Promise<boolean | null> =>
      isHere && CHECKPOINTS.run(({ isRight }) => isRight(view, checkpoint, fully))
    let verdict =
      isSound() || (isSuspect && log.roster.fold.root?.kind !== 'workspace')
        ? await check(thorough)
        : undefined
    if (verdict === false && !base && !thorough) verdict = await check(true)
    if (verdict === null) return null
    if (verdict === false && base) return (footing.doubt(), false)
    if (verdict === false && (isSound() || isSuspect)) {
      const trusted = checkpoint.manifest?.trusted
        .map((one) => log.get(one))
        .find((one) => one && spanOf(one))
      if (trusted && !verdicts.isJudged(trusted.hash)) await this.#judge(footing.open(trusted), true)
      if (isSuspect && suspect.hasEdits && isHere) await losses.keepShown(checkpoint.payload)
      this.#due = 0
      verdicts.condemn(hash, trusted && verdicts.isWrong(trusted.hash) ? null : entry.under.audience)
      const [under] = membership.grants
      if (under && !disputedIn(log.access).has(hash))
        author.publish(under, { type: 'dispute', checkpoint: hash })
      routes.changed()
    }
    if (isSuspect) verdicts.suspect = undefined
    if (verdict && disputedIn(log.access).has(hash)) verdicts.clear(hash)
    checkpoint.isChecked = base?.isChecked ?? true
    if (verdict && isSound() && (checkpoint.isChecked || !disputedIn(log.access).has(hash))) return true
    return !this.#passed.add(hash)
  }

  #lookAgain(hash: string, name: string): void {
    const { me, footing, review } = this.#view.space
    const looks = this.#looks.get(hash) ?? 0
    if (footing.chunks.relays.length === 0) return
    if (looks >= MOST_LOOKS) return void this.#passed.add(hash)
    this.#looks.set(hash, looks + 1)
    const look = (): void => (this.#cancelLooks.delete(cancel), footing.jobs.forget(name), review())
    const cancel = me.platform.after(backOff(me.platform, looks), look, true)
    this.#cancelLooks.add(cancel)
  }

  #accept(checkpoint: Checkpoint): void {
    this.#next = { checkpoint, generation: this.#view.space.footing.generation }
    this.#weight = checkpoint.weight
  }

  #adopt(): void {
    const view = this.#view
    const { footing, log, review } = view.space
    const { checkpoint, generation } = this.#next!
    this.#next = null
    view.space.flushEdits()
    if (footing.isPinned) this.#passed.add(checkpoint.hash)
    if (footing.isPinned || generation !== footing.generation || !log.stands(checkpoint.entry))
      return review()
    footing.adopt(checkpoint)
    view.rebase()
  }

  #awaitIdle(): void {
    const { log, me, feed, membership } = this.#view.space
    if (this.#cancelIdle || !membership.holds('admin')) return
    const { length } = log.entries
    const idle = (): void => {
      this.#cancelIdle = null
      if (log.entries.length === length) this.#writeIfDue()
      else this.#awaitIdle()
    }
    this.#cancelIdle = me.platform.after(IDLE_MS * (1 + parseInt(feed.id.slice(0, 2), 16) / 256), idle, true)
  }

  /** Writes one if the entries since the last outweigh it, and if it would be of use and carry in nothing that is in doubt. */
  #writeIfDue(): void {
    const view = this.#view
    const { log, routes, footing, verdicts, losses, calls, me, membership } = view.space
    const sending = routes.remote.filter(({ reach }) => reach === 'send')
    const isOfUse =
      sending.length > 0
        ? sending.some(({ channel }) => channel.chunks)
        : !routes.leaves && me.config.network.length === 0
    const isCalm = sending.every((route) => route.isCurrent && !route.busy && route.refused.size === 0)
    if (!isOfUse || !isCalm || footing.busy || losses.busy || calls.pending) return
    if (!view.ready || !view.isWhole || !footing.isSettled || !membership.holds('admin')) return
    const disputed = disputedIn(log.access)
    const serves = (entry: ValidEntry): boolean =>
      !disputed.has(entry.hash) &&
      !verdicts.isWrong(entry.hash) &&
      (!this.#passed.has(entry.hash) || footing.isPinned) &&
      isByAdmin(log, entry)
    const last = [...this.#known].sort(newestFirst).find(serves)
    const since = entriesAfter(log, last ? [last.hash] : []).filter(
      (entry) => !isAccess(entry) && log.stands(entry),
    )
    const bytes = since.reduce((sum, entry) => sum + entry.bytes.length, 0)
    const needed = Math.max(LEAST_BYTES, this.#weight ?? footing.base?.weight ?? 0)
    // If it fails, as in a full space, the next try comes after as many bytes again.
    this.#due = this.#seen.bytes + (bytes < needed ? needed - bytes : bytes)
    if (bytes >= needed)
      void footing.jobs.run(() => this.#write().catch(() => true)).then((isDone) => isDone || (this.#due = 0))
  }
}

import { isAccess, type ValidEntry } from '@kith/log'
import { FLOOR_NOTE } from '../../storage/space-store.js'
import { hashesOf, isEdit } from '../entries.js'
import type { ChunkStore, FarEnd } from '../far-end.js'
import { entriesAfter } from '../frontier.js'
import type { Ground } from '../ground.js'
import type { Life } from '../life.js'
import type { Membership } from '../membership.js'
import type { Routes } from '../routes.js'
import type { Checkpoint } from './checkpoint.js'
import type { Chunks } from './chunks.js'
import type { Jobs } from './jobs.js'

interface Needs extends Pick<Ground, 'me' | 'log' | 'store'> {
  life: Life
  routes: Routes
  membership: Membership
  chunks: Chunks
  jobs: Jobs
}

/** The newest of this identity's edits that have left the log. */
const OWN_NOTE = 'own-retired'

type OwnEdit = Pick<ValidEntry, 'hash' | 'grant'>

/** The floor, if this identity has edits behind it that an ending of their grant had not seen. They stand only while it does. */
export function floorIfBorrowed({ log, store }: Pick<Ground, 'log' | 'store'>): ValidEntry[] {
  const { floor, roster, access } = log
  const isUnsure = ({ hash, grant }: OwnEdit): boolean =>
    !roster.fold.issued.has(grant) ||
    roster.fold.endersOf(access.grants.get(grant)!).some(({ act }) => {
      const cut = act?.type === 'revoke' ? act.cut : []
      const unseen = new Set(entriesAfter(log, cut))
      const isNamed =
        cut.includes(hash) || log.entries.some((one) => !unseen.has(one) && one.parents.includes(hash))
      return !isNamed && unseen.has(floor!.entry)
    })
  return floor && store.note<OwnEdit[]>(OWN_NOTE)?.some(isUnsure) ? [floor.entry] : []
}

/**
 * Lets go of the entries behind a checkpoint. They leave memory once no server is still to be sent them. They leave storage
 * once every server is a relay that knows checkpoints, and has both them and the chunks; until then they are in the archive.
 */
export class Retirement {
  readonly #needs: Needs
  /** For each connection: what it was last offered, and whether it then had all the chunks. */
  #supplied = new WeakMap<ChunkStore, { offer: string; hasAll: boolean }>()

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** Offers a checkpoint's chunks to the next relay that has not had the offer. True if there is one. */
  supply(base: Checkpoint): boolean {
    const { routes, membership, chunks, jobs } = this.#needs
    for (const route of routes.remote) {
      const relay = route.reach === 'send' && route.isCurrent && !route.busy && route.channel.chunks
      if (!relay || this.wasOffered(route, base)) continue
      const answer = { offer: offerOf(route, base), hasAll: false }
      this.#supplied.set(relay, answer)
      const supplying = (): Promise<boolean> =>
        chunks.supply(relay, base.hashes, membership.holds('writer'), base.chunks).catch(() => false)
      void jobs.run(async () => (answer.hasAll = await supplying()))
      return true
    }
    return false
  }

  wasOffered(route: FarEnd, base: Checkpoint): boolean {
    const relay = route.channel.chunks
    return !!relay && this.#supplied.get(relay)?.offer === offerOf(route, base)
  }

  retry(): void {
    this.#supplied = new WeakMap()
  }

  /** Starts the next step, if one is due. `mayRaise` says whether the floor may move up to `base`. */
  review(base: Checkpoint, mayRaise: () => boolean): boolean {
    const { log, store, jobs } = this.#needs
    const isDue = (): boolean => mayRaise() && this.#hasLeft(base)
    if (log.floor?.entry !== base.entry)
      return isDue() && jobs.attempt(`raise ${base.hash} ${log.epoch}`, () => this.#raise(base, isDue))
    const isSpare = store.archive.hasEntries && mayRaise() && this.#isConfirmed(base)
    return (
      isSpare &&
      jobs.attempt(`drop ${base.hash}`, () => store.archive.dropEntries(({ count }) => count <= base.count))
    )
  }

  /** The content in the log that lies behind a checkpoint of it. */
  #behind({ hash, entry }: Checkpoint): ValidEntry[] {
    const { log } = this.#needs
    const later = new Set(entriesAfter(log, [hash]))
    return log.entries.filter((one) => !isAccess(one) && !later.has(one) && one !== entry)
  }

  /** Does what must be done before entries leave the log. Unless they are spare, they go into the archive. */
  async putAway(base: Checkpoint, entries: readonly ValidEntry[], isSpare = false): Promise<void> {
    const { store, log, me } = this.#needs
    const leaving = new Set(
      entries.filter((entry) => isEdit(entry) && entry.under.audience === me.identity.did),
    )
    const newest = log.newest((entry) => leaving.has(entry))
    const hasOlder = !!log.floor && entriesAfter(log, newest).includes(log.floor.entry)
    const older = hasOlder ? (store.note<OwnEdit[]>(OWN_NOTE) ?? []) : []
    const own = newest.map((hash) => ({ hash, grant: log.get(hash)!.grant }))
    if (own.length > 0) store.setNote(OWN_NOTE, [...older, ...own])
    if (!isSpare) await store.archive.putEntries(base.hash, base.count, entries)
  }

  /** Whether no server or peer will need to be sent what lies behind a checkpoint. */
  #hasLeft({ entry }: Checkpoint): boolean {
    const { me, routes, log } = this.#needs
    const sending = routes.remote.filter(({ reach }) => reach === 'send')
    if (me.config.network.length > 0 || !routes.remote.every(({ decided }) => decided)) return false
    const hasIt = (route: FarEnd): boolean =>
      route.isCurrent &&
      !!route.channel.chunks &&
      !route.lacking.has(entry) &&
      (!route.hasGaps || !!log.floor)
    return sending.length > 0 ? sending.every(hasIt) : !routes.leaves
  }

  #isConfirmed(base: Checkpoint): boolean {
    const servers = [...this.#needs.routes.all].filter(({ link }) => link.kind === 'server')
    const confirms = (route: FarEnd): boolean =>
      route.knowsCheckpoints &&
      route.isCurrent &&
      !route.hasGaps &&
      !route.lacking.has(base.entry) &&
      this.wasOffered(route, base) &&
      this.#supplied.get(route.channel.chunks!)!.hasAll
    return servers.length > 0 && servers.every(confirms)
  }

  async #raise(base: Checkpoint, isDue: () => boolean): Promise<void> {
    const { log, store, routes, life, jobs } = this.#needs
    const behind = this.#behind(base)
    const [hashes, older, isSpare] = [new Set(hashesOf(behind)), log.floor?.index, this.#isConfirmed(base)]
    // Another tab may have cleared them away.
    for (const [hash, sealed] of base.chunks) await this.#needs.chunks.put(hash, sealed)
    await this.putAway(base, behind, isSpare)
    if (life.closed || !isDue() || isSpare !== this.#isConfirmed(base))
      return jobs.forget(`raise ${base.hash} ${log.epoch}`)
    log.standOn(base.entry, hashes)
    log.floor!.index = null
    store.setNote(FLOOR_NOTE, base.hash)
    routes.rebased()
    routes.save()
    await store.compact((entry) => isAccess(entry) || !(hashes.has(entry.hash) || older?.has(entry.hash)))
    await store.archive.keepChunks(new Set(base.hashes))
  }
}

/** A relay that comes to lack a checkpoint has lost data, and so is asked again. */
const offerOf = ({ lacking }: FarEnd, { hash, entry }: Checkpoint): string => `${hash} ${lacking.has(entry)}`

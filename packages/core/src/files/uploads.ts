import { KithError } from '@kith/auth'
import { MAX_BATCH } from '@kith/log'
import { asKithError } from '../base/errors.js'
import { backOff } from '../base/platform/platform.js'
import { inWindow } from '../base/window.js'
import type { ChunkStore, FarEnd } from '../space/far-end.js'
import type { Space } from '../space/space.js'
import type { Records } from '../storage/records.js'
import type { FileKey } from './format.js'
import { Shelf } from './shelf.js'

/** A file that belongs to a space. */
export interface Claim extends FileKey {
  /** `added` here and `found` in the data are both yet to be offered to a relay; `sent` has been. */
  state: 'added' | 'found' | 'sent'
  /** How much of it this device is known to hold. */
  bytes: number
}

/** How many files share one question to the relay. */
const FILES_AT_ONCE = 64

/** A long upload asks again after this many chunks, since another tab or device may be sending them too. */
const CHUNKS_AT_ONCE = 16

/** What one connection to a relay has yet to be offered. */
interface Visit {
  readonly due: Set<Claim>
  running: boolean
  /** Why the last try failed. Another follows. */
  error: KithError | null
  /** Why a file was given up on this connection. */
  refusal: KithError | null
  failures: number
  cancelRetry: (() => void) | null
}

/** The error for a space whose servers and peers all lack a place for files. */
export const noFileRoute = (what: string): KithError =>
  new KithError(
    'not-found',
    `${what}, and no route of this space can carry files. They travel only through a Kith relay that the share policy allows.`,
  )

/** Whether a route carries files, or might once it connects. */
export const mayCarry = ({ channel, link }: FarEnd): boolean =>
  channel.chunks !== null || (link.kind === 'server' && link.phase !== 'connected')

/**
 * Gives each relay the chunks that it lacks. Every connection is asked about every file, so one rule covers a
 * first upload, one that was cut off, and a relay that has lost data.
 */
export class Uploads {
  readonly #space: Space
  readonly #home: Records
  readonly #onSent: (claim: Claim) => void
  readonly #claims: ReadonlyMap<string, Claim>
  readonly #visits = new Map<ChunkStore, Visit>()
  readonly #ofOtherTabs = new WeakSet<Claim>()

  /** `onSent` hears that a relay has all that this device holds of a file. */
  constructor(
    space: Space,
    home: Records,
    claims: ReadonlyMap<string, Claim>,
    onSent: (claim: Claim) => void,
  ) {
    this.#home = home
    this.#onSent = onSent
    this.#space = space
    this.#claims = claims
  }

  get running(): boolean {
    return this.#find((visit) => visit.running) !== undefined
  }

  get error(): KithError | null {
    const visit = this.#find(({ refusal, error }) => refusal ?? error)
    return visit?.refusal ?? visit?.error ?? null
  }

  /** Whether `error` may pass with the next try. */
  get willRetry(): boolean {
    return this.error !== null && !this.#find((visit) => visit.refusal)
  }

  /** Another tab's file is sent from its end, so that two uploads meet and do not repeat each other. */
  offer(claim: Claim, isOfOtherTab = false): void {
    if (isOfOtherTab) this.#ofOtherTabs.add(claim)
    for (const { due } of this.#visits.values()) due.add(claim)
  }

  /** Forgets what the relays have said, and stops what is under way. */
  reset(): void {
    for (const visit of this.#visits.values()) visit.cancelRetry?.()
    this.#visits.clear()
  }

  /** Starts the uploads that can start. */
  run(): void {
    if (this.#claims.size === 0) return
    const { routes, membership } = this.#space
    const isWriter = membership.holds('writer')
    const open = routes.remote.filter((route) => isWriter && route.reach === 'send' && !route.denial)
    for (const [chunks, visit] of this.#visits) {
      if (open.some((route) => route.channel.chunks === chunks)) continue
      visit.cancelRetry?.()
      this.#visits.delete(chunks)
    }
    for (const route of open) {
      const { chunks } = route.channel
      // A relay takes chunks only once it has the space, and this identity's grant.
      if (!chunks || route.busy) continue
      let visit = this.#visits.get(chunks)
      if (!visit) {
        visit = {
          due: new Set(this.#claims.values()),
          running: false,
          error: null,
          refusal: null,
          failures: 0,
          cancelRetry: null,
        }
        this.#visits.set(chunks, visit)
      }
      if (!visit.running && !visit.cancelRetry && visit.due.size > 0) void this.#visit(chunks, visit)
    }
  }

  #find(test: (visit: Visit) => unknown): Visit | undefined {
    for (const visit of this.#visits.values()) if (test(visit)) return visit
  }

  async #visit(chunks: ChunkStore, visit: Visit): Promise<void> {
    const space = this.#space
    const { platform } = space.me
    const batch = [...visit.due].slice(0, FILES_AT_ONCE)
    for (const claim of batch) visit.due.delete(claim)
    visit.running = true
    try {
      await this.#send(chunks, visit, batch)
      visit.error = null
      visit.failures = 0
    } catch (error) {
      visit.error = asKithError(error, 'storage', 'Could not upload a file')
      for (const claim of batch) visit.due.add(claim)
      const again = (): void => {
        visit.cancelRetry = null
        space.review()
      }
      if (this.#visits.get(chunks) === visit)
        visit.cancelRetry = platform.after(backOff(platform, visit.failures++), again)
    }
    visit.running = false
    if (!space.life.closed) space.routes.changed()
  }

  async #send(chunks: ChunkStore, visit: Visit, batch: Claim[]): Promise<void> {
    const held = await Promise.all(
      batch.map(async (claim) => {
        const shelf = new Shelf(this.#home, claim.key)
        const manifest = await shelf.manifest(claim)
        return { claim, shelf, hashes: manifest ? [claim.id, ...manifest.chunks] : [] }
      }),
    )
    const isOver = (): boolean => this.#visits.get(chunks) !== visit
    const all = held.flatMap(({ hashes }) => hashes)
    const missing = new Set<string>()
    while (all.length > 0 && !isOver())
      for (const hash of await chunks.missing(all.splice(0, MAX_BATCH))) missing.add(hash)
    for (const { claim, shelf, hashes } of held) {
      if (hashes.length === 0 && claim.state === 'added') visit.refusal = damaged()
      const put = async (hash: string): Promise<void> => {
        const sealed = isOver() ? null : await shelf.get(hash)
        if (sealed && !isOver()) await chunks.put(sealed)
        else if (!sealed && claim.state === 'added') visit.refusal = damaged()
      }
      const lacking = hashes.filter((hash) => missing.has(hash))
      if (this.#ofOtherTabs.has(claim)) lacking.reverse()
      try {
        for (let from = 0; from < lacking.length && !isOver(); from += CHUNKS_AT_ONCE) {
          const part = lacking.slice(from, from + CHUNKS_AT_ONCE)
          const still = new Set(from === 0 ? part : await chunks.missing(part))
          await inWindow(
            part.filter((hash) => still.has(hash)),
            put,
          )
        }
        if (!isOver()) this.#onSent(claim)
      } catch (error) {
        // A full space stays full, so sending the same megabytes again and again would not help.
        if ((error as KithError).code !== 'too-large') throw error
        visit.refusal = error as KithError
      }
    }
  }
}

const damaged = (): KithError =>
  new KithError('storage', "A file was damaged in this device's storage before a relay had it. Add it again.")

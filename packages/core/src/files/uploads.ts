import { atLeast, KithError } from '@kith/auth'
import { MAX_BATCH } from '@kith/log'
import { asKithError } from '../errors.js'
import type { ChunkStore } from '../links/link.js'
import type { Route } from '../links/route.js'
import { backOff } from '../platform/platform.js'
import type { Space } from '../space/space.js'
import { Shelf } from './shelf.js'
import type { Claim } from './space-files.js'

/** How many chunks are in flight at once, each way. It bounds the memory of both ends. */
const WINDOW = 4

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

/** Whether a route carries files, or might once it connects. */
export const mayCarry = ({ channel, link }: Route): boolean =>
  channel.chunks !== null || (link.kind === 'server' && link.phase !== 'connected')

/** Runs `work` on the items in order, `WINDOW` at a time. After a failure it starts no more, and rejects. */
export async function inWindow<T>(
  items: readonly T[],
  work: (item: T, index: number) => Promise<void>,
): Promise<void> {
  let next = 0
  const failures: unknown[] = []
  const lane = async (): Promise<void> => {
    while (next < items.length && failures.length === 0)
      await work(items[next], next++).catch((error: unknown) => failures.push(error))
  }
  await Promise.all(Array.from({ length: WINDOW }, lane))
  if (failures.length > 0) throw failures[0]
}

/**
 * Gives each relay the chunks that it lacks. Every connection is asked about every file, so one rule covers a
 * first upload, one that was cut off, and a relay that has lost data.
 */
export class Uploads {
  readonly #space: Space
  readonly #claims: ReadonlyMap<string, Claim>
  readonly #visits = new Map<ChunkStore, Visit>()
  readonly #ofOtherTabs = new WeakSet<Claim>()

  constructor(space: Space, claims: ReadonlyMap<string, Claim>) {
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
    const isWriter = atLeast(membership.grants[0]?.role ?? null, 'writer')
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
    const { platform } = space.session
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
    if (!space.closed) space.routes.changed()
  }

  async #send(chunks: ChunkStore, visit: Visit, batch: Claim[]): Promise<void> {
    const { session, files } = this.#space
    const held = await Promise.all(
      batch.map(async (claim) => {
        const shelf = new Shelf(session, claim.key)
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
        if (!isOver()) files.sent(claim)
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

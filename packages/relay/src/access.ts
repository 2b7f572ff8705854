import { AccessGraph, denialOf, readEntry, sortArrivals, type Denial } from '@kith/log'
import { readSummary } from './members.js'
import type { Snapshot, Wanted } from './store/store.js'

/** Graphs here are replaced, never changed, so all spaces that do not exist can share one. */
const EMPTY = new AccessGraph()

/** How long an unused graph stays, for each of its entries: the dearer to rebuild, the longer. */
const KEEP_MS = 2000

/**
 * Who has access to a space as of its head. Members who only read are served from the stored summary. The
 * graph, which costs a signature check for each grant, is loaded for writes and for everyone else.
 */
export class Access {
  /** Counts the changes, by entries or by the clock. */
  term = 0
  /** When the clock next ends a grant or an invite. */
  deadline = Infinity
  readonly #space: string
  readonly #now: () => number
  #graph: AccessGraph | null = null
  #members = new Map<string, number>()
  #usedAt = 0

  constructor(space: string, now: () => number) {
    this.#space = space
    this.#now = now
  }

  get isLoaded(): boolean {
    return this.#graph !== null
  }

  get graph(): AccessGraph {
    if (!this.#graph) throw new Error('The access graph is not loaded.')
    this.#usedAt = performance.now()
    return this.#graph
  }

  /** About how many bytes of memory the space takes. */
  get weight(): number {
    let size = 2048 + 128 * this.#members.size
    for (const { bytes } of this.#graph?.entries.values() ?? []) size += 3072 + 2 * bytes.length
    return size
  }

  /** Why a DID is not served, or `null` if it is. `undefined` if it takes the graph to tell. */
  denial(did: string): Denial | null | undefined {
    if (this.#graph) return denialOf({ space: this.#space, access: this.graph }, did, this.#now())
    return this.#isListed(did) ? null : undefined
  }

  isMember(did: string): boolean {
    const roster = this.#graph?.roster
    return roster
      ? !roster.fold.deletion && roster.grantsOf(did, this.#now()).length > 0
      : this.#isListed(did)
  }

  /** Takes in what the store answered when asked for `wanted`. */
  learn({ head, continues, members, access: stored }: Snapshot, wanted: Wanted): void {
    if (head.seq === 0) return this.#graph === EMPTY ? undefined : this.set(EMPTY, null)
    if (wanted === 'none') return this.set(null, members)
    const adds = wanted === 'new' && continues
    if (adds && stored.length === 0) return
    const access = adds ? this.graph.clone() : new AccessGraph()
    const holdings = { space: this.#space, access, has: () => false }
    // To carry on without one of them could be to overlook a removal.
    if (sortArrivals(holdings, stored.map(readEntry), true).valid.length < stored.length) {
      throw new Error(`The access entries of space ${this.#space} are damaged.`)
    }
    this.set(access, members)
  }

  set(graph: AccessGraph | null, summary: string | null): void {
    this.#graph = graph
    this.#members = readSummary(summary)
    this.#usedAt = performance.now()
    this.#nextTerm()
  }

  /** Starts a new term if the deadline has passed, and says whether it had. */
  expire(now: number): boolean {
    if (now < this.deadline) return false
    this.#nextTerm()
    return true
  }

  /** Drops a graph that has gone unused, if the summary covers all who follow the space. */
  shed(followers: Iterable<{ did: string }>): void {
    if (!this.#graph || performance.now() - this.#usedAt < KEEP_MS * this.#graph.entries.size) return
    for (const { did } of followers) if (!this.#isListed(did)) return
    this.#graph = null
  }

  #isListed(did: string): boolean {
    return this.#now() < (this.#members.get(did) ?? -Infinity)
  }

  #nextTerm(): void {
    const now = this.#now()
    const grants = [...(this.#graph?.grants.values() ?? [])]
    const times = [
      ...this.#members.values(),
      ...grants.flatMap((one) => [one.expiresAt, one.invite?.acceptBy]),
    ]
    this.term++
    this.deadline = Infinity
    for (const time of times) if (time && time > now && time < this.deadline) this.deadline = time
  }
}

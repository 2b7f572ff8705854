import { ROLES, type Role } from '@kith/auth'
import type { Batch } from '../../base/payload.js'
import type { State } from '../../data/state.js'

/** What the index says of one space. */
export interface Listing {
  kind: 'doc' | 'collection' | 'workspace'
  /** `null` once access has ended. */
  role: Role | null
  /** The grant, where someone else has given it. */
  received: { token: string; fromDid: string; expiresAt: number | null } | null
}

/** An identity's index: for each space, the listing with the highest count. It needs no Automerge. */
export class IndexState implements State {
  readonly kind = 'index'
  /** By URL. Each listing's `since` is the count of its first one, which orders the spaces by age. */
  readonly listings: Map<string, Listing & { count: number; since: number; text: string }> = new Map()
  version = 0
  #count = 0

  /** Applies a new listing, and gives the record to log for it. */
  set(url: string, listing: Listing): string {
    // Release 1 ignores the record of a workspace, and would list one in a `space` record among its documents.
    const record = [listing.kind === 'workspace' ? 'workspace' : 'space', url, this.#count + 1, listing]
    this.#apply(record)
    return JSON.stringify(record)
  }

  take({ records }: Batch): void {
    for (const record of records) if (record[0] === 'space' || record[0] === 'workspace') this.#apply(record)
  }

  work(): boolean {
    return true
  }

  reset(): void {
    this.listings.clear()
    this.version++
  }

  #apply(record: unknown[]): void {
    const [, url, count, listing] = record as [string, string, number, Listing]
    if (listing.role !== null && !ROLES.includes(listing.role)) return
    const text = JSON.stringify(listing)
    const old = this.listings.get(url)
    const since = Math.min(count, old?.since ?? count)
    const isOlder = old && (count < old.count || (count === old.count && text <= old.text))
    this.listings.set(url, isOlder ? { ...old, since } : { ...listing, count, since, text })
    this.#count = Math.max(this.#count, count)
    this.version++
  }
}

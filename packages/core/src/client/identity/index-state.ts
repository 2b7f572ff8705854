import { ROLES, type Role } from '@kith/auth'
import type { Batch } from '../../base/payload.js'
import type { State } from '../../data/state.js'
import { isNewer, type Stamped } from '../../space/profiles.js'

/** What the index says of one space. */
export interface Listing {
  kind: 'doc' | 'collection' | 'workspace'
  /** `null` once access has ended. */
  role: Role | null
  /** The grant, where someone else has given it. */
  received: { token: string; fromDid: string; expiresAt: number | null } | null
  /** Set where there is no role only because the one copy was discarded, which a backup can bring back. */
  isDiscarded?: true
}

/** What the index says of one passkey. */
export interface KeptPasskey {
  /** The id of the space that it opens. */
  space: string
  name: string
  createdAt: number
  /** This is for good. */
  isRemoved?: true
}

/** An identity's index: for each space, the listing with the highest count; its profile; and its passkeys. It needs no Automerge. */
export class IndexState implements State {
  readonly kind = 'index'
  /** By URL. Each listing's `since` is the count of its first one, which orders the spaces by age. */
  readonly listings: Map<string, Listing & { count: number; since: number; text: string }> = new Map()
  /** By credential id. */
  readonly passkeys: Map<string, KeptPasskey> = new Map()
  profile: Stamped | null = null
  version = 0
  #count = 0

  /** Applies a new listing, and gives the record to log for it. */
  set(url: string, listing: Listing): string {
    // Release 1 ignores the record of a workspace, and would list one in a `space` record among its documents.
    const record = [listing.kind === 'workspace' ? 'workspace' : 'space', url, this.#count + 1, listing]
    this.#list(record)
    return JSON.stringify(record)
  }

  /** Applies a record, and says whether it was news. */
  apply(record: unknown[]): boolean {
    const { version } = this
    const [kind, first, second] = record
    if (kind === 'space' || kind === 'workspace') this.#list(record)
    if (kind === 'profile' && isNewer(first as Stamped, this.profile)) {
      this.profile = first as Stamped
      this.version++
    }
    const known = this.passkeys.get(first as string)
    if (kind === 'passkey' && (!known || (!known.isRemoved && (second as KeptPasskey).isRemoved))) {
      this.passkeys.set(first as string, second as KeptPasskey)
      this.version++
    }
    return this.version > version
  }

  take({ records }: Batch): void {
    for (const record of records) this.apply(record)
  }

  work(): boolean {
    return true
  }

  reset(): void {
    this.listings.clear()
    this.passkeys.clear()
    this.profile = null
    this.version++
  }

  #list(record: unknown[]): void {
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

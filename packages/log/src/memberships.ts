import type { AccessGraph } from './access.js'
import { ledgerOf } from './fold.js'

/** A grant that makes someone a member until it expires, by the entry that publishes it. */
export interface Membership {
  did: string
  hash: string
  /** `Number.MAX_SAFE_INTEGER` for never. Of one person's that have yet to end, the first to do so is the best. */
  until: number
}

/** What a server keeps so that it can tell a person their spaces. Made before a graph grows, it says afterwards what has changed. */
export class Memberships {
  readonly #access: AccessGraph
  readonly #touched: readonly string[]
  readonly #count: number

  constructor(access: AccessGraph) {
    this.#access = access
    this.#touched = ledgerOf(access.roster.fold).touched
    this.#count = this.#touched.length
  }

  /** Everyone who was ever given a grant. */
  get everyone(): string[] {
    return [...ledgerOf(this.#access.roster.fold).catalog.grantsTo.keys()]
  }

  /** The people whose memberships may have changed since. */
  get changed(): string[] {
    const { touched, deletion } = ledgerOf(this.#access.roster.fold)
    return touched === this.#touched && !deletion ? [...new Set(touched.slice(this.#count))] : this.everyone
  }

  /** The memberships of these people, whatever the time. One that a better one outlasts is left out. */
  of(dids: readonly string[]): Membership[] {
    const { roster } = this.#access
    return (roster.fold.deletion ? [] : dids).flatMap((did) => {
      let last = -Infinity
      return roster.grantsOf(did, -Infinity).flatMap((grant) => {
        const until = grant.expiresAt ?? Number.MAX_SAFE_INTEGER
        if (until <= last) return []
        last = until
        return { did, hash: roster.publicationOf(grant).hash, until }
      })
    })
  }
}

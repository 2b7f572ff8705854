import type { Presence, Query } from '@kith/svelte'
import { createContext } from 'svelte'
import type { Me } from '../me.js'
import { rowsOf } from '../queries.js'
import type { List, NameRow } from '../rows.js'
import { nameIn, standInName } from './stand-in.js'

/** What a list's people are called, and who is here now. Make one while a component starts. */
export class Names {
  readonly #list: List
  readonly #me: Me
  readonly #rows: Query<NameRow>
  readonly #presence: Presence<object>
  /** Someone who is set aside takes their profile with them, just when an admin needs their name. */
  readonly #lastSeen: Record<string, string> = Object.create(null)

  constructor(list: List, me: Me) {
    this.#list = list
    this.#me = me
    this.#rows = rowsOf(list, 'name')
    this.#presence = list.presence({})
    $effect(() => list.members.forEach(({ did }) => this.of(did)))
  }

  /** The DIDs of the other people who have the list open. */
  get others(): string[] {
    const dids = this.#presence.peers.map(({ did }) => did)
    return dids.filter((did, index) => did !== this.#me.did && dids.indexOf(did) === index)
  }

  /** The name to show for a DID. */
  of(did: string): string {
    if (did === this.#me.did) return this.#me.shownName
    const profile = this.#list.profileOf(did) ?? this.#fromRow(did)
    if (profile) this.#lastSeen[did] = nameIn(profile)
    return this.#lastSeen[did] || standInName(did)
  }

  /** Version 0.1 kept names in rows. A writer's counts only if they wrote it; a reader's was written for them. */
  #fromRow(did: string): { name: string } | undefined {
    const rows = this.#rows.items.filter((row) => row.did === did)
    const isWriter = this.#list.members.some((member) => member.did === did && member.role !== 'reader')
    const own = rows.find(({ id }) => this.#list.lastChange(id)?.author === did)
    const row = own ?? (isWriter ? undefined : rows[0])
    return row && { name: row.text }
  }
}

export const [getNames, setNames] = createContext<Names>()

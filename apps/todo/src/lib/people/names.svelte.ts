import type { Item, Presence, Query } from '@kith/svelte'
import { createContext, untrack } from 'svelte'
import type { Me } from '../me.js'
import { isShared, rowsOf } from '../queries.js'
import { MAX_LABEL, type List, type NameRow } from '../rows.js'
import { standInName } from './stand-in.js'

const tidy = (name: unknown): string => (typeof name === 'string' ? name.slice(0, MAX_LABEL).trim() : '')

/**
 * What a list's people are called, and who is here now. Make one while a component starts.
 *
 * A writer's name is in a row that they wrote themselves, so nobody else can rename them. A reader cannot
 * write: their name comes by presence, and a writer's device records it for when they are away.
 */
export class Names {
  readonly #list: List
  readonly #me: Me
  readonly #rows: Query<NameRow>
  readonly #presence: Presence<{ name: string }>
  /** Someone who is set aside takes their row with them, just when an admin needs their name. */
  readonly #lastSeen: Record<string, string> = Object.create(null)
  /** The others who have the list open, as text, so that it changes only when they or their names do. */
  readonly #here = $derived.by(() =>
    JSON.stringify(this.others.map((did) => [did, this.#announced(did), this.#canWrite(did)])),
  )

  constructor(list: List, me: Me) {
    this.#list = list
    this.#me = me
    this.#rows = rowsOf(list, 'name')
    this.#presence = list.presence({ name: me.name })
    const mayRecord = $derived(list.status.ready && list.canWrite && isShared(list))
    const myName = $derived(me.name)

    $effect(() => this.#presence.set({ name: myName }))
    // Neither of these follows the rows. Two devices that disagree would otherwise write in turns for ever.
    $effect(() => {
      const name = myName
      if (mayRecord) untrack(() => this.#record(me.did, name, this.#ownRow(me.did)))
    })
    $effect(() => {
      if (mayRecord && this.#here) untrack(() => this.#recordReaders())
    })
  }

  /** The DIDs of the other people who have the list open. */
  get others(): string[] {
    const dids = this.#presence.peers.map(({ did }) => did)
    return dids.filter((did, index) => did !== this.#me.did && dids.indexOf(did) === index)
  }

  /** The name to show for a DID. */
  of(did: string): string {
    if (did === this.#me.did) return this.#me.name || standInName(did)
    const row = this.#ownRow(did) ?? (this.#canWrite(did) ? undefined : this.#rowsFor(did)[0])
    const name = this.#announced(did) || tidy(row?.text)
    if (name || row) this.#lastSeen[did] = name
    return this.#lastSeen[did] || standInName(did)
  }

  #announced(did: string): string {
    return tidy(this.#presence.peers.find((peer) => peer.did === did)?.state?.name)
  }

  #canWrite(did: string): boolean {
    const { owner, grants } = this.#list
    return did === owner || grants.some((grant) => grant.recipientDid === did && grant.role !== 'reader')
  }

  /** In collection order, which is the same on every device. So all agree on the first of any duplicates. */
  #rowsFor(did: string): Item<NameRow>[] {
    return this.#rows.items.filter((row) => row.did === did)
  }

  #ownRow(did: string): Item<NameRow> | undefined {
    return this.#rowsFor(did).find(({ id }) => this.#list.lastChange(id)?.author === did)
  }

  #recordReaders(): void {
    for (const did of this.others) {
      const name = this.#announced(did)
      if (name && !this.#canWrite(did) && !this.#ownRow(did)) this.#record(did, name, this.#rowsFor(did)[0])
    }
  }

  #record(did: string, text: string, row: Item<NameRow> | undefined): void {
    if (text === (row?.text ?? '')) return
    const list = this.#list
    list.withoutUndo(() => {
      if (row) list.update(row.id, (draft) => (draft.text = text))
      else list.add({ kind: 'name', did, text })
    })
  }
}

export const [getNames, setNames] = createContext<Names>()

import type { AccessGraph } from './access.js'
import type { ValidEntry } from './authority.js'
import { listAt } from './catalog.js'
import { ledgerOf } from './fold.js'
import { append } from './journal.js'
import type { Ledger } from './ledger.js'

/** A member asks this often for one key. A writer who answers with false boxes cannot keep it going. */
const MOST_ASKS = 3

const NOBODY: ReadonlyMap<string, ValidEntry[]> = new Map()

/** Who has been given which key, and who has asked for one, by the access entries. It reads each entry once. */
export class Holders {
  readonly #access: AccessGraph
  #read = 0
  /** By key id, and then by DID: the entries with such a box. */
  readonly #boxes = new Map<string, Map<string, ValidEntry[]>>()
  /** By key id, the `key` entries that wrap it. */
  readonly #wrappers = new Map<string, ValidEntry[]>()
  /** By DID and key id, with a space between. */
  readonly #asks = new Map<string, ValidEntry[]>()
  readonly #unanswered = new Set<string>()
  /** The `key` entries and endings, in their order of arrival. */
  readonly #turns: ValidEntry[] = []

  constructor(access: AccessGraph) {
    this.#access = access
  }

  /** Whether any entry, even a void one, has a box with this key for this DID. */
  hasBox(key: string, did: string): boolean {
    this.#update()
    return this.#boxes.get(key)?.has(did) ?? false
  }

  /** The keys whose standing `key` entries all knew of every standing ending, lowest id first. */
  fresh(): string[] {
    const { standing, endings, catalog } = this.#update()
    const ids = new Set<string>()
    // No entry can know of an ending that arrived after it.
    for (let i = this.#turns.length - 1; i >= 0 && !endings.has(this.#turns[i]); i--) {
      const { act, hash } = this.#turns[i]
      if (act?.type === 'key' && standing.has(hash)) ids.add(act.key)
    }
    const knewAll = (entry: ValidEntry): boolean => {
      if (!standing.has(entry.hash)) return true
      for (const ending of endings) if (!catalog.ancestry.isBefore(ending, entry)) return false
      return true
    }
    return [...ids].filter((id) => listAt(catalog.keys, id).every(knewAll)).sort()
  }

  /** By the standing entries: a key's authors, its recipients, and the holders of any key that wraps it. */
  *of(id: string): Iterable<string> {
    const { standing, catalog } = this.#update()
    const stands = ({ hash }: ValidEntry): boolean => standing.has(hash)
    const opens = new Set([id])
    for (const key of opens) {
      for (const entry of listAt(catalog.keys, key)) if (stands(entry)) yield entry.under.audience
      for (const [did, entries] of this.#boxes.get(key) ?? NOBODY) if (entries.some(stands)) yield did
      for (const wrapper of listAt(this.#wrappers, key))
        if (stands(wrapper) && wrapper.act?.type === 'key') opens.add(wrapper.act.key)
    }
  }

  /**
   * The keys that each member is still waiting for. Anyone's answer will do for a first request. After a
   * second, `me` answers too, because the first answer may have been a false box.
   */
  awaited(me: string): Map<string, string[]> {
    const { standing, catalog } = this.#update()
    const open = new Map<string, string[]>()
    for (const request of this.#unanswered) {
      const [did, key] = request.split(' ')
      const asks = this.#asks.get(request)!.filter(({ hash }) => standing.has(hash))
      const isAnswer = (seal: ValidEntry): boolean =>
        standing.has(seal.hash) &&
        (asks.length === 1 || seal.under.audience === me) &&
        asks.some((ask) => catalog.ancestry.isBefore(ask, seal))
      if (did === me || this.#seals(key, did).some(isAnswer)) this.#unanswered.delete(request)
      else if (asks.length > 0) append(open, did, key)
    }
    return open
  }

  /** Whether a member who lacks a key should ask for it: it exists, and no request of theirs is unanswered. */
  mayAsk(did: string, key: string): boolean {
    const { catalog } = this.#update()
    const asks = listAt(this.#asks, `${did} ${key}`)
    if (!catalog.keys.has(key) || asks.length >= MOST_ASKS) return false
    return (
      asks.length === 0 || this.#seals(key, did).some((seal) => catalog.ancestry.isBefore(asks.at(-1)!, seal))
    )
  }

  #seals(key: string, did: string): ValidEntry[] {
    return listAt(this.#boxes.get(key) ?? NOBODY, did).filter(({ act }) => act?.type === 'seal')
  }

  #update(): Ledger {
    const ledger = ledgerOf(this.#access.roster.fold)
    const { order } = ledger.catalog
    while (this.#read < order.length) this.#take(order[this.#read++], ledger)
    return ledger
  }

  #take(entry: ValidEntry, { catalog }: Ledger): void {
    const { act, under } = entry
    if (!act || 'token' in act) return
    if (act.type !== 'ask' && act.type !== 'seal') this.#turns.push(entry)
    if (act.type === 'key') for (const { key } of act.wraps) append(this.#wrappers, key, entry)
    for (const key of act.type === 'ask' ? new Set(act.keys) : []) {
      const request = `${under.audience} ${key}`
      if (!catalog.keys.has(key) || listAt(this.#asks, request).length >= MOST_ASKS) continue
      append(this.#asks, request, entry)
      this.#unanswered.add(request)
    }
    for (const { key, to } of 'boxes' in act ? act.boxes : []) {
      // A reader passes keys only to their own devices. Any other box of theirs could only spoil a key.
      if (under.role === 'reader' && to !== under.audience) continue
      if (!this.#boxes.has(key)) this.#boxes.set(key, new Map())
      append(this.#boxes.get(key)!, to, entry)
    }
  }
}

import type { KeyPair } from '@kith/auth'
import type { ValidEntry } from './authority.js'
import { Opener, unwrap, type Box } from './boxes.js'
import { listAt, type Catalog } from './catalog.js'
import type { ContentKey } from './content.js'
import { append } from './journal.js'

/** The keys that a device has opened. A key counts only if a `key` entry has brought it in. */
export class Unlocked {
  readonly keys: Map<string, ContentKey> = new Map()
  /** Few of them that open all the rest. */
  readonly outermost: Set<ContentKey> = new Set()
  readonly #space: string
  /** For each of the rest, a key by which it is opened. */
  readonly #outer = new Map<ContentKey, ContentKey>()
  /** By DID: how far the entries have been searched for its boxes. */
  readonly #openers = new Map<string, { opener: Opener; read: number }>()
  #read = 0
  /** By key id, the keys that were opened before their `key` entry came. */
  readonly #early = new Map<string, (() => void)[]>()

  constructor(space: string) {
    this.#space = space
  }

  add(key: ContentKey): void {
    this.keys.set(key.id, key)
    this.outermost.add(key)
  }

  /** Opens whatever these identities and invite keys can, void entries included. */
  unlock(catalog: Catalog, holders: readonly KeyPair[]): void {
    const { order } = catalog
    const toUnwrap: ValidEntry[] = []
    const take = (key: ContentKey, outer?: ContentKey): void => {
      if (!catalog.keys.has(key.id)) return append(this.#early, key.id, () => this.#take(key, outer))
      if (this.#take(key, outer)) for (const entry of listAt(catalog.keys, key.id)) toUnwrap.push(entry)
    }
    const unwrapAll = (): void => {
      for (let entry = toUnwrap.pop(); entry; entry = toUnwrap.pop()) {
        const { act } = entry
        const outer = act?.type === 'key' && this.keys.get(act.key)
        if (!outer) continue
        for (const wrapped of act.wraps) {
          const known = this.keys.get(wrapped.key)
          const key = (!known || this.outermost.has(known)) && unwrap(this.#space, outer, wrapped)
          if (key) take(key, outer)
        }
      }
    }
    for (; this.#read < order.length; this.#read++) {
      const { act } = order[this.#read]
      if (act?.type !== 'key') continue
      for (const takeNow of this.#early.get(act.key) ?? []) takeNow()
      this.#early.delete(act.key)
      toUnwrap.push(order[this.#read])
    }
    unwrapAll()
    for (const holder of holders) {
      const { did } = holder
      if (!this.#openers.has(did))
        this.#openers.set(did, { opener: new Opener(this.#space, holder), read: 0 })
      const search = this.#openers.get(did)!
      const isWanted = ({ to, key }: Box): boolean => to === did && !this.keys.has(key)
      // Newest first: its wraps then open the older keys without a key agreement each.
      for (let i = order.length - 1; i >= search.read; i--) {
        const { act } = order[i]
        if (!act || !('boxes' in act)) continue
        for (const box of act.boxes) {
          const key = isWanted(box) && search.opener.open(act.ephemeral, box)
          if (key) take(key)
        }
        unwrapAll()
      }
      search.read = order.length
    }
  }

  /** Whether the key is new. */
  #take(opened: ContentKey, outer?: ContentKey): boolean {
    const isNew = !this.keys.has(opened.id)
    if (isNew) this.add(opened)
    const key = this.keys.get(opened.id)!
    if (!outer || !this.outermost.has(key)) return isNew
    let top = outer
    while (this.#outer.has(top)) top = this.#outer.get(top)!
    // A dishonest writer can make two keys wrap each other.
    if (top === key) return isNew
    this.#outer.set(key, top)
    this.outermost.delete(key)
    return isNew
  }
}

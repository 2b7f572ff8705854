import type { KeyPair, Random } from '@kith/auth'
import type { AccessGraph } from './access.js'
import type { Act } from './acts.js'
import { contentKey, openBox, sealKeys, unwrap, wrap } from './boxes.js'
import type { ContentKey } from './content.js'
import { append } from './fold.js'
import { isHeld, safeKeys, unansweredAsks } from './holders.js'
import type { Roster } from './roster.js'

/** The content keys of one space that this device can open, and the entries that pass them on. */
export class Keyring {
  readonly #space: string
  readonly #access: AccessGraph
  readonly #keys = new Map<string, ContentKey>()
  /** Key id to the keys that it was seen to wrap. */
  readonly #inner = new Map<string, string[]>()
  readonly #tried = new WeakSet<object>()
  #safe: { roster: Roster; keys: ReturnType<typeof safeKeys> } | null = null

  constructor(space: string, access: AccessGraph) {
    this.#space = space
    this.#access = access
  }

  get(id: string): ContentKey | undefined {
    return this.#keys.get(id)
  }

  get ids(): string[] {
    return [...this.#keys.keys()]
  }

  /** Opens whatever these identities and invite keys can, void entries included. True if a key is new. */
  unlock(holders: readonly KeyPair[]): boolean {
    const before = this.#keys.size
    // Newest first: its wraps then open the older keys without a key agreement each.
    const acts = [...this.#access.entries.values()].map(({ act }) => act).reverse()
    for (let known = -1; known !== this.#keys.size;) {
      known = this.#keys.size
      for (const act of acts) {
        if (act?.type !== 'key' && act?.type !== 'seal') continue
        for (const box of act.boxes) {
          const holder = holders.find(({ did }) => did === box.to)
          if (!holder || this.#keys.has(box.key) || this.#tried.has(box)) continue
          this.#tried.add(box)
          const key = openBox(this.#space, act.ephemeral, box, holder)
          if (key) this.#keys.set(key.id, key)
        }
        const outer = act.type === 'key' && !this.#tried.has(act) && this.#keys.get(act.key)
        if (!outer) continue
        this.#tried.add(act)
        for (const wrapped of act.wraps) {
          const key = unwrap(this.#space, outer, wrapped)
          if (!key) continue
          this.#keys.set(key.id, key)
          append(this.#inner, outer.id, key.id)
        }
      }
    }
    return this.#keys.size > before
  }

  /** A key to write under: made since every removal and closure, with no holder who has lost access. */
  usable(now: number): ContentKey | null {
    const { roster } = this.#access
    if (this.#safe?.roster !== roster) this.#safe = { roster, keys: safeKeys(this.#access) }
    const safe = this.#safe.keys.find(({ id, holders }) => this.#keys.has(id) && isHeld(holders, roster, now))
    return safe ? this.#keys.get(safe.id)! : null
  }

  /** The act that brings in a new key for every member and open invite. The key is held from now on. */
  rotate(now: number, random: Random): Extract<Act, { type: 'key' }> {
    const { roster } = this.#access
    const key = contentKey(this.#space, random(32))
    const recipients = [...roster.members(now), ...roster.invites(now)]
    const sealing = sealKeys(new Map(recipients.map(({ audience }) => [audience, [key]])), random)
    const wraps = this.#outermost(this.ids, []).map((inner) => wrap(key, inner))
    this.#keys.set(key.id, key)
    return { type: 'key', key: key.id, ...sealing, wraps }
  }

  /**
   * The act that seals to members and open invites the keys that they lack or ask for; `null` if none do.
   * With `onlySelf`, it serves `me` alone, so that their other devices need no invite secret.
   */
  repair(me: string, onlySelf: boolean, now: number, random: Random): Act | null {
    const { roster } = this.#access
    const boxed = new Map<string, string[]>()
    for (const { act } of this.#access.entries.values()) {
      if (act && 'boxes' in act) for (const box of act.boxes) append(boxed, box.to, box.key)
    }
    const asked = unansweredAsks(this.#access, me)
    const wanted = new Map<string, ContentKey[]>()
    for (const { audience, parent } of [...roster.members(now), ...roster.invites(now)]) {
      if (onlySelf && audience !== me) continue
      // Who came by a link seals its keys to themselves, so that not every writer online does it.
      const byLink = audience !== me && parent?.invite ? (boxed.get(parent.audience) ?? []) : []
      const lacking = this.#outermost(this.ids, [...(boxed.get(audience) ?? []), ...byLink])
      const keys = new Set([...lacking, ...(asked.get(audience) ?? []).flatMap((id) => this.get(id) ?? [])])
      if (keys.size > 0) wanted.set(audience, [...keys])
    }
    return wanted.size > 0 ? { type: 'seal', ...sealKeys(wanted, random) } : null
  }

  /** Few keys that, with `had`, open all of `ids`. */
  #outermost(ids: string[], had: string[]): ContentKey[] {
    const open = new Set<string>()
    const reach = (from: string[]): void => {
      const stack = [...from]
      for (let id = stack.pop(); id; id = stack.pop()) {
        if (!open.has(id)) stack.push(...(this.#inner.get(id) ?? []))
        open.add(id)
      }
    }
    reach(had)
    const wrapped = new Set([...this.#inner.values()].flat())
    // The wrapped ones come too, last: a dishonest writer can make two keys wrap each other.
    return [...ids.filter((id) => !wrapped.has(id)), ...ids].flatMap((id) => {
      if (open.has(id)) return []
      reach([id])
      return this.#keys.get(id)!
    })
  }
}

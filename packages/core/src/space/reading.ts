import { CONTENT, keyIdOf, type Keyring, type Log, type Receipt, type ValidEntry } from '@kith/log'
import type { Authored } from '../base/payload.js'
import { entriesAfter } from './frontier.js'
import type { Rights } from './rights.js'
import { authored } from './sealed.js'

/** The checkpoint that a space's content starts from. */
export interface Basis {
  /** Its hash, if there is one. */
  readonly hash: string | undefined
  /** It as a payload; `null` if there is none, or it may not show yet. */
  readonly payload: Authored | null
  /** Grows whenever all that was handed out must be taken again. */
  readonly generation: number
}

/** Hands out a log's standing content, each entry once, as soon as its key has come. */
export class Reading {
  readonly #log: Log
  readonly #keyring: Keyring
  readonly #rights: Rights
  #lacking: Rights['lacking']
  #epoch: number
  readonly #basis: Basis
  #generation: number
  /** The checkpoint, until it has been handed out. */
  #first: Authored | null = null
  /** Whether something that was handed out has gained or lost an admin's rights. */
  #isOutdated = false
  #risen: ValidEntry[]
  readonly #fallen = new Set<ValidEntry>()
  /** Entries whose key has not arrived, by the id of that key. */
  readonly #locked = new Map<string, ValidEntry[]>()

  /** It starts after `heads`, which must have the basis in their past, or with none from the basis. */
  constructor(log: Log, keyring: Keyring, heads: string[], rights: Rights, basis: Basis) {
    this.#rights = rights
    this.#lacking = rights.lacking
    this.#epoch = rights.epoch
    this.#log = log
    this.#keyring = keyring
    this.#basis = basis
    this.#generation = basis.generation
    this.#risen = this.#startAfter(heads)
  }

  get hasNews(): boolean {
    return this.#risen.length > 0 || this.#first !== null || this.hasFallen
  }

  /** Whether something that was handed out stands no longer, or not as it did. */
  get hasFallen(): boolean {
    return this.#fallen.size > 0 || this.#isOutdated || this.#generation !== this.#basis.generation
  }

  get lacksKey(): boolean {
    return this.#locked.size > 0
  }

  /** The ids of the entries that lack their key, and come after this one in the log. */
  lockedAfter(id: string): string[] {
    const { entries } = this.#log
    const locked = new Set([...this.#locked.values()].flat())
    return entries
      .slice(entries.indexOf(this.#log.get(id)!))
      .flatMap((one) => (locked.has(one) ? one.hash : []))
  }

  /** Takes note of content that has come to stand or has fallen. */
  expect({ risen, fallen }: Pick<Receipt, 'risen' | 'fallen'>): void {
    for (const entry of fallen) this.#fallen.add(entry)
    for (const entry of risen) if (!this.#fallen.delete(entry)) this.#risen.push(entry)
    const [before, now] = [this.#lacking, (this.#lacking = this.#rights.lacking)]
    this.#isOutdated ||= this.#epoch !== this.#rights.epoch
    this.#epoch = this.#rights.epoch
    if (before === now) return
    const waiting = new Set(this.#risen)
    const hasTurned = (entry: ValidEntry): boolean =>
      before.has(entry) !== now.has(entry) &&
      (this.#log.stands(entry) || this.#fallen.has(entry)) &&
      !waiting.has(entry)
    this.#isOutdated ||= [...before, ...now].some(hasTurned)
  }

  /** Has all be taken again. */
  outdate(): void {
    this.#isOutdated = true
  }

  /** All that stands, to start over from. */
  all(): Authored[] {
    this.#risen = this.#startAfter([])
    this.#generation = this.#basis.generation
    this.#lacking = this.#rights.lacking
    this.#epoch = this.#rights.epoch
    this.#fallen.clear()
    this.#isOutdated = false
    this.#locked.clear()
    return this.next()
  }

  /** What has not been handed out yet. */
  next(): Authored[] {
    const payloads: Authored[] = this.#first ? [this.#first] : []
    this.#first = null
    for (const [id, entries] of this.#locked)
      if (this.#keyring.get(id) && this.#locked.delete(id)) this.#risen = this.#risen.concat(entries)
    for (const entry of this.#risen.splice(0)) {
      const id = entry.kind === CONTENT && keyIdOf(entry)
      const key = id && this.#keyring.get(id)
      if (key) payloads.push(authored(entry, this.#keyring, this.#rights.of(entry)))
      else if (id && !this.#locked.get(id)?.push(entry)) this.#locked.set(id, [entry])
    }
    return payloads
  }

  #startAfter(heads: string[]): ValidEntry[] {
    const { hash } = this.#basis
    this.#first = heads.length > 0 ? null : this.#basis.payload
    return entriesAfter(this.#log, hash ? [...heads, hash] : heads).filter((entry) => this.#log.stands(entry))
  }
}

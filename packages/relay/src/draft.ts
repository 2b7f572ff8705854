import { KithError } from '@kith/auth'
import { admit, advance, isAccess } from '@kith/log'
import type { AccessGraph, Admission, Cursor, Entry, ValidEntry } from '@kith/log'
import { summarise } from './members.js'
import type { Settings } from './options.js'
import type { Change, Row, Snapshot } from './store/store.js'

/** How far past its limits a space takes access entries. Half is kept for those that end someone's access. */
const MARGIN_BYTES = 4 * 1024 * 1024

const sizeOf = (entries: Iterable<{ bytes: Uint8Array }>): number => {
  let size = 0
  for (const { bytes } of entries) size += bytes.length
  return size
}

/** The refusal of what a space has no room for. */
export const spaceIsFull = (most: number): KithError =>
  new KithError('too-large', `This space is full: the relay keeps at most ${most} bytes of it.`)

/** What several pushes to one space come to. It changes nothing until the store has taken its `change`. */
export class Draft {
  head: Cursor
  access: AccessGraph
  readonly rows: Row[] = []
  readonly #space: string
  readonly #held: Set<string>
  readonly #settings: Settings
  readonly #before: AccessGraph
  readonly #members: string | null
  #bytes: number

  constructor(space: string, snapshot: Snapshot, access: AccessGraph, held: Set<string>, settings: Settings) {
    this.#space = space
    this.head = snapshot.head
    this.#bytes = snapshot.bytes
    this.#members = snapshot.members
    this.access = this.#before = access
    this.#held = held
    this.#settings = settings
  }

  /** Judges one push: the entries that it refuses, or why the push fails. */
  add(entries: Entry[], uploader: string): Admission['refused'] | KithError {
    const { maxSpaceBytes, creators } = this.#settings
    const whole = this.#admit(entries, uploader)
    const { owner } = whole.access.roster
    if (this.head.seq === 0 && owner && creators && !creators.has(owner)) {
      return new KithError('forbidden', `This relay takes no new spaces from ${owner}. Ask its operator.`)
    }
    const excess = this.#excess(whole)
    if (!excess) {
      this.#take(whole)
      return whole.refused
    }
    // A removal must not wait behind edits that will never fit.
    if (this.head.seq > 0 && !entries.every(isAccess)) {
      const part = this.#admit(entries.filter(isAccess), uploader)
      if (!this.#excess(part)) this.#take(part)
    }
    if (excess === 'space') return spaceIsFull(maxSpaceBytes)
    const most = this.#settings.maxAccessBytes
    return new KithError('too-large', `This space's members and keys are past the relay's ${most} bytes.`)
  }

  get change(): Change | null {
    if (this.rows.length === 0) return null
    const { owner, fold } = this.access.roster
    const purge = fold.deletion !== null
    const isNew = this.#before.entries.size === 0
    return {
      rows: this.rows,
      bytes: purge ? sizeOf(this.access.entries.values()) : this.#bytes,
      members:
        this.access === this.#before ? this.#members : summarise(this.access.roster, this.#settings.now()),
      create: isNew ? { owner: owner!, most: this.#settings.maxSpacesPerIdentity } : undefined,
      purge,
    }
  }

  #admit(entries: Entry[], uploader: string): Admission {
    const holdings = { space: this.#space, access: this.access, has: (hash: string) => this.#held.has(hash) }
    return admit(holdings, entries, uploader, this.#settings.now())
  }

  #excess({ admitted, access }: Admission): 'space' | 'access' | null {
    const { fold } = access.roster
    if (admitted.length === 0 || fold.deletion) return null
    const is = (entry: ValidEntry, ...types: string[]): boolean =>
      fold.standing.has(entry.hash) && types.includes(entry.act?.type ?? '')
    // A removal comes with a new key, and with grants for those whom it keeps.
    const removes = admitted.some((entry) => is(entry, 'revoke', 'close'))
    const isUpkeep = removes
      ? admitted.every(isAccess)
      : admitted.every((entry) => is(entry, 'key', 'seal', 'grant', 'leave'))
    const margin = !isUpkeep ? 0 : removes ? MARGIN_BYTES : MARGIN_BYTES / 2
    if (this.#bytes + sizeOf(admitted) > this.#settings.maxSpaceBytes + margin) return 'space'
    if (!admitted.some(isAccess)) return null
    return sizeOf(access.entries.values()) > this.#settings.maxAccessBytes + margin ? 'access' : null
  }

  #take({ admitted, access }: Admission): void {
    if (admitted.some(isAccess)) this.access = access
    for (const entry of admitted) {
      const { hash, bytes } = entry
      this.head = advance(this.head, hash)
      this.rows.push({ cursor: this.head, hash, isAccess: isAccess(entry), bytes })
      this.#held.add(hash)
      this.#bytes += bytes.length
    }
  }
}

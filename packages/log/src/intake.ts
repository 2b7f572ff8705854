import { KithError } from '@kith/auth'
import type { AccessGraph } from './access.js'
import { authorize, type ValidEntry } from './authority.js'
import { isAccess, isSignedBy, type Entry } from './entry.js'
import { append } from './fold.js'

/** What a device or relay already holds of a space. */
export interface Holdings {
  readonly space: string
  /** Valid access entries are added to this as they are found. */
  readonly access: AccessGraph
  has(hash: string): boolean
}

/** Arrivals, sorted by what can be said of them. */
export interface Sorted {
  /** Parents first. */
  valid: ValidEntry[]
  invalid: { entry: Entry; error: KithError }[]
  /** A parent or the grant has not arrived. */
  waiting: Entry[]
  /** The signature is bad. A later entry of the same author could still vouch for these. */
  unproven: Entry[]
}

const signatures = new WeakMap<Uint8Array, boolean>()

/** Whether an entry's own signature holds. Each entry is checked at most once. */
export function isSigned(entry: ValidEntry): boolean {
  let good = signatures.get(entry.bytes)
  if (good === undefined) signatures.set(entry.bytes, (good = isSignedBy(entry, entry.under.audience)))
  return good
}

/**
 * The content entries whose authorship is proven, and whose parents' is too. An author who signs an entry
 * vouches for its parents of their own, so one check covers a whole run.
 */
function proven(entries: ValidEntry[], unproven: Entry[]): ValidEntry[] {
  for (;;) {
    const vouched = new Map<string, string[]>()
    const bad = new Set<string>()
    for (let i = entries.length - 1; i >= 0; i--) {
      const entry = entries[i]
      const author = entry.under.audience
      if (vouched.get(entry.hash)?.includes(author) || isSigned(entry)) {
        for (const parent of entry.parents) append(vouched, parent, author)
      } else {
        bad.add(entry.hash)
        unproven.push(entry)
      }
    }
    if (bad.size === 0) return entries
    // What builds on a bad entry drops out too, and its word for other entries with it.
    for (const entry of entries) if (entry.parents.some((parent) => bad.has(parent))) bad.add(entry.hash)
    entries = entries.filter((entry) => !bad.has(entry.hash))
  }
}

/**
 * Checks arrivals in any order. Devices and relays both judge by this. `trusted` skips signatures only,
 * for entries that the caller wrote, or checked before it stored them.
 */
export function sortArrivals(held: Holdings, arrivals: Iterable<Entry>, trusted = false): Sorted {
  const { access } = held
  const sorted: Sorted = { valid: [], invalid: [], waiting: [], unproven: [] }
  const content = new Map<string, ValidEntry>()
  const waiters = new Map<string, Entry[]>()
  const queue: Entry[] = []
  const wake = (id: string): void => {
    for (const entry of waiters.get(id) ?? []) queue.push(entry)
    waiters.delete(id)
  }

  function check(entry: Entry): void {
    if (entry.space !== held.space) throw new KithError('forbidden', 'An entry belongs to another space.')
    const ofAccess = isAccess(entry)
    for (const hash of entry.parents) {
      const here = access.entries.has(hash) || (!ofAccess && (content.has(hash) || held.has(hash)))
      if (!here) return append(waiters, hash, entry)
    }
    const valid = authorize(entry, access.grants)
    if (!valid) return append(waiters, entry.grant, entry)
    if (ofAccess) {
      if (!trusted && !isSigned(valid)) throw new KithError('forbidden', 'An entry has a bad signature.')
      access.add(valid)
      sorted.valid.push(valid)
      if (valid.published) wake(valid.published.id)
    } else {
      content.set(valid.hash, valid)
    }
    if (waiters.size > 0) wake(valid.hash)
  }

  for (const arrival of arrivals) {
    for (let entry: Entry | undefined = arrival; entry; entry = queue.pop()) {
      if (held.has(entry.hash) || access.entries.has(entry.hash) || content.has(entry.hash)) continue
      try {
        check(entry)
      } catch (error) {
        if (!(error instanceof KithError)) throw error
        sorted.invalid.push({ entry, error })
      }
    }
  }

  const good = trusted ? [...content.values()] : proven([...content.values()], sorted.unproven)
  sorted.valid = sorted.valid.concat(good)
  if (good.length < content.size) {
    for (const { hash } of [...good, ...sorted.unproven]) content.delete(hash)
    sorted.waiting = [...content.values()]
  }
  for (const entries of waiters.values()) for (const entry of entries) sorted.waiting.push(entry)
  return sorted
}

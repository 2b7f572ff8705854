import * as A from '@automerge/automerge/slim'
import { decodeHeads, type UrlHeads } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'
import type { Heads, HistoryEntry } from '../api/doc.js'
import type { Path } from '../api/values.js'
import { isDerived } from '../content/derive.js'
import type { Stored } from '../content/replica.js'
import { find, ROOT } from '../document/edit.js'
import { heldAt, valueOf } from '../document/journal.js'
import { invalid } from '../errors.js'
import { appKey, readValue, storedKey } from '../values/stored.js'
import type { Fields } from '../values/value.js'

/** What `history()` needs of a change. `time` is in milliseconds. */
export interface Listed {
  readonly hash: string
  readonly author: string | null
  readonly time: number
}

/** In a change's message, what follows this is Kith's own, and is not shown. */
export const ASIDE = '\n\u0001'

const NOT_HEADS = 'A version is a list of hashes, such as the `heads` of an entry of history().'

/** Heads as Automerge takes them, given those of `history()` or of a handle. Throws if `doc` lacks one. */
export function checkHeads(doc: Stored, heads: Heads): string[] {
  if (!Array.isArray(heads)) invalid(NOT_HEADS)
  const hashes = (heads as unknown[]).map((head) => {
    try {
      const hash = /^[0-9a-f]{64}$/.test(head as string) ? head : decodeHeads([head] as UrlHeads)[0]
      if (typeof hash === 'string' && hash.length === 64) return hash
    } catch {
      // Refused below.
    }
    return invalid(NOT_HEADS)
  })
  if (A.hasHeads(doc, hashes)) return hashes
  throw new KithError('not-found', 'This document has no such version. Take `heads` from its own history().')
}

/**
 * The edits of a document, oldest first, in an order that all devices share. Each entry's heads take in all
 * the entries before it. `describe` gives `null` for a change that is not to be listed.
 */
export function historyOf(
  doc: Stored,
  describe: (change: A.ChangeMetadata) => Listed | null,
): HistoryEntry[] {
  // A clock can be wrong, so an edit never sorts before one that it builds on.
  const ranks = new Map<string, { at: number; depth: number }>()
  const changes = A.getChangesMetaSince(doc, []).flatMap((change) => {
    const listed = describe(change)
    const rank = { at: listed ? Math.floor(listed.time / 1000) : 0, depth: 0 }
    for (const dep of change.deps) {
      rank.at = Math.max(rank.at, ranks.get(dep)!.at)
      rank.depth = Math.max(rank.depth, ranks.get(dep)!.depth + 1)
    }
    ranks.set(change.hash, rank)
    return listed ? { ...change, ...listed, ...rank } : []
  })
  changes.sort((a, b) => a.at - b.at || a.depth - b.depth || (a.hash < b.hash ? -1 : 1))
  const heads = new Set<string>()
  return changes.map(({ hash, deps, author, time, message }) => {
    for (const dep of deps) heads.delete(dep)
    return {
      heads: [...heads.add(hash)].sort(),
      author,
      time: new Date(Math.abs(time) > 8.64e15 ? 0 : time),
      message: message?.split(ASIDE)[0] || null,
    }
  })
}

/** The data at a version. */
export const viewOf = (doc: Stored, heads: Heads): Fields =>
  readValue(A.view(doc, checkHeads(doc, heads))) as Fields

/** What changed between two versions, under the app's keys. */
export function diffOf(doc: Stored, from: Heads, to: Heads): A.Patch[] {
  return A.diff(doc, checkHeads(doc, from), checkHeads(doc, to)).flatMap((patch) => {
    const path = patch.path.map((step) => (typeof step === 'string' ? appKey(step) : step))
    return path.includes(null) ? [] : { ...patch, path: path as A.Prop[] }
  })
}

/** The values that were written at one place concurrently, the shown one first. A default is no rival. */
export function conflictsOf(doc: Stored | undefined, path: Path | string): unknown[] {
  if (typeof path !== 'string' && !(Array.isArray(path) && path.length > 0))
    invalid("conflicts() takes a key, or a list of keys and indexes such as ['tags', 0].")
  if (!doc) return []
  const backend = A.getBackend(doc)
  const steps = [path].flat().map((step) => (typeof step === 'string' ? storedKey(step) : step))
  const last = steps.at(-1)!
  const parent = find(backend, ROOT, steps) && find(backend, ROOT, steps.slice(0, -1))
  if (!parent) return []
  const rivals = heldAt(backend, parent.id, parent.type === 'list' ? Number(last) : `${last}`).filter(
    ({ id }) => !isDerived(id),
  )
  return rivals.length > 1 ? rivals.reverse().map((held) => valueOf(backend, held)) : []
}

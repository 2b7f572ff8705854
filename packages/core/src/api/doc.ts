import type { Patch } from '@automerge/automerge/slim'
import type { DocHandle } from '@automerge/automerge-repo/slim'
import type { Shared } from './space.js'
import type { Frozen, Path } from './values.js'

/** Names one version of a document. */
export type Heads = readonly string[]

/** One edit in a document's history. */
export interface HistoryEntry {
  /** The version just after this edit. */
  readonly heads: Heads
  /** A DID, proven by a signature; `null` in a plain Automerge document. */
  readonly author: string | null
  /** By the author's clock, to the second. */
  readonly time: Date
  readonly message: string | null
}

/** A live document. `Absent` is `undefined` for one opened by URL, which has no data until it has loaded. */
export interface Doc<T, Absent extends undefined = never> extends Shared<Frozen<T> | Absent> {
  /**
   * Frozen. The parts that an edit leaves alone keep their identity. A `Date` or `Uint8Array` in it is a copy:
   * changing that saves nothing until you pass it to `set` or assign it in a draft.
   */
  readonly data: Frozen<T> | Absent
  /**
   * The automerge-repo handle, for editor plug-ins; `null` until the document has loaded.
   *
   * - Changes from another Automerge document, by `handle.merge` or `handle.update`, throw `forbidden`, because their
   *   authors cannot be proven. Use `fork` and `merge`.
   * - When a removal voids edits, it emits `change` with the patches that take them out.
   * - `handle.doc()` is the stored document, so an item's has no `id`, and has keys of Kith's own that start with
   *   U+0001.
   * - Of two lists or maps that people started under one key, it has only one, as does a plain Automerge document.
   * - Automerge's own `splice` cannot reach a key that holds `/`. Kith's can.
   */
  readonly handle: DocHandle<T> | null
  /**
   * Edits a draft. If `edit` throws, nothing changes. It must be synchronous, and may not write elsewhere in this
   * document or read its history.
   *
   * - Within the callback a draft acts as plain data does. Its maps and lists are proxies, also those that `splice`
   *   or `pop` gives back, so `structuredClone` refuses them.
   * - An object that you assign is the one that you read back, so editing it through the draft changes your object
   *   too. Frozen data and Solid stores are copied instead.
   * - What is saved is the data as the callback leaves it. An object in two places becomes two copies.
   * - A map that two people start under one key is also shared if it holds an empty list or map, or if the callback goes
   *   on to write in it, as in `(d.meta ??= { n: 0 }).key = 1`.
   * - A list has no gaps: writing past its end throws, and `delete list[i]` removes the element.
   * - Any string is a key, `__proto__` too, and keys come in sorted order.
   * - `NaN` and infinities are stored, `-0` is `0`, and half a surrogate pair becomes U+FFFD. Dates and bytes are
   *   replaced whole.
   * - Changing your own objects after the callback saves nothing.
   */
  change(edit: (draft: T) => void, message?: string): void
  /**
   * Makes the data equal `value`, writing only what differs. List elements are matched by their `id` field if they
   * have one, and otherwise by content.
   */
  set(value: Frozen<T>): void
  /**
   * The edits, oldest first. It is empty until loaded, and does not list defaults. Each version's `heads` take in all
   * the edits before it, so the diff between neighbours is that one edit. `last` gives only so many of the latest,
   * without reading the rest; concurrent edits may then come in another order.
   */
  history(options?: { last?: number }): HistoryEntry[]
  /** The data as it was at a version. Heads that the document lacks throw `not-found`. */
  view(heads: Heads): Frozen<T>
  /** What changed between two versions. A list or map that two people started is one `put`. */
  diff(from: Heads, to: Heads): Patch[]
  /**
   * The values that were written at one place concurrently, the shown one first; empty if there is one. Writing there
   * settles the conflict.
   */
  conflicts(path: Path | string): unknown[]
  /** A new private document that starts from this one's data. A reader may fork too. Keep its `url` to reopen it. */
  fork(): Promise<Doc<T>>
  /**
   * Writes here, as the caller, what has changed in a fork of this document. That is one write, so it may add 2 MiB,
   * and it is concurrent with all that has happened since the fork was made. Merging again brings only what is new,
   * and the fork is left as it is. It throws `not-found` if a removal has voided edits that the fork started from.
   */
  merge(fork: Doc<T, undefined>): Promise<void>
}

/** A document however it was opened. */
export type DocResult<T> = Doc<T, undefined>

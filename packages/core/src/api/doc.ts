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
  /** By the author's clock. */
  readonly time: Date
  readonly message: string | null
}

/** A live document. `Absent` is `undefined` for one opened by URL, which has no data until it has loaded. */
export interface Doc<T, Absent extends undefined = never> extends Shared<Frozen<T> | Absent> {
  readonly data: Frozen<T> | Absent
  /** The automerge-repo handle, for editor plug-ins; `null` until the document has loaded. */
  readonly handle: DocHandle<T> | null
  /** Edits a draft. If `edit` throws, nothing changes. */
  change(edit: (draft: T) => void, message?: string): void
  /** Makes the data equal `value`, writing only what differs. */
  set(value: Frozen<T>): void
  /** The edits, oldest first. */
  history(): HistoryEntry[]
  /** The data as it was at a version. */
  view(heads: Heads): Frozen<T>
  /** What changed between two versions. */
  diff(from: Heads, to: Heads): Patch[]
  /** The values that were written at one place concurrently, the shown one first; empty if there is one. */
  conflicts(path: Path | string): unknown[]
  /** A new private document that starts from this one's data. */
  fork(): Promise<Doc<T>>
  /** Writes here, as the caller, what has changed in a fork of this document. */
  merge(fork: Doc<T, undefined>): Promise<void>
}

/** A document however it was opened. */
export type DocResult<T> = Doc<T, undefined>

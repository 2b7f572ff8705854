import type { Collection } from './collection.js'
import type { Doc } from './doc.js'
import type { Shared } from './space.js'
import type { OpenOptions } from './values.js'

/** Who may write to a part: any writer; any writer, but only to the items that they added; or admins. Admins always may. */
export type WriteRule = 'writer' | 'author' | 'admin'

/** One of a workspace's documents or collections. */
export interface PartInfo {
  readonly name: string
  readonly kind: 'doc' | 'collection'
  readonly write: WriteRule
}

/** Options of the calls that open a part. */
export interface PartOptions<T> extends OpenOptions<T> {
  /**
   * `'writer'` by default. It is part of what the part is, so give the same one wherever the part is opened. Another
   * kind or rule throws `invalid-value` if the program has that name open already. If only the data shows the
   * mistake, the part is `failed`.
   */
  write?: WriteRule
}

/** Any number of named documents and collections, with one set of members, one link and one removal. */
export interface Workspace extends Shared<readonly PartInfo[]> {
  /** The parts that hold data, by name. It is empty until ready. */
  readonly parts: readonly PartInfo[]
  /**
   * The collection of that name. Its members about access act on the workspace. A name has 1 to 256 characters, and
   * case counts. In core, close each part by itself.
   */
  collection<T extends object = Record<string, unknown>>(
    name: string,
    options?: PartOptions<T>,
  ): Collection<T>
  /** The document of that name. `initial` shows for keys that were never written. */
  doc<T extends object>(
    name: string,
    initial: T,
    options?: PartOptions<T> & { write?: 'writer' | 'admin' },
  ): Doc<T>
  /** Runs `edits`, which must be synchronous. Its writes are made all or none, here and on every device, as one step of undo. */
  transaction(edits: () => void): void
  /**
   * Copies a document or collection into a part that holds no data yet, with ids, formatting and files. It keeps the
   * order, leaves out history and removed items, and does not change the source. It first fetches the files, and
   * rejects with `not-found` if it cannot. Under `'author'` each id gains its author's key, or yours if you are no
   * admin.
   */
  adopt<T>(
    name: string,
    source: Doc<T, undefined> | Collection<T>,
    options?: { write?: WriteRule },
  ): Promise<void>
}

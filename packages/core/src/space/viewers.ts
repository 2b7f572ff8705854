import { isAccess, type Log, type Receipt, type ValidEntry } from '@kith/log'
import type { Authored } from '../base/payload.js'
import { withDescendants } from './entries.js'

/** Whoever shows a space's content. A space that only syncs has none. */
export interface Viewer {
  /** Resolves once whatever is cached shows, so that reading the log does not hold that up. */
  readonly painted: Promise<void>
  /** The ids of the payloads that `maxOperations` holds back. */
  readonly held: string[]
  /** Whether it shows the part of a workspace that has this label. */
  shows?(label: string): boolean
  /** Takes note of content that has come to stand or has fallen. `catchUp` follows. */
  expect(receipt: Pick<Receipt, 'risen' | 'fallen'>): void
  /** Applies what it has been told of, and what a new key may have opened. */
  catchUp(): void
  /** Writes the edits that it has gathered. */
  flush(): void
  /** The ids of those of these payloads that it cannot show, because of what someone else has done. */
  stranded(own: () => Authored[]): string[]
  close(): void
}

/** A space's viewers, and what they say together. */
export class Viewers extends Set<Viewer> {
  flush(): void {
    for (const viewer of this) viewer.flush()
  }

  /** The standing entries that are held back. Whatever builds on one of them is among them. */
  unapplied(log: Log): ReadonlySet<ValidEntry> {
    const held = [...this].flatMap((viewer) => viewer.held).map((hash) => log.get(hash)!)
    return new Set(
      held.length > 0
        ? withDescendants(log, held).filter((entry) => !isAccess(entry) && log.stands(entry))
        : [],
    )
  }
}

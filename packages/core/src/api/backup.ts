import type { Role } from '@kith/auth'

/** What a backup, or a plain Automerge file, holds. */
export interface BackupInfo {
  readonly format: 'kith' | 'automerge'
  /** Whether to open its import with `docFromUrl`, `collectionFromUrl` or `workspaceFromUrl`. */
  readonly kind: 'doc' | 'collection' | 'workspace'
  /** The URL of the space that it was made from; `null` for a plain Automerge file. */
  readonly url: string | null
  readonly owner: string | null
  /** Who has access now, going by the file alone. The owner is included. */
  readonly members: readonly { readonly did: string; readonly role: Role; readonly expiresAt: Date | null }[]
  /** How many signed entries it holds. */
  readonly entries: number
  /** How many files it holds whole. */
  readonly files: number
  /** How many files its data refers to that it does not hold whole. */
  readonly missingFiles: number
  /** Whether every signature, seal and hash holds. Of a plain file, only the checksums are checked. */
  readonly valid: boolean
  /** Why it is not valid. */
  readonly problem: string | null
}

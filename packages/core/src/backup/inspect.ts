import { KithError, spaceUrl } from '@kith/auth'
import { fromHex, type Log } from '@kith/log'
import type { BackupInfo } from '../api/backup.js'
import { dateOf } from '../space/members.js'
import { Contents } from './contents.js'
import { readImport } from './format.js'

/**
 * What a backup holds, with every signature, seal and hash checked. It needs no client and changes nothing.
 * Like `importDoc`, it throws on a bad header or checksum.
 */
export function inspectBackup(bytes: Uint8Array): BackupInfo {
  const { backup } = readImport(bytes)
  if (!backup) {
    const nothing = { url: null, owner: null, members: [], entries: 0, files: 0, missingFiles: 0 }
    return { format: 'automerge', kind: 'doc', ...nothing, valid: true, problem: null }
  }
  const contents = new Contents(backup)
  let log: Log | undefined
  try {
    contents.payloads((log = contents.log()))
  } catch (error) {
    if (!(error instanceof KithError)) throw error
    contents.problem = error
  }
  const files = [...contents.files()].filter(({ isWhole }) => isWhole).length
  return {
    format: 'kith',
    kind: backup.kind,
    url: spaceUrl(fromHex(backup.space)),
    owner: log?.roster.owner ?? null,
    members: (log?.roster.members(Date.now()) ?? []).map(({ audience, role, expiresAt }) => ({
      did: audience,
      role,
      expiresAt: dateOf(expiresAt),
    })),
    entries: backup.entries.length,
    files,
    missingFiles: backup.missingFiles,
    valid: !contents.problem,
    problem: contents.problem?.message ?? null,
  }
}

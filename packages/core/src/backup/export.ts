import { atLeast, KithError } from '@kith/auth'
import { entryKey, keyIdOf } from '@kith/log'
import { dataIn } from '../content/snapshot.js'
import { findChunk } from '../files/download.js'
import { holding, whenReadable } from '../files/files.js'
import { openManifest, type FileKey } from '../files/format.js'
import { findRefs } from '../files/refs.js'
import { Shelf } from '../files/shelf.js'
import { inWindow } from '../files/uploads.js'
import type { Access } from '../live.js'
import { closedError } from '../runtime.js'
import { until } from '../signal.js'
import type { Space } from '../space/space.js'
import { checkBackupSize, writeBackup, type Backup } from './format.js'

const LACK = 'The backup lacks'

/** What this device, or a relay that is connected now, has of a file. */
async function gather(space: Space, file: FileKey): Promise<{ chunks: Uint8Array[]; isWhole: boolean }> {
  const shelf = new Shelf(space.session, file.key)
  const first = await findChunk(space, shelf, file.id)
  let manifest
  try {
    manifest = openManifest(file.key, first ?? new Uint8Array())
  } catch {
    return { chunks: [], isWhole: false }
  }
  space.files.claim(file, 'sent')
  const found: (Uint8Array | null)[] = []
  await inWindow(manifest.chunks, async (hash, index) => {
    found[index] = await findChunk(space, shelf, hash)
  })
  const isWhole = found.every(Boolean)
  if (isWhole) space.files.claim(file, 'sent', manifest.size)
  return { chunks: [first, ...found].filter((sealed) => sealed !== null), isWhole }
}

async function run(access: Access): Promise<Uint8Array> {
  const { opening } = access
  const space = await whenReadable(access)
  const { content, state } = opening.editor!
  // Defaults that only show so far are logged, as before a share, or the backup would lack them.
  if (opening.standing.state === 'ready' && atLeast(space.membership.grants[0]?.role ?? null, 'writer'))
    content.writer.begin()
  await until(opening.changed, () => content.idle || space.closed || !!opening.failure)
  space.flushEdits()
  const entries = space.log.entries.map((entry) => {
    const key = space.keyring.get(keyIdOf(entry) ?? '')
    return { bytes: entry.bytes, key: key ? entryKey(entry, key) : new Uint8Array() }
  })

  const shown = new Map<string, FileKey>()
  findRefs(dataIn(state), (ref) => shown.set(ref.id + ref.key, ref))
  const wanted = new Map([
    ...space.files.claims.map((claim) => [claim.id + claim.key, claim] as const),
    ...shown,
  ])
  const backup: Backup = { space: space.id, kind: opening.kind, entries, files: [], missingFiles: 0 }
  let size = 0
  for (const name of [...wanted.keys()].sort()) {
    const { id, key } = wanted.get(name)!
    let file = await gather(space, { id, key })
    if (!file.isWhole && space.routes.busy) {
      // A relay that is still being dialled gets its chance.
      await until(space.changed, () => !space.routes.busy || space.closed)
      file = await gather(space, { id, key })
    }
    if (space.closed) throw closedError()
    for (const { length } of file.chunks) checkBackupSize((size += length))
    if (file.chunks.length > 0) backup.files.push({ id, key, chunks: file.chunks })
    if (!file.isWhole && shown.has(name)) backup.missingFiles++
  }
  if (opening.problem?.message.startsWith(LACK)) opening.problem = null
  if (backup.missingFiles > 0) {
    const lack = `${LACK} ${backup.missingFiles} of the files: neither this device nor a connected relay has them.`
    opening.problem = new KithError('not-found', `${lack} Export again when online.`)
  }
  opening.changed.emit()
  return writeBackup(backup)
}

/** A backup of a space. */
export const exportSpace = (access: Access): Promise<Uint8Array> => holding(access, () => run(access))

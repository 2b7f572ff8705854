import { KithError } from '@kith/auth'
import type { FileOptions, FileRef } from '../../api/files.js'
import { backupOf } from '../../backup/export.js'
import { writeBackup } from '../../backup/format.js'
import { invalid } from '../../base/errors.js'
import { until, type Signal } from '../../base/signal.js'
import { isFileRef } from '../../base/values/value.js'
import { addFile, readFile } from '../../files/files.js'
import { checkFileSize } from '../../files/format.js'
import type { SpaceFiles } from '../../files/space-files.js'
import type { SpaceOpening } from '../openings/space-opening.js'

export { gather } from '../../backup/export.js'

const LACK = 'The backup lacks'

/** The space's files, once it is ready or once its data shows to someone who has lost access: what a device holds stays theirs. */
async function whenReadable(opening: SpaceOpening, signal?: AbortSignal): Promise<SpaceFiles> {
  const isReadable = (): boolean => {
    const isKept = opening.standing.state === 'denied' && opening.space!.keyring.ids.length > 0
    return (isKept || opening.isReady()) && opening.queued === 0 && !opening.space!.life.importing
  }
  await until(opening.changed, isReadable, { signal })
  return opening.files!
}

/** Adds a file to a space. */
export async function addFileTo(opening: SpaceOpening, blob: Blob, options: FileOptions): Promise<FileRef> {
  if (typeof blob?.arrayBuffer !== 'function' || typeof blob.slice !== 'function')
    invalid('files.add() takes a Blob or a File. Wrap bytes or text as new Blob([bytes]).')
  checkFileSize(blob.size)
  const files = await whenReadable(opening, options.signal)
  const view = opening.bench!
  view.checkWritable()
  opening.runtime.edited()
  files.adding++
  return addFile(files, blob, options, () => view.checkWritable()).finally(
    () => (files.adding--, files.space.review()),
  )
}

/** Reads a file of a space. `closing` ends the wait. */
export async function getFileOf(
  opening: SpaceOpening,
  ref: FileRef,
  options: FileOptions,
  closing: Signal,
): Promise<Blob> {
  if (!isFileRef(ref)) invalid('files.get() takes the value that files.add() gave.')
  checkFileSize(ref.size)
  options.signal?.throwIfAborted()
  const ending = new AbortController()
  const { signal } = ending
  const abort = (): void => ending.abort(options.signal!.reason)
  const ended = new Promise<never>((_, reject) =>
    signal.addEventListener('abort', () => reject(signal.reason)),
  )
  const forget = closing.on(() =>
    ending.abort(new KithError('not-initialized', 'This object was closed before the file had arrived.')),
  )
  options.signal?.addEventListener('abort', abort)
  const work = whenReadable(opening, signal).then((files) => readFile(files, ref, options, signal))
  // An abort does not wait for the chunks that are on their way.
  return Promise.race([work, ended]).finally(() => {
    forget()
    options.signal?.removeEventListener('abort', abort)
  })
}

/** A backup of a space. The status says if it lacks files. */
export async function exportSpace(opening: SpaceOpening): Promise<Uint8Array> {
  const files = await whenReadable(opening)
  const bench = opening.bench!
  const { membership, life } = bench.space
  // Defaults that only show so far are logged, as before a share, or the backup would lack them.
  if (opening.standing.state === 'ready' && membership.holds('writer')) bench.content.writer.begin()
  await until(opening.changed, () => bench.idle || life.closed || !!opening.failure)
  const { values, isNewer } = bench.survey()
  const backup = await backupOf(files, opening.kind, values)
  if (opening.problem?.message.startsWith(LACK)) opening.problem = null
  if (backup.missingFiles > 0) {
    const lack = `${LACK} ${backup.missingFiles} of the files: neither this device nor a connected relay has them.`
    opening.problem = new KithError('not-found', `${lack} Export again when online.`)
  }
  opening.changed.emit()
  return writeBackup(backup, isNewer)
}

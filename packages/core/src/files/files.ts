import { KithError } from '@kith/auth'
import { toHex } from '@kith/log'
import { nextTask } from '#platform'
import type { FileOptions, FileRef, Files } from '../api/files.js'
import { asKithError, invalid, noAccess } from '../errors.js'
import type { Access } from '../live.js'
import { closedError } from '../runtime.js'
import { report, until } from '../signal.js'
import type { Space } from '../space/space.js'
import { standingOf } from '../space/standing.js'
import { awaitChunk, type Wait } from './download.js'
import { checkFileSize, CHUNK_BYTES, hashOf, isFileRef } from './format.js'
import { openChunk, openManifest, sealChunk, sealManifest } from './format.js'
import { reserve, Shelf } from './shelf.js'
import { inWindow } from './uploads.js'

function progress({ onProgress }: FileOptions, done: number, total: number): void {
  try {
    onProgress?.(done, total)
  } catch (error) {
    report(error)
  }
}

/** Throws if a space is closed, or this identity is shut out of it. */
function checkReachable(space: Space): void {
  if (space.closed) throw closedError()
  const { state, code } = standingOf(space)
  if (state === 'denied' || state === 'deleted') throw noAccess(code!)
}

/**
 * The space, once it is ready or once its data shows to someone who has lost access: what a device already
 * holds stays theirs.
 */
export async function whenReadable({ opening }: Access, signal?: AbortSignal): Promise<Space> {
  const isReadable = (): boolean => {
    const { state, code } = opening.standing
    if (state === 'failed') throw opening.failure
    if (state === 'deleted' || (state === 'denied' && opening.space!.keyring.ids.length === 0))
      throw noAccess(code!)
    const isSettled = opening.queued === 0 && opening.space?.importing === 0
    return isSettled && (state === 'ready' || state === 'denied')
  }
  await until(opening.changed, isReadable, { signal })
  return opening.space!
}

/** Runs `work` with the space held open, so that `close()` may follow the call at once. */
export async function holding<T>(access: Access, work: () => Promise<T>): Promise<T> {
  if (access.opening.runtime.config.ssr)
    throw new KithError(
      'not-initialized',
      'Files and backups work in the browser, not while rendering on a server.',
    )
  access.checkOpen()
  const leave = access.opening.use()
  return work().finally(leave)
}

async function add(access: Access, blob: Blob, options: FileOptions): Promise<FileRef> {
  if (typeof blob?.arrayBuffer !== 'function' || typeof blob.slice !== 'function')
    invalid('files.add() takes a Blob or a File. Wrap bytes or text as new Blob([bytes]).')
  const { size, type } = blob
  checkFileSize(size)
  const space = await whenReadable(access, options.signal)
  const editor = access.opening.editor!
  editor.checkWritable()
  access.opening.runtime.edited()
  const key = toHex(space.session.platform.random(32))
  const shelf = new Shelf(space.session, key)
  const keep = async (sealed: Uint8Array): Promise<string> => {
    const hash = hashOf(sealed)
    await shelf.put(hash, sealed)
    options.signal?.throwIfAborted()
    editor.checkWritable()
    return hash
  }
  let id: string
  try {
    // First, so that the chunks of an addition that a crash cuts short still go with their space.
    reserve(space, key)
    const chunks: string[] = []
    progress(options, 0, size)
    for (let from = 0; from < size; from += CHUNK_BYTES) {
      const to = Math.min(size, from + CHUNK_BYTES)
      const plain = await blob
        .slice(from, to)
        .arrayBuffer()
        .catch((error: unknown) =>
          Promise.reject(asKithError(error, 'invalid-value', 'Could not read the file')),
        )
      if (plain.byteLength !== to - from) invalid('The file changed while it was being read. Add it again.')
      chunks.push(await keep(sealChunk(key, chunks.length, new Uint8Array(plain))))
      progress(options, to, size)
    }
    id = await keep(sealManifest(key, { size, chunks }))
    space.author.writerGrant()
  } catch (error) {
    await shelf.clear().catch(() => {})
    throw error
  }
  space.files.claim({ id, key }, 'added', size)
  await space.store.flush()
  return Object.freeze({ id, key, name: (blob as File).name ?? '', size, type })
}

async function read(space: Space, ref: FileRef, options: FileOptions, wait: Wait): Promise<Blob> {
  const shelf = new Shelf(space.session, ref.key)
  const { size, chunks } = openManifest(ref.key, await awaitChunk(space, shelf, ref.id, wait))
  if (size !== ref.size)
    invalid("This ref's size is not its file's. Keep a ref whole, as files.add() gave it.")
  // A browser can move each part to disk, so the file is never one buffer.
  const parts: Blob[] = []
  let done = 0
  space.files.claim(ref, 'sent')
  progress(options, 0, size)
  try {
    await inWindow(chunks, async (hash, index) => {
      const plain = openChunk(ref.key, index, size, await awaitChunk(space, shelf, hash, wait))
      parts[index] = new Blob([plain as Uint8Array<ArrayBuffer>])
      done += plain.length
      if (!wait.signal.aborted) progress(options, done, size)
      await nextTask()
    })
  } finally {
    if (!space.closed) space.files.claim(ref, 'sent', done)
  }
  return new Blob(parts, { type: typeof ref.type === 'string' ? ref.type : '' })
}

async function get(access: Access, ref: FileRef, options: FileOptions): Promise<Blob> {
  if (!isFileRef(ref)) invalid('files.get() takes the value that files.add() gave.')
  checkFileSize(ref.size)
  options.signal?.throwIfAborted()
  const ending = new AbortController()
  const { signal } = ending
  const abort = (): void => ending.abort(options.signal!.reason)
  const ended = new Promise<never>((_, reject) =>
    signal.addEventListener('abort', () => reject(signal.reason)),
  )
  const forget = access.closing.on(() =>
    ending.abort(new KithError('not-initialized', 'This object was closed before the file had arrived.')),
  )
  options.signal?.addEventListener('abort', abort)
  const work = async (): Promise<Blob> => {
    const space = await whenReadable(access, signal)
    return read(space, ref, options, { signal, check: () => checkReachable(space) })
  }
  // An abort does not wait for the chunks that are on their way.
  return Promise.race([work(), ended]).finally(() => {
    forget()
    options.signal?.removeEventListener('abort', abort)
  })
}

/** The files of a space. */
export const filesOf = (access: Access): Files => ({
  add: (blob, options = {}) => holding(access, () => add(access, blob, options)),
  get: (ref, options = {}) => holding(access, () => get(access, ref, options)),
})

import { toHex } from '@kith/log'
import { nextTask } from '#platform'
import type { FileOptions, FileRef } from '../api/files.js'
import { asKithError, invalid } from '../base/errors.js'
import { report } from '../base/signal.js'
import { inWindow } from '../base/window.js'
import { awaitChunk } from './download.js'
import { CHUNK_BYTES, hashOf, openChunk, openManifest, sealChunk, sealManifest } from './format.js'
import type { SpaceFiles } from './space-files.js'

function progress({ onProgress }: FileOptions, done: number, total: number): void {
  try {
    onProgress?.(done, total)
  } catch (error) {
    report(error)
  }
}

/** Seals a file and keeps it, for the space to upload. `checkWritable` throws once this identity may not write. */
export async function addFile(
  files: SpaceFiles,
  blob: Blob,
  options: FileOptions,
  checkWritable: () => void,
): Promise<FileRef> {
  const { space } = files
  const { size, type } = blob
  const key = toHex(space.me.platform.random(32))
  const shelf = files.shelf(key)
  const keep = async (sealed: Uint8Array): Promise<string> => {
    const hash = hashOf(sealed)
    await shelf.put(hash, sealed)
    options.signal?.throwIfAborted()
    checkWritable()
    return hash
  }
  let id: string
  try {
    // First, so that the chunks of an addition that a crash cuts short still go with their space.
    files.reserve(key)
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
  files.claim({ id, key }, 'added', size)
  await space.store.flush()
  return Object.freeze({ id, key, name: (blob as File).name ?? '', size, type })
}

/** A file, from this device or a relay, however long that takes or until `signal` aborts. */
export async function readFile(
  files: SpaceFiles,
  ref: FileRef,
  options: FileOptions,
  signal: AbortSignal,
): Promise<Blob> {
  const shelf = files.shelf(ref.key)
  const { size, chunks } = openManifest(ref.key, await awaitChunk(files, shelf, ref.id, signal))
  if (size !== ref.size)
    invalid("This ref's size is not its file's. Keep a ref whole, as files.add() gave it.")
  // A browser can move each part to disk, so the file is never one buffer.
  const parts: Blob[] = []
  let done = 0
  files.claim(ref, 'sent')
  progress(options, 0, size)
  try {
    await inWindow(chunks, async (hash, index) => {
      const plain = openChunk(ref.key, index, size, await awaitChunk(files, shelf, hash, signal))
      parts[index] = new Blob([plain as Uint8Array<ArrayBuffer>])
      done += plain.length
      if (!signal.aborted) progress(options, done, size)
      await nextTask()
    })
  } finally {
    if (!files.space.life.closed) files.claim(ref, 'sent', done)
  }
  return new Blob(parts, { type: typeof ref.type === 'string' ? ref.type : '' })
}

import { KithError } from '@kith/auth'
import { codec, concat, deriveKey, fromHex, seal, sha256, toHex, unseal, Writer } from '@kith/log'
import type { FileRef } from '../api/files.js'
import { invalid } from '../base/errors.js'

const VERSION = 1

/** How much of a file one chunk holds. */
export const CHUNK_BYTES: number = 1024 * 1024

/** The largest file that `files.add` takes. */
export const MAX_FILE_BYTES: number = 512 * CHUNK_BYTES

/** The part of a ref that finds and opens a file. */
export type FileKey = Pick<FileRef, 'id' | 'key'>

/** A file's size, and the hashes of its sealed chunks in order. */
export interface Manifest {
  size: number
  chunks: string[]
}

const manifest = codec.struct({ size: codec.uint, chunks: codec.list(codec.id) })

const manifestKey = (key: string): Uint8Array => deriveKey(fromHex(key), 'file-manifest')
const chunkKey = (key: string, index: number): Uint8Array =>
  deriveKey(fromHex(key), 'file-chunk', new Writer().uint(index).finish())

/** The name under which a sealed chunk or manifest is kept. */
export const hashOf = (sealed: Uint8Array): string => toHex(sha256(sealed))

/** Seals the chunk at `index`. */
export const sealChunk = (key: string, index: number, plain: Uint8Array): Uint8Array =>
  seal(chunkKey(key, index), plain)

/** Opens the chunk at `index` of a file of `size` bytes, or throws `invalid-value`. */
export function openChunk(key: string, index: number, size: number, sealed: Uint8Array): Uint8Array {
  const plain = unseal(chunkKey(key, index), sealed)
  if (plain?.length === Math.min(CHUNK_BYTES, size - index * CHUNK_BYTES)) return plain
  return invalid('This file is malformed: a chunk does not fit its manifest.')
}

/** Seals a manifest. The hash of the result is the file's id. */
export function sealManifest(key: string, value: Manifest): Uint8Array {
  const version = Uint8Array.of(VERSION)
  return concat([version, seal(manifestKey(key), codec.encode(manifest, value), version)])
}

/** Opens a manifest. Throws `invalid-value`, `too-large` or `newer-format`. */
export function openManifest(key: string, sealed: Uint8Array): Manifest {
  if (sealed[0] > VERSION)
    throw new KithError('newer-format', 'This file is from a newer Kith. Update the app.')
  const plain = unseal(manifestKey(key), sealed.subarray(1), sealed.subarray(0, 1))
  if (!plain) invalid("This ref's key does not open its file. Keep a ref whole, as files.add() gave it.")
  const value = codec.decode(manifest, plain, 'file')
  checkFileSize(value.size)
  if (value.chunks.length !== Math.ceil(value.size / CHUNK_BYTES))
    invalid('This file is malformed: its size and its chunks disagree.')
  return value
}

/** Throws `too-large` past the limit. */
export function checkFileSize(size: number): void {
  if (size <= MAX_FILE_BYTES) return
  throw new KithError('too-large', `A file may have at most ${MAX_FILE_BYTES} bytes; this one has ${size}.`)
}

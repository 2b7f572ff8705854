import type { WaitOptions } from './values.js'

/**
 * A plain value that stands for a file. Put it in the data: whoever can read it can fetch the file. Kith finds refs
 * that are stored as objects. One hidden in a string follows a copy only once `get` is called on the new space.
 */
export interface FileRef {
  readonly id: string
  readonly key: string
  readonly size: number
  readonly type: string
  /** A `File`'s name, else empty. */
  readonly name: string
}

/** Options of a file transfer. */
export interface FileOptions extends WaitOptions {
  /** Called with the bytes done so far, and the file's size. */
  onProgress?: (done: number, total: number) => void
}

/**
 * The files of a space.
 *
 * A device stores a file once, and uploads it for each shared space that refers to it. Tabs share files through their
 * storage. If a relay loses chunks, a writer or admin who holds them puts them back on next opening the space;
 * readers cannot upload.
 */
export interface Files {
  /**
   * Seals and stores a file of up to `MAX_FILE_BYTES` on this device; writers only. It is uploaded when the share
   * policy and the network allow, and `whenSynced` waits for that.
   *
   * It reads 1 MiB at a time, `onProgress` follows that saving, and a failed or aborted addition leaves nothing. The
   * file counts as one of `status.pendingChanges` until a relay has it. Its upload goes on after a restart or in
   * another tab, without the space being opened.
   *
   * `whenSynced` rejects if no link can carry files, or with `too-large` if the space is past the relay's limit. The
   * file then stays on the device until `retry()` or the next connection.
   *
   * The call itself rejects with `too-large` past `MAX_FILE_BYTES`, `forbidden` for a reader, `invalid-value` for
   * anything but a `Blob`, and `storage`.
   */
  add(blob: Blob, options?: FileOptions): Promise<FileRef>
  /**
   * The file, fetched if need be and then kept. It waits while the device is offline or the file is not uploaded yet,
   * and rejects with `not-found` if no route can carry files.
   *
   * It checks each chunk against its hash, and asks a relay again at most 8 s apart, until `signal` or `close()` ends
   * it. It rejects with `invalid-value` for an altered ref, with `revoked` or `expired` if access ended before the
   * file was fetched, and with `deleted` or `storage`.
   */
  get(ref: FileRef, options?: FileOptions): Promise<Blob>
}

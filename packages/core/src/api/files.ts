import type { WaitOptions } from './values.js'

/** A plain value that stands for a file. Put it in the data: whoever can read it can fetch the file. */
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

/** The files of a space. */
export interface Files {
  /**
   * Seals and stores a file of up to `MAX_FILE_BYTES` on this device; writers only. It is uploaded when the
   * share policy and the network allow, and `whenSynced` waits for that.
   */
  add(blob: Blob, options?: FileOptions): Promise<FileRef>
  /**
   * The file, fetched if need be and then kept. It waits while the device is offline or the file is not
   * uploaded yet, and rejects with `not-found` if no route can carry files.
   */
  get(ref: FileRef, options?: FileOptions): Promise<Blob>
}

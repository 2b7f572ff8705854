/** What went wrong, for a program to act on. */
export type KithErrorCode =
  | 'not-initialized'
  | 'forbidden'
  | 'invalid-token'
  | 'expired'
  | 'revoked'
  | 'used-up'
  | 'invalid-value'
  | 'invalid-backup'
  | 'invalid-phrase'
  | 'not-found'
  | 'deleted'
  | 'storage'
  | 'too-large'
  | 'rate-limited'
  | 'newer-format'
  | 'unsynced'
  | 'unsupported'
  | 'cancelled'
  | 'purged'

/** The one error that Kith throws. Its message names the cause, and never holds a secret. */
export class KithError extends Error {
  override readonly name: string = 'KithError'
  /** What went wrong, for a program to act on. */
  readonly code: KithErrorCode

  constructor(code: KithErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
  }
}

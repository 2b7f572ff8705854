import { KithError, type KithErrorCode } from '@kith/auth'

const NO_ACCESS: Partial<Record<KithErrorCode, string>> = {
  forbidden: 'This identity has no access here. Ask an admin for an invite link.',
  revoked:
    'Access has ended: it was removed or given up, or the link was closed. Ask an admin for a new link.',
  expired: 'Access, or the time to accept the link, has run out. Ask an admin for a new link.',
  'used-up': 'The link has been used as often as it allows. Ask an admin for a new one.',
  deleted: 'The owner has deleted this space.',
  purged:
    "The relay's operator has taken this space down. What a device holds stays there. Ask the operator, or use another relay.",
  'not-found':
    'No server has this space or its invite yet. It loads once the person who shared it has synced.',
}

/** The error for a reason why a space is out of reach, or why a server refused an entry. */
export const noAccess = (code: KithErrorCode): KithError =>
  new KithError(code, NO_ACCESS[code] ?? `The server refused this space (${code}).`)

/** The error for any use of a client after `close()`. */
export const closedError = (): KithError => new KithError('not-initialized', 'This client has been closed.')

/** The error for a call that was made as one identity, and would end as another. */
export const changedError = (): KithError =>
  new KithError(
    'not-initialized',
    'The identity changed, or the client closed, while this was under way. Try again.',
  )

/** The error for any use of a document or collection after `close()`. */
export const objectClosedError = (): KithError =>
  new KithError('not-initialized', 'This object has been closed. Open the data again.')

/** `error` itself if it is a `KithError`; otherwise one that says what failed, and why. */
export function asKithError(error: unknown, code: KithErrorCode, what: string): KithError {
  if (error instanceof KithError) return error
  const why = error instanceof Error ? error.message || error.name : String(error)
  return new KithError(code, `${what}: ${why}`, { cause: error })
}

/** Throws `invalid-value`. */
export function invalid(message: string): never {
  throw new KithError('invalid-value', message)
}

/** The same promise, marked as handled, for calls whose failure also shows in a status. */
export function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {})
  return promise
}

/** The error for a call that means nothing under server rendering. `what` ends with its verb. */
export const notOnServer = (what: string): KithError =>
  new KithError('not-initialized', `${what} in the browser, not while rendering on a server.`)

/** Throws if an app's callback has given a promise or a generator. */
export function checkSynchronous(result: unknown, message: string): void {
  if (!/Promise|Generator/.test(Object(result)[Symbol.toStringTag])) return
  // The rest of the callback may fail when it writes. This error already says why.
  Promise.resolve(result).catch(() => {})
  invalid(message)
}

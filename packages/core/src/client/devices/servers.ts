import { KithError } from '@kith/auth'
import type { Platform } from '../../api/platform.js'
import type { WaitOptions } from '../../api/values.js'
import { closedError } from '../../base/errors.js'
import { Signal, until } from '../../base/signal.js'
import { ServerLink } from '../../sync/server.js'
import type { Runtime } from '../runtime.js'

/** How long a server that is connected gets to answer. */
export const ANSWER_MS = 15_000

/** The error for a server that does not do its part. `what` completes "The server did not". */
export const unanswered = (what: string): KithError =>
  new KithError('not-found', `The server did not ${what}. Check the connection, and try again.`)

/** A wait's end, and what it rejects with then. */
export interface Deadline extends WaitOptions {
  ms: number
  late(): KithError
}

/** `until`, with an end. */
export async function within(
  platform: Platform,
  signals: Signal[],
  holds: () => boolean,
  { ms, late, signal }: Deadline,
): Promise<void> {
  const changed = new Signal()
  let isLate = false
  const stops = [
    ...signals.map((one) => one.on(() => changed.emit())),
    platform.after(ms, () => ((isLate = true), changed.emit())),
  ]
  const check = (): boolean => {
    if (holds()) return true
    if (isLate) throw late()
    return false
  }
  await until(changed, check, { signal }).finally(() => stops.forEach((stop) => stop()))
}

/**
 * The servers that are connected, once one is or, with `all`, once each has had a try. It throws if there is none.
 * `what` is the subject of "needs a server".
 */
export async function reachServers(
  runtime: Runtime,
  what: string,
  { signal }: WaitOptions = {},
  all = false,
): Promise<ServerLink[]> {
  const servers = runtime.links.filter((link) => link instanceof ServerLink)
  if (servers.length === 0)
    throw new KithError('not-found', `${what} needs a server. Pass \`sync\` to init() or createClient().`)
  const connected = (): ServerLink[] => servers.filter(({ phase }) => phase === 'connected')
  const isTrying = ({ isDialled, phase }: ServerLink): boolean => isDialled && phase !== 'connected'
  const tried = new Set<ServerLink>()
  for (const link of servers) link.retry()
  // A handshake has an end of its own.
  const isSettled = (): boolean => {
    for (const link of servers) if (!isTrying(link)) tried.add(link)
    return tried.size === servers.length || (!all && connected().length > 0)
  }
  await until(runtime.linksChanged, isSettled, { signal })
  if (runtime.closed) throw closedError()
  if (connected().length > 0) return connected()
  throw (
    servers.find(({ error }) => error)?.error ??
    new KithError('not-found', `${what} needs a server, and none can be reached. Go online, and try again.`)
  )
}

import type { Server } from 'node:http'
import { didToPublicKey, KithError, publicKeyToDid } from '@kith/auth'

const MiB = 1024 * 1024

/** What one client, identity or space may take of a relay. `Infinity` lifts a limit. */
export interface Limits {
  /** The largest WebSocket message. A larger one closes the socket. */
  maxFrameBytes: number
  /** A space's entries and files together. */
  maxSpaceBytes: number
  /** A space's access entries, which stay in memory while it is open. */
  maxAccessBytes: number
  /** The undeleted spaces that one identity owns. */
  maxSpacesPerIdentity: number
  /** The spaces that one connection follows at once. */
  maxOpenSpaces: number
  /**
   * Entries pushed by one identity, to one process. Past it a push is delayed for up to 1 s, and then `rate-limited`.
   * A push is charged after it is let in, so a batch of any size passes, and the next one waits.
   */
  maxEntriesPerSecond: number
  /**
   * Presence and broadcast messages from one identity, to one process. Each kB counts as one more. The excess is
   * dropped.
   */
  maxSignalsPerSecond: number
  /**
   * Connections from one IP address, to one process. Further ones are `rate-limited`, and from 32 over get HTTP 429.
   * An IPv6 client has many addresses, so this alone does not bound one.
   */
  maxConnectionsPerAddress: number
  /** The time that a client has to prove its identity. */
  handshakeTimeoutMs: number
  /** The time that `close` gives requests under way. */
  drainTimeoutMs: number
}

/** The limits that apply unless others are given. */
export const DEFAULT_LIMITS: Readonly<Limits> = Object.freeze({
  maxFrameBytes: 16 * MiB,
  maxSpaceBytes: 1024 * MiB,
  maxAccessBytes: 16 * MiB,
  maxSpacesPerIdentity: 100_000,
  maxOpenSpaces: 50_000,
  maxEntriesPerSecond: 50_000,
  maxSignalsPerSecond: 1000,
  maxConnectionsPerAddress: 1000,
  handshakeTimeoutMs: 10_000,
  drainTimeoutMs: 10_000,
})

const LOG_LEVELS = ['silent', 'error', 'warn', 'info', 'debug'] as const

/** How much a relay logs. */
export type LogLevel = (typeof LOG_LEVELS)[number]

/** Where a relay logs. A pino logger fits. */
export type Logger = Record<Exclude<LogLevel, 'silent'>, (fields: object, message: string) => void>

/** Who wants to make a space. */
export interface Creator {
  /** The space's owner, who has signed its first entry. */
  did: string
  /** What their client's `ticket` gave, if it is they who upload. Nothing about it has been checked. */
  ticket: string | undefined
}

const ignore = (): void => {}

/** A logger that logs nothing. */
export const SILENT: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore }

/** How to run a relay. Everything is optional. */
export interface RelayOptions extends Partial<Limits> {
  /** 3030 by default; 0 takes a free port. */
  port?: number
  /** `127.0.0.1` by default. */
  host?: string
  /** A folder for SQLite, created if need be, or a `postgres://` URL. Without it, nothing outlives `close`. */
  store?: string
  /**
   * A folder of files to serve, with a fallback page for single-page apps.
   *
   * A missing asset gets 404. Responses are compressed with Brotli or gzip. Files under an `immutable` folder, and
   * `assets/name-HASH.ext`, are cached for a year, and sent from a `.br` file beside them if there is one; all others
   * are revalidated. Dot files other than `.well-known` are not served, nor is a symbolic link that leaves the
   * folder.
   */
  static?: string
  /** Takes WebSocket upgrades from this server instead of listening. Its other requests are left alone. */
  server?: Server
  /** Takes only the upgrades of this path; by default, those of any. */
  path?: string
  /**
   * The URLs that clients dial, when these are not a name or address of this machine. Only these are then taken.
   * Scheme, host, port and path must match; `https://` may stand for `wss://`.
   *
   * Without it, an address is taken whose host matches the `Host` header and is `localhost`, `*.localhost`, a
   * loopback or interface address, the host name, or `host`. Its port is not compared, so a development proxy works,
   * and relays on one machine are not told apart.
   */
  publicUrl?: string | readonly string[]
  /** The proxies whose `X-Forwarded-For` is believed: addresses, CIDR ranges, `loopback` or `uniquelocal`. */
  trustProxy?: string | readonly string[]
  /** The only origins whose pages may connect. Clients outside a browser send none, and may connect. */
  allowOrigins?: readonly string[]
  /** The only DIDs that may own new spaces. */
  allowCreators?: readonly string[]
  /**
   * Decides whether someone may make a new space. Anything but `true` within 5 s refuses. Members and guests are
   * never asked about. A hook that throws or stalls holds up no other space, and only its error's class is logged. If
   * the relay loses a space, only its owner's device brings a ticket for it. A refused space is offered again by
   * itself, and at once on `retry()`.
   */
  mayCreate?: (creator: Creator) => boolean | Promise<boolean>
  /**
   * The URLs of relays to dial. Everything is replicated both ways. Each must have this relay's `did` in its
   * `allowPeers`.
   *
   * One that is out of reach, or refuses, is logged once for each cause and tried again within 5 s. On connecting,
   * each lists the other's spaces, at about 100 bytes each. A space that cannot be taken, such as one from a newer
   * Kith, is logged, and counts as lag until it can.
   */
  peers?: readonly string[]
  /** The DIDs of the relays that may dial this one as peers. */
  allowPeers?: readonly string[]
  /** Serves Prometheus metrics on this port. */
  metricsPort?: number
  /** `127.0.0.1` by default. */
  metricsHost?: string
  /**
   * Writes JSON lines to stderr from this level up; `silent` by default. Store failures are at `error`, and refused
   * connections at `info`.
   */
  logLevel?: LogLevel
  /** Logs here instead. */
  logger?: Logger
  /** The clock by which grants expire, in ms since the epoch. */
  now?: () => number
}

/** Options that have been checked, with their defaults. */
export interface Settings extends Limits {
  port: number
  host: string
  publicUrls: string[]
  origins: Set<string> | null
  creators: Set<string> | null
  mayCreate: RelayOptions['mayCreate']
  peers: string[]
  allowedPeers: Set<string>
  now(): number
}

/** Refuses an option. */
export function invalid(message: string): never {
  throw new KithError('invalid-value', message)
}

/** One spelling for all that reach the same relay, or `null` if `text` is no such URL. */
export function normalAddress(text: string): string | null {
  const url = URL.canParse(text) ? new URL(text) : null
  if (!url || !/^(http|ws)s?:$/.test(url.protocol)) return null
  return `${url.protocol.replace('http', 'ws')}//${url.host}${url.pathname.replace(/\/+$/, '')}`
}

function toOrigin(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : null
  if (!url?.host) invalid(`The origin ${JSON.stringify(text)} must look like https://app.example.com.`)
  return `${url.protocol}//${url.host}`
}

const toDid =
  (what: string) =>
  (did: string, index: number): string => {
    try {
      return publicKeyToDid(didToPublicKey(did))
    } catch (error) {
      return invalid(`Allowed ${what} ${index + 1} is no usable DID. ${(error as Error).message}`)
    }
  }

/** A peer's URL in its one spelling. Nothing of a wrong one is repeated, as it may hold a password. */
export function toPeerUrl(typed: string): string {
  const url = typeof typed === 'string' && normalAddress(typed.trim())
  const { username, password, search } = url
    ? new URL(typed.trim())
    : { username: '', password: '', search: '' }
  if (username || password || search)
    invalid("A peer's URL takes no user, password or query: a relay proves itself by its key.")
  return url || invalid("A peer's URL must look like wss://relay.example.com.")
}

/** Checks options, and throws `invalid-value` for the first that is wrong. */
export function settle(options: RelayOptions): Settings {
  const limits = { ...DEFAULT_LIMITS }
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    const value = options[name] ?? limits[name]
    if (!(Number.isSafeInteger(value) || value === Infinity) || value < 1) {
      invalid(`The limit ${name} must be a whole number above 0.`)
    }
    // Timers and `ws` hold these in 32 bits.
    limits[name] = /Ms$|Frame/.test(name) ? Math.min(value, 2 ** 31 - 1) : value
  }
  if (limits.maxFrameBytes < 1024) invalid('The limit maxFrameBytes must be at least 1024.')
  for (const port of [options.port, options.metricsPort]) {
    if (port === undefined || (Number.isInteger(port) && port >= 0 && port <= 65_535)) continue
    invalid(`A port must be a whole number from 0 to 65535, and ${JSON.stringify(port)} is not.`)
  }
  if (options.logLevel && !LOG_LEVELS.includes(options.logLevel)) {
    invalid(`The log level must be one of ${LOG_LEVELS.join(', ')}.`)
  }
  if (options.path !== undefined && !options.path.startsWith('/')) invalid('The path must start with "/".')
  if (options.server && [options.port, options.host, options.static].some((set) => set !== undefined)) {
    invalid('A relay that is mounted on a server takes no port, host or static folder.')
  }
  if (options.mayCreate !== undefined && typeof options.mayCreate !== 'function')
    invalid('mayCreate must be a function.')
  const clock = options.now ?? (() => Date.now())
  return {
    ...limits,
    port: options.port ?? 3030,
    host: options.host?.trim().replace(/^\[(.*)\]$/, '$1') || '127.0.0.1',
    publicUrls: [options.publicUrl ?? []]
      .flat()
      .map((url) => normalAddress(url) ?? invalid('A public URL must look like wss://relay.example.com.')),
    origins: options.allowOrigins ? new Set(options.allowOrigins.map(toOrigin)) : null,
    creators: options.allowCreators ? new Set(options.allowCreators.map(toDid('creator'))) : null,
    mayCreate: options.mayCreate,
    peers: [options.peers ?? []].flat().map(toPeerUrl),
    allowedPeers: new Set([options.allowPeers ?? []].flat().map(toDid('peer'))),
    now: () => Math.floor(clock()),
  }
}

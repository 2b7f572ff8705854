import { createServer, type IncomingMessage, type RequestListener, type Server } from 'node:http'
import type { Duplex } from 'node:stream'
import { Server as TlsServer } from 'node:tls'
import { KithError } from '@kith/auth'
import type { Context, News } from './context.js'
import { Directory } from './directory.js'
import { Gate, trustIn, turnAway } from './gate.js'
import { authorityOf, listen, pathOf, say, stop } from './http.js'
import { relayIdentity } from './identity.js'
import { settle, SILENT, toPeerUrl, type Logger, type RelayOptions } from './options.js'
import { Peers } from './peering/peers.js'
import { Rate } from './rate.js'
import { reasonOf } from './reason.js'
import { Slices } from './slices.js'
import { Spaces } from './spaces.js'
import { openStore } from './store/open.js'

/** A running relay. */
export interface Relay {
  /** Where it listens, as a `ws://` URL. When mounted, read it once the server listens. */
  readonly url: string
  /** The DID by which its peers know it. Its key is kept in the store. */
  readonly did: string
  /** Starts to dial a peer, and keeps at it until `close`. The log and the metrics say how that goes. */
  peer(url: string): void
  /** Where its metrics are, or `null` without `metricsPort`. */
  readonly metricsUrl: string | null
  /** Answers the requests under way, then closes its sockets and its store. A mounted server stays up. */
  close(): Promise<void>
}

const ignore = (): void => {}

async function loggerFor({ logger, logLevel = 'silent' }: RelayOptions): Promise<Logger> {
  if (logger) return logger
  if (logLevel === 'silent') return SILENT
  const { pino } = await import('pino')
  return pino<never>({ level: logLevel }, process.stderr)
}

/** Starts a relay. Rejects with a `KithError` that says in one line what is wrong, and leaves nothing open. */
export async function startRelay(options: RelayOptions = {}): Promise<Relay> {
  const settings = settle(options)
  const trust = trustIn(options.trustProxy)
  const logger = await loggerFor(options)
  const files =
    options.static === undefined ? null : await (await import('./static.js')).serveFolder(options.static)
  const sizes = {
    connections: (): number => gate.size,
    spaces: (): number => spaces.size,
    peers: () => peers.lags,
  }
  const metrics =
    options.metricsPort === undefined ? null : (await import('./metrics.js')).createMetrics(sizes)
  const store = await openStore(options.store, logger)
  const meter = metrics?.meter ?? { stored: ignore, sent: ignore, refused: ignore }
  const identity = await relayIdentity(store.books).catch(async (error: unknown) => {
    await store.close()
    throw new KithError('storage', `Cannot read the relay's key from its store: ${reasonOf(error)}`)
  })
  const news: News = {
    entries: (...what) => peers.herald.entries(...what),
    chunk: (...what) => peers.herald.chunk(...what),
    signal: (...what) => peers.herald.signal(...what),
  }
  const context: Context = { settings, store, logger, meter, slices: new Slices(), news }
  const spaces = new Spaces(context)
  const peers: Peers = new Peers(context, spaces, identity)
  store.watch({
    changed: (id) => (spaces.changed(id), peers.herald.changed(id)),
    signal: (id, data) => (spaces.signal(id, data), peers.signalled(id, data)),
    missed: () => (spaces.missed(), peers.herald.missed()),
  })
  const directory = new Directory(context, spaces)
  const entryRate = new Rate(settings.maxEntriesPerSecond)
  const signalRate = new Rate(settings.maxSignalsPerSecond)
  const gate = new Gate(
    { ...context, spaces, directory, horizon: () => peers.horizon(), entryRate, signalRate },
    trust,
    peers.accept,
  )
  let closing: Promise<void> | null = null

  const onRequest: RequestListener = (request, response) => {
    const path = pathOf(request)
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      say(response.setHeader('Allow', 'GET, HEAD'), 405, 'Only GET and HEAD are served here.')
    } else if (path === '/healthz') {
      if (closing) return say(response, 503, 'shutting down')
      store.check().then(
        () => say(response, 200, 'ok'),
        () => say(response, 503, 'the store cannot be reached'),
      )
    } else if (files) files(request, response)
    else if (path === '/') say(response, 200, 'This is a Kith relay. Connect to it by WebSocket.')
    else say(response, 404, 'Not found.')
  }

  const server = options.server ?? createServer(onRequest)
  const metricsServer = metrics && createServer(metrics.serve)
  const own = [options.server ? null : server, metricsServer].filter((one): one is Server => one !== null)
  const bare = (path: string): string => path.replace(/\/+$/, '')

  function onUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    if (options.path === undefined || bare(pathOf(request)) === bare(options.path)) {
      gate.upgrade(request, socket, head)
    } else if (server.listenerCount('upgrade') === 1) turnAway(socket, '404 Not Found')
  }

  async function close(): Promise<void> {
    await Promise.all([gate.drain(), peers.close()])
    server.off('upgrade', onUpgrade)
    await Promise.all(own.map(stop))
    await directory.close()
    spaces.close()
    await store.close()
  }

  server.on('upgrade', onUpgrade)
  try {
    if (!options.server) await listen(server, settings.port, settings.host, '--port')
    if (metricsServer) {
      await listen(metricsServer, options.metricsPort!, options.metricsHost || '127.0.0.1', '--metrics-port')
    }
  } catch (error) {
    await close()
    throw error
  }
  for (const one of own) one.on('error', (error) => logger.error({ reason: reasonOf(error) }, 'server error'))

  for (const url of settings.peers) peers.dial(url)

  const locate = (): string =>
    `${server instanceof TlsServer ? 'wss' : 'ws'}://${authorityOf(server)}${options.path ?? ''}`
  let url = options.server ? null : locate()
  return {
    get url() {
      return (url ??= locate())
    },
    did: identity.did,
    peer: (url) => peers.dial(toPeerUrl(url)),
    metricsUrl: metricsServer && `http://${authorityOf(metricsServer)}/metrics`,
    close: () => (closing ??= close()),
  }
}

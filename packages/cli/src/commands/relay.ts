import { DEFAULT_LIMITS, startRelay, type Limits } from '@kith/relay'
import { choice, count, describeFlags, list, port, readFlags, size, text, time } from '../flags.js'
import { UsageError, wantsHelp, type Kind } from '../flags.js'
import { keepHeapSmall } from '../heap.js'
import { STORE, STORE_FLAG } from '../store-flag.js'

function limit(option: keyof Limits, kind: Kind<number>, help: string) {
  const value = DEFAULT_LIMITS[option]
  const initial = kind === size ? `${value / 2 ** 20}MiB` : kind === time ? `${value / 1000}s` : `${value}`
  return { option, kind, help, initial }
}

const LIMITS = {
  'max-frame-bytes': limit('maxFrameBytes', size, 'One WebSocket message'),
  'max-space-bytes': limit('maxSpaceBytes', size, "One space's entries and files"),
  'max-access-bytes': limit('maxAccessBytes', size, "One space's grants, removals and keys"),
  'max-spaces-per-identity': limit('maxSpacesPerIdentity', count, 'Spaces that one identity owns'),
  'max-open-spaces': limit('maxOpenSpaces', count, 'Spaces open on one connection'),
  'max-entries-per-second': limit('maxEntriesPerSecond', count, 'Entries from one identity'),
  'max-signals-per-second': limit('maxSignalsPerSecond', count, 'Presence messages from one identity'),
  'max-connections-per-address': limit('maxConnectionsPerAddress', count, 'Connections from one IP address'),
  'handshake-timeout': limit('handshakeTimeoutMs', time, 'For a client to prove its identity'),
  'drain-timeout': limit('drainTimeoutMs', time, 'For requests under way at shutdown'),
}

const GENERAL = {
  port: { kind: port, help: 'Port to listen on; 0 takes a free one', initial: '3030' },
  host: { kind: text('HOST'), help: 'Address to listen on; 0.0.0.0 for all', initial: '127.0.0.1' },
  store: STORE_FLAG,
  static: { kind: text('DIR'), help: 'Also serve this folder, as a single-page app' },
  path: { kind: text('PATH'), help: 'Take WebSockets at this path only' },
  'public-url': { kind: list('URL'), help: 'What clients dial, if not this machine by its own name' },
  'trust-proxy': {
    kind: list('ADDRESS'),
    help: 'Believe X-Forwarded-For from: an IP, a CIDR range, loopback',
  },
  'allow-origin': { kind: list('ORIGIN'), help: 'Only pages from these origins may connect' },
  'allow-creator': { kind: list('DID'), help: 'Only these identities may own new spaces' },
  peer: { kind: list('URL'), help: 'Dial this relay, and replicate everything both ways' },
  'allow-peer': { kind: list('DID'), help: 'Let the relay with this DID dial in as a peer' },
  'metrics-port': { kind: port, help: 'Serve Prometheus metrics on this port' },
  'metrics-host': { kind: text('HOST'), help: 'Address for the metrics', initial: '127.0.0.1' },
  'log-level': {
    kind: choice('LEVEL', 'silent', 'error', 'warn', 'info', 'debug'),
    help: 'JSON on stderr: silent, error, warn, info or debug',
    initial: 'info',
  },
}

const HELP = `Usage: kith relay [options]

Checks, stores and forwards entries that it cannot read.

${describeFlags(GENERAL)}

Limits, each of which may be "unlimited":

${describeFlags(LIMITS)}

Each option is also an environment variable: --public-url is KITH_PUBLIC_URL.
For several URLs, proxies, origins or DIDs, repeat the option or use commas.
A relay with --peer or --allow-peer prints its own DID.`

/** `kith relay`: runs until SIGINT or SIGTERM, then drains. */
export async function run(args: string[]): Promise<void> {
  if (wantsHelp(args)) return console.log(HELP)
  const { values, words } = readFlags({ ...GENERAL, ...LIMITS }, args)
  if (words.length > 0)
    throw new UsageError('kith relay takes only options, such as --port 3030. See --help.')
  const limits = Object.entries(LIMITS).map(([flag, { option }]) => [
    option,
    values[flag as keyof typeof LIMITS],
  ])
  keepHeapSmall()
  const relay = await startRelay({
    ...Object.fromEntries(limits),
    port: values.port,
    host: values.host,
    store: values.store ?? STORE,
    static: values.static,
    path: values.path,
    publicUrl: values['public-url'],
    trustProxy: values['trust-proxy'],
    allowOrigins: values['allow-origin'],
    allowCreators: values['allow-creator'],
    peers: values.peer,
    allowPeers: values['allow-peer'],
    metricsPort: values['metrics-port'],
    metricsHost: values['metrics-host'],
    logLevel: values['log-level'] ?? 'info',
  })
  // These stay in place: a terminal and the script that started us may each pass on the same Ctrl-C.
  const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve))
  // Nor may a log reader that goes away end the relay.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})
  const site = values.static ? `app at http://${new URL(relay.url).host} and ` : ''
  const metrics = relay.metricsUrl ? ` with metrics at ${relay.metricsUrl}` : ''
  const name = values.peer || values['allow-peer'] ? ` as ${relay.did}` : ''
  console.log(`Kith ${site}relay at ${relay.url}${name}${metrics}`)
  await stopped
  await relay.close()
}

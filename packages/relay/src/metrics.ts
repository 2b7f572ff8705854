import type { RequestListener } from 'node:http'
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client'
import type { Meter } from './context.js'
import { pathOf, say } from './http.js'
import type { Lag } from './peering/peers.js'

/** A relay's Prometheus metrics, and the handler that serves them. No label names a space or a person. */
export function createMetrics(sizes: { connections(): number; spaces(): number; peers(): Lag[] }): {
  meter: Meter
  serve: RequestListener
} {
  const register = new Registry()
  const named = (name: string, help: string) => ({ name: `kith_${name}`, help, registers: [register] })
  const gauge = (name: 'connections' | 'spaces', help: string): Gauge =>
    new Gauge({
      ...named(name, help),
      collect() {
        this.set(sizes[name]())
      },
    })
  collectDefaultMetrics({ register })
  gauge('connections', 'Open WebSockets.')
  gauge('spaces', 'Spaces in memory.')
  const ofPeers = (name: string, help: string, pick: (lag: Lag) => number): Gauge =>
    new Gauge({
      ...named(`peer_${name}`, help),
      labelNames: ['peer'],
      collect() {
        this.reset()
        for (const lag of sizes.peers()) this.set({ peer: lag.peer }, pick(lag))
      },
    })
  ofPeers('connected', 'Whether a peer is connected to this process.', ({ isConnected }) => +isConnected)
  ofPeers(
    'lag_seconds',
    'How long this relay has been behind a peer, or cut off from it.',
    ({ seconds }) => seconds,
  )
  ofPeers('lag_spaces', 'Spaces in which a peer is known to have more.', ({ spaces }) => spaces)
  const stored = new Counter(named('entries_stored_total', 'Entries durably stored.'))
  const sent = new Counter(named('sent_bytes_total', 'Bytes of frames sent.'))
  const refused = new Counter({
    ...named('refusals_total', 'Entries, requests and connections refused.'),
    labelNames: ['code'],
  })
  const writes = new Histogram({
    ...named('write_seconds', 'Time to check and commit a group of pushes.'),
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5],
  })
  return {
    meter: {
      stored(entries, seconds) {
        stored.inc(entries)
        writes.observe(seconds)
      },
      sent: (bytes) => sent.inc(bytes),
      refused: (code) => refused.inc({ code }),
    },
    serve(request, response) {
      if (pathOf(request) !== '/metrics') return say(response, 404, 'The metrics are at /metrics.')
      register.metrics().then(
        (text) => response.writeHead(200, { 'Content-Type': register.contentType }).end(text),
        () => say(response, 500, 'The metrics could not be collected.'),
      )
    },
  }
}

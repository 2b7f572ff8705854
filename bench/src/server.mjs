// The process of one server, on loopback. It reports its own CPU time and memory when asked.
import { once } from 'node:events'
import { keepHeapSmall } from '../../packages/cli/dist/heap.js'
import { processCpu, watchHolds } from './holds.mjs'
import { collect, startProfile } from './meter.mjs'

const host = '127.0.0.1'

async function listen() {
  const { WebSocketServer } = await import('ws')
  const sockets = new WebSocketServer({ host, port: 0 })
  await once(sockets, 'listening')
  return { sockets, url: `ws://${host}:${sockets.address().port}` }
}

let relay

const SERVERS = {
  async kith(store, { peering, isEmbedded }) {
    const { startRelay } = await import('@kith/relay')
    // As `kith relay` does.
    if (!isEmbedded) keepHeapSmall()
    relay = await startRelay({ host, port: 0, store, ...peering })
    return relay.url
  },

  async 'release-1'(store) {
    const { buildReleaseOne } = await import('../../scripts/release-1.mjs')
    const { relay } = await import(await buildReleaseOne())
    return (await relay.startRelay({ host, port: 0, store })).url
  },

  // The parts and settings of automerge-repo-sync-server, whose published package is still on automerge-repo 1.
  async stock(folder, { hasSmallHeap }) {
    const { Repo } = await import('@automerge/automerge-repo')
    const { WebSocketServerAdapter } = await import('@automerge/automerge-repo-network-websocket')
    const { NodeFSStorageAdapter } = await import('@automerge/automerge-repo-storage-nodefs')
    const { sockets, url } = await listen()
    if (hasSmallHeap) keepHeapSmall()
    const network = [new WebSocketServerAdapter(sockets)]
    new Repo({ network, storage: new NodeFSStorageAdapter(folder), sharePolicy: async () => false })
    return url
  },

  async jazz() {
    const { serve } = await import('../sides/jazz.mjs')
    const { sockets, url } = await listen()
    serve(sockets)
    return url
  },
}

let endProfile, endWatch

const CALLS = {
  cpu: processCpu,
  did: () => relay.did,
  peer: ({ url }) => relay.peer(url),
  watchHolds: () => void (endWatch = watchHolds()),
  longestHold: () => endWatch(),
  async resident() {
    await collect()
    return process.memoryUsage.rss() / 1e6
  },
  startProfile: async ({ name }) => void (endProfile = await startProfile(name)),
  endProfile: () => endProfile(),
}

process.on('disconnect', () => process.exit(1))
process.on('message', async (message) => {
  const answer = await (message.call
    ? CALLS[message.call](message)
    : SERVERS[message.side](message.folder, message.how))
  process.send(answer ?? true)
})

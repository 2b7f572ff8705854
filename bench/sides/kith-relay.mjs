// Kith's relay on SQLite, under real clients.
import { deepStrictEqual, ok } from 'node:assert'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient, preload } from '@kith/core'
import { MemoryStorage } from '@kith/core/testing'
import { WebSocket } from 'ws'
import { todos } from '../src/data.mjs'
import { startServer } from '../src/processes.mjs'
import { measureLatency, measureServerMemory } from '../src/serving.mjs'

await preload()

/** Gives a function that makes a document on one person's client, and opens it on another's. */
async function pair(url, farUrl = url) {
  const [writer, reader] = [createClient({ sync: url }), createClient({ sync: farUrl })]
  const { did } = await reader.identity()
  return async (value) => {
    const ours = writer.createDoc(value)
    await ours.whenReady()
    await ours.grant(did, 'reader')
    await ours.whenSynced()
    const theirs = reader.docFromUrl(ours.url)
    await theirs.whenReady()
    await theirs.whenSynced()
    return { ours, theirs }
  }
}

/** Starts a second relay, as a peer of the first, and gives its URL. */
async function peerOf(first, folder) {
  const second = await startServer('kith', join(folder, 'peer'), {
    peering: { allowPeers: [await first.did()] },
  })
  await first.peer(second.url)
  return second.url
}

export function latency(job) {
  return measureLatency(job, async (url, onValue, server) => {
    const farUrl = job.isAcross ? await peerOf(server, job.folder) : url
    const { ours, theirs } = await (await pair(url, farUrl))({ value: 0 })
    theirs.subscribe(({ value }) => onValue(value))
    return (value) => ours.change((draft) => void (draft.value = value))
  })
}

export function serverMemory(job) {
  const held = []
  return measureServerMemory(job, async (url) => {
    const share = await pair(url)
    return async (values) => {
      const shared = await Promise.all(values.map(share))
      held.push(shared)
      return shared.map(({ theirs }) => theirs.data)
    }
  })
}

class CountingStorage extends MemoryStorage {
  writes = 0
  save = (...args) => (this.writes++, super.save(...args))
  remove = (...args) => (this.writes++, super.remove(...args))
  removeRange = (...args) => (this.writes++, super.removeRange(...args))
}

/** How long a line must be silent before the frames that wait on it are delivered. */
const QUIET_MS = 300

/** A socket that delivers frames only once both ends are silent, so that each delivery ends one round trip. */
function lockstepSocket(url, onTrip) {
  const socket = new WebSocket(url)
  const [waiting, listeners] = [[], []]
  const timer = setTimeout(() => {
    if (waiting.length > 0) onTrip()
    for (const event of waiting.splice(0)) for (const listener of listeners) listener(event)
  }, QUIET_MS)
  socket.binaryType = 'arraybuffer'
  socket.addEventListener('message', (event) => (waiting.push(event), timer.refresh()))
  return {
    send: (frame) => (socket.send(frame), timer.refresh()),
    close: () => socket.close(),
    addEventListener: (type, listener) =>
      type === 'message' ? listeners.push(listener) : socket.addEventListener(type, listener),
  }
}

/** `join` and its challenge, then `hello` and its welcome. */
const HANDSHAKE_TRIPS = 2

/** Long enough for a write that was put off to happen. */
const SETTLE_MS = 3000

export async function reconnect({ n, folder }) {
  const { url } = await startServer('kith', folder)
  const storage = new CountingStorage()
  let trips = 0
  const openSocket = (address) => lockstepSocket(address, () => trips++)
  const client = createClient({ sync: url, backup: true, storage, platform: { openSocket } })
  const values = todos(n)
  const docs = values.map(() => client.createDoc({}))
  await Promise.all(docs.map((doc) => doc.whenReady()))
  docs.forEach((doc, i) => doc.set(values[i]))
  await Promise.all(docs.map((doc) => doc.whenSynced()))
  await sleep(SETTLE_MS)
  client.disconnect()
  await sleep(QUIET_MS)
  ok(storage.writes > 0 && docs.every(({ status }) => !status.online))

  trips = storage.writes = 0
  client.connect()
  await Promise.all(docs.map((doc) => doc.whenSynced()))
  ok(trips > HANDSHAKE_TRIPS, 'The spaces claimed to be synced before the relay had answered.')
  await sleep(SETTLE_MS)
  deepStrictEqual(JSON.parse(JSON.stringify(docs.map(({ data }) => data))), values)
  return { trips: trips - HANDSHAKE_TRIPS, writes: storage.writes }
}

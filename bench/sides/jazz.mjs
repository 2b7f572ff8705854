// Jazz's core, with its native cryptography: a CoList of CoMaps in one group. A node has no peer but those
// given to it here, which are all on loopback.
import { ok } from 'node:assert'
import { LocalNode } from 'cojson'
import { createWebSocketPeer } from 'cojson-transport-ws'
import { WebSocket } from 'ws'
import { checkTodos, todos } from '../src/data.mjs'
import { timed } from '../src/meter.mjs'

// Jazz has no native build for some platforms. The report says so when WebAssembly stood in.
const { NapiCrypto } = await import('cojson/crypto/NapiCrypto').catch(() => ({}))
const crypto = await (NapiCrypto ?? (await import('cojson/crypto/WasmCrypto')).WasmCrypto).create()
const note = NapiCrypto
  ? undefined
  : "Jazz's native cryptography did not load, so it ran its slower WebAssembly."

const dial = (url) =>
  createWebSocketPeer({ id: 'server', role: 'server', websocket: new WebSocket(url), expectPings: false })

/** Makes a WebSocket server a sync server that holds everything in memory. */
export function serve(sockets) {
  const secret = crypto.newRandomAgentSecret()
  const node = new LocalNode(secret, crypto.newRandomSessionID(crypto.getAgentID(secret)), crypto)
  let count = 0
  sockets.on('connection', (websocket) => {
    const id = `client-${count++}`
    node.syncManager.addPeer(
      createWebSocketPeer({
        id,
        role: 'client',
        websocket,
        expectPings: false,
        deletePeerStateOnClose: true,
      }),
    )
  })
}

async function newList(peers) {
  const account = await LocalNode.withNewlyCreatedAccount({ creationProps: { name: 'bench' }, crypto, peers })
  const group = account.node.createGroup()
  return { ...account, group, list: group.createList() }
}

// One append for all: each append works out the whole list again, so one for each item would be quadratic.
function addAll({ group, list }, values) {
  const maps = values.map((value) => group.createMap(value))
  list.appendItems(maps.map(({ id }) => id))
  return { maps }
}

export async function seedList({ n, edited, url }) {
  const made = await newList([dial(url)])
  const { maps } = addAll(made, todos(n))
  if (edited) for (const map of maps) map.set('done', !map.get('done'))
  await made.node.syncManager.waitForAllCoValuesSync(240_000)
  return { accountID: made.accountID, accountSecret: made.accountSecret, list: made.list.id }
}

export async function add({ n }) {
  const [made, values] = [await newList([]), todos(n)]
  const { ms } = await timed(() => addAll(made, values))
  const items = made.list.asArray().map((id) => made.node.getCoValue(id).getCurrentContent().asObject())
  checkTodos(items, n)
  return { ms, note }
}

/** Loads a value, and waits until all of it has streamed in and `isWhole` holds. */
async function load(node, id, isWhole = () => true) {
  const value = await node.load(id)
  ok(value !== 'unavailable', 'The server does not have a value.')
  if (!isWhole(value)) await new Promise((resolve) => value.subscribe((now) => isWhole(now) && resolve()))
  return value.core.getCurrentContent()
}

export async function sync({ n, edited, seed: { url, list: id, accountID, accountSecret } }) {
  const { ms, items } = await timed(async () => {
    const node = await LocalNode.withLoadedAccount({ accountID, accountSecret, crypto, peers: [dial(url)] })
    const list = await load(node, id, (value) => value.asArray().length === n)
    const maps = await Promise.all(list.asArray().map((item) => load(node, item)))
    return { items: maps.map((map) => map.asObject()) }
  })
  checkTodos(items, n, edited)
  return { ms, note }
}

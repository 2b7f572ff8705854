// Uses every kind of link and then closes its client. The process must then end by itself.
import { WebSocketClientAdapter } from '@automerge/automerge-repo-network-websocket'
import { createClient } from '../../src/index.js'

const [relay, stock, down, plain] = process.argv.slice(2)
const client = createClient({
  sync: [relay, stock, down],
  network: [new WebSocketClientAdapter(stock)],
  broadcastChannel: true,
})
const doc = client.createDoc({ n: 0 })
await doc.createToken('reader')
doc.presence({ name: 'script' })
doc.handle.change((d) => (d.n = 1))
await doc.whenSynced()
const missing = client.docFromUrl(plain)
await new Promise((resolve) => missing.subscribe(() => missing.status.state === 'unavailable' && resolve()))
client.docFromUrl(client.getRepo().create({ n: 0 }).url).change((d) => (d.n = 1))
await client.close()
console.log('closed')
// A timer of the client's that is longer than this would have kept the process alive.
setTimeout(() => (console.log(process.getActiveResourcesInfo()), process.exit(1)), 10_000).unref()

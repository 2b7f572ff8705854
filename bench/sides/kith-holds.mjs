// The longest that one member's requests hold a relay, which is a fresh process on SQLite for each.
import { deepStrictEqual, ok } from 'node:assert'
import { MAX_BATCH } from '@kith/log'
import { bundle } from '../../scripts/bundle.mjs'
import { startServer } from '../src/processes.mjs'
import { scaled } from '../src/works.mjs'

const bundled = await bundle('packages/relay/test/floods.ts')
const { RawClient, ...floods } = await import(bundled.file)
bundled.remove()

async function upload(url, { owner, history }) {
  const client = await RawClient.connect(url, owner.identity)
  await client.open(owner.space)
  for (let from = 0; from < history.length; from += MAX_BATCH) {
    const { refused } = await client.push(owner.space, history.slice(from, from + MAX_BATCH))
    deepStrictEqual(refused, [])
  }
  await client.close()
}

/** Sends the flood, and gives how many of its entries were taken. */
async function send(url, { sender, history, pushes, pings = 1 }) {
  const client = await RawClient.connect(url, sender.identity)
  if (pushes.length === 0) deepStrictEqual((await client.download(sender.space)).at(-1).total, history.length)
  else await client.open(sender.space)
  const answers = await Promise.all(pushes.map((entries) => client.push(sender.space, entries)))
  await new Promise((resolve) => {
    let left = pings
    client.onMessage = ({ type }) => (type === 'pong' && --left === 0 && resolve(), true)
    client.ws._socket.cork()
    for (let sent = 0; sent < pings; sent++) client.send({ type: 'ping' })
    client.ws._socket.uncork()
  })
  return answers.reduce((sum, { refused }, i) => sum + (refused ? pushes[i].length - refused.length : 0), 0)
}

/** `takes` says whether the relay must store `'all'` of the flood, or `'less'`. */
export async function hold({ side, folder, flood: name, count, isFixed, restarts, takes, scale, profile }) {
  const flood = floods[name](isFixed ? count : scaled(count, scale))
  let server = await startServer(side, folder)
  await upload(server.url, flood)
  if (restarts) {
    await server.stop()
    server = await startServer(side, folder)
  }
  await server.startProfile(profile && `${profile}-relay`)
  await server.watchHolds()
  const taken = await send(server.url, flood)
  const longest = await server.longestHold()
  await server.endProfile()
  if (side === 'kith' && scale >= 1)
    ok((taken === flood.pushes.flat().length) === (takes === 'all'), `The relay took ${taken} entries.`)
  return longest
}

// What a member can do who has changed their client: write any entry, and upload it unchecked.
import { Feed, hello, readRelayMessage, START, writeClientMessage } from '@kith/log'
import { authored } from '../../src/space/sealed.js'
import { spaceOf } from './network.js'

/** What an honest device would seal to add an item: it is taken from a scratch list. */
function payloadOf(client, title: string): Uint8Array {
  const scratch = client.createCollection()
  scratch.add({ title })
  const space = spaceOf(scratch)
  space.flushEdits()
  return authored(space.log.entries.at(-1), space.keyring).plain
}

/** An entry that adds an item, which this device itself neither applies nor sends. */
export function forgeEdit({ client, list }, title: string, how: any = {}) {
  const { log, me, keyring, membership } = spaceOf(list)
  const { author = me.identity, under = membership.latest, time = me.now() } = how
  const key = how.key ?? keyring.usable(time) ?? keyring.get(keyring.ids[0])
  return new Feed(log, author, me.platform.random).content(under, payloadOf(client, title), key, time)
}

/** Pushes entries over a line of its own, and gives the codes of those that the server refuses. */
export function upload({ list }, entries, type = 'push'): Promise<string[]> {
  const { id: space, me } = spaceOf(list)
  const socket = me.platform.openSocket('')
  const send = (message) => socket.send(writeClientMessage(message))
  socket.addEventListener('open', () => {
    socket.send(new Uint8Array())
    send(hello(me.identity, new Uint8Array(32), ''))
    send({ type: 'open', spaces: [{ space, cursor: START }] })
    send({ type, request: 1, space, entries: entries.map(({ bytes }) => bytes) })
  })
  return new Promise((resolve) =>
    socket.addEventListener('message', ({ data }) => {
      const message = readRelayMessage(new Uint8Array(data))
      if (message.type !== 'ack') return
      socket.close()
      resolve(message.refused.map(({ code }) => code))
    }),
  )
}

// The process of an owner's guests, who come one at a time. Each is a new identity on a real client.
import { createClient, preload } from '@kith/core'
import { threadCpu } from './holds.mjs'
import { profileTo, timed } from './meter.mjs'

let sync, client, list

const CALLS = {
  async start({ url, profile }) {
    sync = url
    profileTo(profile)
    await preload()
  },
  join: ({ link }) =>
    timed(async () => {
      const before = threadCpu()
      client = createClient({ sync })
      list = client.collectionFromUrl((await client.acceptInvite(link)).docUrl)
      await list.whenSynced()
      const { did } = await client.identity()
      return { did, titles: list.items.map(({ title }) => title), cpu: threadCpu() - before }
    }, '-join'),
  async see({ title }) {
    let stop
    await new Promise((resolve) => (stop = list.subscribe(() => list.items[0].title === title && resolve())))
    stop()
  },
  close: () => client.close(),
}

process.on('disconnect', () => process.exit(1))
process.on('message', async (message) => process.send((await CALLS[message.call](message)) ?? true))

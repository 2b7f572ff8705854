// Joins a list, adds to it, prints it, and exits by itself.
import { createClient } from '@kith/core'

const [sync, link] = process.argv.slice(2)
const client = createClient({ sync })
const list = client.collectionFromUrl((await client.acceptInvite(link)).docUrl)
await list.whenSynced()
list.update(list.add({ title: '' }), (item) => (item.title = 'node'))
await list.whenSynced()
console.log(list.items.map(({ title }) => title).join(' '))
await client.close()

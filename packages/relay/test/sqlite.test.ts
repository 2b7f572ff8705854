import { copyFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Author } from './author.js'
import { hashesOf, relayFor, served, tempFolder, upload } from './setup.js'

test('after a clean stop, relay.db alone holds everything', async () => {
  const [store, copy] = [tempFolder(), tempFolder()]
  const relay = await relayFor({ store })
  const owner = Author.create()
  await upload(relay, owner)
  await relay.close()
  copyFileSync(join(store, 'relay.db'), join(copy, 'relay.db'))
  expect(await served(await relayFor({ store: copy }), owner)).toEqual(hashesOf(owner.entries))
})

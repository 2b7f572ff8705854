// The sync room with a real relay. It is given a port, and no client, key or content.
import { startRelay } from '@kith/relay'
import { expect, it, onTestFinished } from 'vitest'
import { realPlatform } from '../../src/base/platform/platform.js'
import { ServerLink } from '../../src/sync/server.js'
import { letIn, person, textsOf, write } from '../support/bare-space.js'

async function setUp() {
  const relay = await startRelay({ port: 0 })
  onTestFinished(() => relay.close())
  function dial({ identity }, port) {
    const link = new ServerLink(relay.url, { platform: realPlatform, changed() {} }, () =>
      expect.unreachable(),
    )
    onTestFinished(() => link.disconnect())
    link.follow(port)
    link.connect(identity)
  }
  const [owner, guest] = [person(), person()]
  const mine = owner.create()
  write(mine, 'first')
  await letIn(mine, guest, 'writer')
  return { dial, owner, guest, mine, theirs: await guest.load(mine.id) }
}

it('moves entries both ways through two ports', async () => {
  const { dial, owner, guest, mine, theirs } = await setUp()
  dial(owner, mine.port)
  dial(guest, theirs.port)
  await expect.poll(() => textsOf(theirs)).toEqual(['first'])
  write(theirs, 'second')
  await expect.poll(() => textsOf(mine)).toEqual(['first', 'second'])
  await expect.poll(() => [mine, theirs].map(({ routes }) => routes.unconfirmed.size)).toEqual([0, 0])
})

it('sends nothing while the port says that nothing may leave', async () => {
  const { dial, owner, mine } = await setUp()
  let mayLeave = false
  dial(owner, { ...mine.port, mayLeave: () => mayLeave })
  const [route] = mine.routes.all
  const round = mine.routes.check()
  await expect.poll(() => route.answered).toBe(round)
  expect([route.denial, route.lacking.size]).toEqual(['not-found', mine.log.entries.length])
  mayLeave = true
  route.reconsider()
  await expect.poll(() => route.lacking.size).toBe(0)
})

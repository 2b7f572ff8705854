import { describe, expect, it } from 'vitest'
import { fetchIdentity } from '../packages/core/src/client/devices/passkeys.js'
import { device, ready } from '../packages/core/test/support/devices.js'
import { fixtureSet } from './fixture-set.js'

describe.each([0, 100])('fixtures v3, %i years from now', (years) => {
  const { textOf, facts, storedRelay, storedDevice } = fixtureSet('v3', years)
  const profile = { name: 'Owner', since: new Date(0) }
  const namesIn = ({ members }) => members.flatMap(({ profile }) => profile?.name ?? [])

  it("opens a device's profile, passkey and members, and fetches what it had forgotten", async () => {
    const client = device({ storage: await storedDevice(true) })
    const me = await client.identity()
    expect([me.profile, me.passkeys.map(({ id, name }) => [id, name])]).toEqual([profile, [['AQID', 'Key']]])
    expect(namesIn(await ready(client.workspace('team')))).toEqual(['Owner', 'Writer'])
    const online = await client.restart({ sync: await storedRelay() })
    expect((await ready(online.docFromUrl(facts.forgotten))).data).toEqual({ n: 1 })
  })

  it("accepts the short link, and finds the profiles on the relay's store", async () => {
    const guest = device({ sync: await storedRelay() })
    expect(await guest.acceptInvite(textOf('short-link.txt'))).toMatchObject({
      title: 'Téam',
      fromName: 'Owner',
    })
    expect(namesIn(await ready(guest.workspaceFromUrl(facts.team)))).toEqual(['Owner', 'Writer'])
  })

  it("restores by the passkey's output, and discovers the spaces", async () => {
    const client = device({ sync: await storedRelay() })
    const me = await client.identity()
    await fetchIdentity(client.runtime, { id: 'AQID', output: new Uint8Array(32).fill(1) })
    expect([me.did, me.profile]).toEqual([facts.dids.owner, profile])
    expect((await me.discover()).map(({ url }) => url)).toEqual(
      expect.arrayContaining([facts.team, facts.club]),
    )
  })
})

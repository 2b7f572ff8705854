// What is done with a passkey's output. WebAuthn itself is tested in Chromium, in e2e/core-people.spec.ts.
import { keyPair } from '@kith/auth'
import { expect, test } from 'vitest'
import { fetchIdentity, leaveIdentity } from '../../../src/client/devices/passkeys.js'
import { codeOf, device, relay } from '../../support/devices.js'
import { network } from '../../support/network.js'

const proof = (id: string) => ({ id, output: new Uint8Array(32).fill(id.charCodeAt(0)) })

async function add(client, id: string) {
  await client.identity()
  return leaveIdentity(client.runtime, client.runtime.session, proof(id), { name: `Key ${id}` })
}

async function restore(client, id: string) {
  const me = await client.identity()
  await fetchIdentity(client.runtime, proof(id))
  return me
}

test.each(['explicit', 'all', () => false])(
  'a passkey restores the identity under the policy %s, and is no document',
  async (sharePolicy) => {
    const net = network()
    const client = net.device({ sharePolicy })
    const me = await client.identity()
    await me.setProfile({ name: 'Ada' })
    expect(await add(client, 'a')).toEqual({ id: 'a', name: 'Key a', createdAt: new Date(net.now) })
    expect([me.documents, me.localOnly, await me.discover()]).toEqual([[], [], []])
    const { passkeys, did } = me
    await me.signOut()
    expect(await codeOf(() => restore(client, 'b'))).toBe('not-found')
    await restore(client, 'a')
    expect([me.did, me.profile, me.passkeys]).toEqual([did, { name: 'Ada' }, passkeys])
  },
)

test('another device finds a passkey and removes it, and then it opens nothing', async () => {
  const net = network()
  const laptop = net.device()
  await add(laptop, 'a')
  await add(laptop, 'b')
  const me = await laptop.identity()
  // A pairing that is under way is a space of the same kind.
  await me.pair()
  const client = net.device()
  const phone = await restore(client, 'a')
  await phone.discover()
  expect(phone.passkeys).toEqual(me.passkeys)
  expect(await codeOf(() => phone.removePasskey('c'))).toBe('not-found')
  net.cut(client)
  expect([await codeOf(() => phone.removePasskey('b')), phone.passkeys.length]).toEqual(['not-found', 2])
  net.heal()
  await phone.removePasskey('b')
  await net.settle()
  expect([me, phone].map(({ passkeys }) => passkeys.map(({ id }) => id))).toEqual([['a'], ['a']])
  expect(await codeOf(() => restore(net.device(), 'b'))).toBe('deleted')
})

test('a relay that has lost its data gets the passkey again from a device that only starts', async () => {
  const first = await relay()
  const laptop = device({ sync: first.url })
  await add(laptop, 'a')
  const { url } = await relay()
  const did = await (await laptop.restart({ sync: url })).did()
  const phone = device({ sync: url })
  await expect.poll(() => codeOf(() => restore(phone, 'a'))).toBe('no error')
  expect(await phone.did()).toBe(did)
})

test('a removal reaches a new relay too, whatever a device that has missed it uploads', async () => {
  const first = await relay()
  const [laptop, phone] = [device({ sync: first.url }), device({ sync: first.url })]
  await add(laptop, 'a')
  await laptop.close()
  await (await restore(phone, 'a')).removePasskey('a')
  const { url } = await relay()
  await Promise.all([laptop.restart({ sync: url }), phone.restart({ sync: url })])
  await expect.poll(() => codeOf(() => restore(device({ sync: url }), 'a'))).toBe('deleted')
})

test('a passkey that could not be added never works', async () => {
  const net = network()
  const client = net.device()
  const me = await client.identity()
  net.cut(client)
  expect([await codeOf(() => add(client, 'a')), me.passkeys]).toEqual(['not-found', []])
  net.heal()
  await net.settle()
  expect(await codeOf(() => restore(net.device(), 'a'))).toMatch(/not-found|deleted/)
  const { url } = await relay({ allowCreators: [keyPair().did] })
  const refused = device({ sync: url })
  expect(await codeOf(() => add(refused, 'a'))).toBe('forbidden')
  await (await refused.identity()).signOut()
})

test('without WebAuthn it says so, and offers the phrase', async () => {
  const me = await network().device().identity()
  for (const call of [me.addPasskey(), me.restoreFromPasskey()])
    await expect(call).rejects.toMatchObject({
      code: 'unsupported',
      message: expect.stringContaining('recovery phrase'),
    })
})

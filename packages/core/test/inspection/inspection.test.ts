import { expect, onTestFinished, test, vi } from 'vitest'
import { Inspection } from '../../src/inspection/index.js'
import { MemoryStorage } from '../../src/storage/memory.js'
import { granted, invited, network, owner, spaceOf } from '../support/network.js'
import { colleague, founder, unchecked } from '../support/team.js'

function inspect(client, changed = () => {}) {
  const inspection = new Inspection(client, changed)
  onTestFinished(() => inspection.close())
  expect(inspection.update()).toBe('ready')
  return inspection
}

const watchOf = ({ client, list }) => inspect(client).select(list.url)!.watch

test('members come with the way by which each got in', async () => {
  const net = network()
  const ada = await owner(net)
  const bob = await granted(net, ada, 'admin')
  const link = await bob.list.inviteLink('reader', { maxUses: 3 })
  await net.settle()
  const cy = await invited(net, link)
  const watch = watchOf(ada)
  expect(watch.members().rows[2].chain.map(({ how, by, to }) => [how, by.did, to.did])).toEqual([
    ['created', ada.did, ada.did],
    ['granted', ada.did, bob.did],
    ['invited', bob.did, cy.did],
  ])
  expect(watch.invites().rows).toMatchObject([{ by: { did: bob.did }, uses: 1, maxUses: 3 }])
  expect(watch.history().rows.find(({ type }) => type === 'accept')!.author.did).toBe(cy.did)
})

test('a void edit names the revocation that cut it off, and an acceptance the closure', async () => {
  const net = network()
  const ada = await owner(net)
  const bob = await granted(net, ada, 'writer')
  const link = await ada.list.inviteLink('reader')
  await net.settle()
  net.cut(ada.client)
  bob.list.put('late', { title: 'late' })
  const cy = await invited(net, link)
  await ada.list.closeInvite(ada.list.invites[0].id)
  await ada.list.revokeGrant(bob.did)
  net.heal()
  await net.settle()
  const { rows } = watchOf(ada).voids()
  expect(rows.find(({ entry }) => entry.type === 'edit')).toMatchObject({
    entry: { author: { did: bob.did }, targets: ['late'], stands: false },
    cause: { type: 'ended', by: { type: 'revoke', author: { did: ada.did }, people: [{ did: bob.did }] } },
  })
  expect(rows.find(({ entry }) => entry.type === 'accept')).toMatchObject({
    entry: { author: { did: cy.did } },
    cause: { type: 'ended', by: { type: 'close' } },
  })
})

test('an edit that a relay has refused says so', async () => {
  const net = network()
  const ada = await owner(net)
  const bob = await granted(net, ada, 'writer', { expires: '1h' })
  const watch = watchOf(bob)
  net.cut(ada.client, bob.client)
  bob.list.add({ title: 'late' })
  await net.advance('2h')
  net.heal(bob.client)
  await net.settle()
  expect(watch.voids().rows).toMatchObject([{ cause: { type: 'refused', code: 'expired' } }])
  expect(watch.sync().routes).toMatchObject([{ refused: 1, denial: { code: 'expired' } }])
})

test('a space that is not open shows what waits, and looking neither writes nor opens it', async () => {
  const net = network()
  const storage = new MemoryStorage()
  const ada = await owner(net, { storage })
  await granted(net, ada, 'writer', { expires: '1h' })
  const { url } = ada.list
  net.cut(ada.client)
  ada.list.put('unsent', { title: 'unsent' })
  await net.settle()
  const { length } = spaceOf(ada.list).log.entries
  const client = await net.restart(ada.client)
  await net.advance('2h')

  const writes = (['save', 'remove', 'removeRange'] as const).map((name) => vi.spyOn(storage, name))
  const inspection = inspect(client)
  const { watch } = inspection.select(url)!
  await expect.poll(() => watch.data()?.preview).toBe('2 items')
  await expect.poll(() => inspection.sizes().rows[0].sizes?.log).toBeGreaterThan(500)
  await net.advance('1m')
  expect(inspection.troubled().rows).toMatchObject([{ url, holder: null, isWaiting: true }])
  expect(watch.sync()).toMatchObject({ edits: 1, routes: [{ lacking: 1, link: { phase: 'offline' } }] })
  expect(watch.waiting().rows).toMatchObject([{ targets: ['unsent'] }])
  expect(watch.history().total).toBe(length)
  inspection.close()
  await net.settle()
  for (const write of writes) expect(write).not.toHaveBeenCalled()
})

test('a space is not kept open, nor fetched again once it is forgotten', async () => {
  const net = network()
  const ada = await owner(net)
  const bob = await granted(net, ada, 'reader')
  const watch = watchOf(ada)
  const forgotten = watchOf(bob)
  expect([watch.isStill, forgotten.isEmpty]).toEqual([false, false])
  ada.list.close()
  await bob.list.forget()
  await net.settle()
  expect(watch.isStill).toBe(true)
  await expect.poll(() => forgotten.isLoaded).toBe(true)
  await net.settle()
  expect([forgotten.isEmpty, forgotten.data()]).toEqual([true, null])
})

test('a part that the app has closed follows edits, and a closed inspection hears nothing', async () => {
  const net = network()
  const client = net.device()
  const team = client.workspace('team')
  team.collection('cards').add({ title: 'one' })
  await net.settle()
  const other = net.device()
  const theirs = other.workspaceFromUrl((await other.acceptInvite(await team.inviteLink('reader'))).docUrl)
  await net.settle()
  const changed = vi.fn()
  const inspection = inspect(other, changed)
  const { watch } = inspection.select(theirs.url)!
  const [{ id }] = watch.parts()!.rows
  await expect.poll(() => watch.data(id)?.preview).toBe('1 item')
  team.collection('cards').add({ title: 'two' })
  await net.settle()
  await expect.poll(() => watch.data(id)?.preview).toBe('2 items')
  const { log, caches, checkpoints, files } = inspection.sizes().rows[0].sizes!
  expect(log + caches + checkpoints + files).toBe(theirs.getSize())

  inspection.close()
  await net.settle()
  changed.mockClear()
  team.collection('cards').add({ title: 'three' })
  await net.settle()
  expect(changed).not.toHaveBeenCalled()
})

test('a workspace that starts from a checkpoint is read from storage too', async () => {
  const net = network()
  const first = net.device()
  const team = first.workspace('team')
  const plan = team.doc('plan', { text: '' })
  plan.set({ text: 'before' })
  await team.checkpoint()
  plan.change((draft) => void (draft.text += ', after'))
  await net.settle()
  const { url } = team
  const client = await net.restart(first)
  await net.settle()
  const { watch } = inspect(client).select(url)!
  await expect.poll(() => watch.parts()?.total).toBe(1)
  await expect.poll(() => watch.data(0)?.preview).toBe('{ text: "before, after" }')
  expect(watch.history().rows.map(({ type }) => type)).toContain('checkpoint')
})

test('an edit that a write rule leaves out names the part and its rule', async () => {
  const net = network()
  const ada = await founder(net)
  const bob = await colleague(net, ada)
  unchecked(bob.settings, () => bob.settings.set({ title: 'Mine' }))
  await net.settle()
  expect(inspect(ada.client).select(ada.team.url)!.watch.voids().rows).toMatchObject([
    { entry: { author: { did: bob.did } }, cause: { type: 'rule', part: 'settings', rule: 'admin' } },
  ])
})

import { randomUUID } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join as pathOf } from 'node:path'
import { NodeFSStorageAdapter } from '@automerge/automerge-repo-storage-nodefs'
import { didToPublicKey, phraseToSecret } from '@kith/auth'
import { toHex } from '@kith/log'
import { describe, expect, test } from 'vitest'
import { MemoryStorage } from '../../../src/storage/memory.js'
import { codeOf, device, join, ready, relay } from '../../support/devices.js'
import { FaultyStorage, folder, recordsIn } from '../../support/disks.js'
import { accept, granted, network, owner, person, SERVERS, spaceOf, titles } from '../../support/network.js'
import { stockServer } from '../../support/stock-server.js'

const storageOf = ({ runtime }) => runtime.records.adapter
const keysOf = async (client) => (await recordsIn(storageOf(client))).map(({ key }) => key.slice(1).join('/'))
const dump = async (client) =>
  (await recordsIn(storageOf(client)))
    .map(({ key, data }) => `${key} ${Buffer.from(data).toString('latin1')}`)
    .join('\n')
const tracesOf = (me) => [
  me.did,
  toHex(didToPublicKey(me.did), 0, 16),
  toHex(phraseToSecret(me.recoveryPhrase())),
]

/** Two tabs on a real relay, each with the same shared list. */
async function tabs() {
  const server = await relay()
  const config = {
    sync: server.url,
    storage: new FaultyStorage(),
    name: randomUUID(),
    broadcastChannel: true,
  }
  const [first, second] = [device(config), device(config)]
  const list = first.collection('x')
  list.add({ title: 'first' })
  await join(list, device({ sync: server.url }))
  const other = second.collection('x')
  await other.whenSynced()
  return {
    server,
    config,
    first,
    second,
    list,
    other,
    me: await first.identity(),
    them: await second.identity(),
  }
}

describe('localOnly', () => {
  test('lists what no server has, across restarts, until one does', async () => {
    const net = network()
    const ada = await owner(net)
    const shared = await granted(net, await owner(net), 'writer').then(({ list }) => list)
    net.cut(ada.client)
    const me = await ada.client.identity()
    const seen = []
    me.subscribe(() => seen.push(me.localOnly.length))
    const waiting = ada.client.createWorkspace()
    await waiting.grant(shared.owner, 'reader')
    ada.client.doc('never written', {})
    await net.settle()
    expect([me.localOnly, seen[0], seen.at(-1)]).toEqual([[ada.list.url, waiting.url], 1, 2])
    let client = await net.restart(ada.client)
    expect((await client.identity()).localOnly).toEqual([ada.list.url, waiting.url])
    net.heal()
    await net.settle()
    expect((await client.identity()).localOnly).toEqual([ada.list.url])

    // An edit that waits does not make it so: another device would get the space.
    net.cut(client)
    client.workspaceFromUrl(waiting.url).collection('c').add({})
    await net.settle()
    client = await net.restart(client, { backup: true })
    expect((await client.identity()).localOnly).toEqual([ada.list.url])
    net.heal()
    await net.settle()
    expect((await client.identity()).localOnly).toEqual([])
  })

  test('follows what another tab makes and shares', async () => {
    const { first, them } = await tabs()
    const made = first.createDoc({ n: 1 })
    await expect.poll(() => them.localOnly).toEqual([made.url])
    await made.inviteLink('reader')
    await expect.poll(() => them.localOnly).toEqual([])
  })
})

test('others and switchTo go between the identities of a device, in every tab', async () => {
  const { first, list, other, me, them } = await tabs()
  const [ada, stranger] = [me.did, await device().identity()]
  await me.setProfile({ name: 'Ada' })
  await me.restore(stranger.recoveryPhrase())
  expect([me.profile, me.others]).toEqual([null, [{ did: ada, profile: { name: 'Ada' } }]])
  await expect.poll(() => them.others.map(({ did }) => did)).toEqual([ada])
  expect(await codeOf(async () => me.switchTo(await device().did()))).toBe('not-found')
  expect(await codeOf(() => me.switchTo('Ada'))).toBe('invalid-value')
  await me.switchTo(` ${ada}\n`)
  expect([me.profile, me.others, titles(await ready(list))]).toEqual([
    { name: 'Ada' },
    [{ did: stranger.did, profile: null }],
    ['first'],
  ])
  await expect.poll(() => [them.did, titles(other)]).toEqual([ada, ['first']])
  expect(await (await first.restart()).did()).toBe(ada)
})

/** Ways of having something that exists nowhere else, for a writer who is offline. */
const STAKES = {
  'an edit': ({ list }) => list.add({ title: 'second' }),
  'a file': ({ list }) => list.files.add(new Blob(['abc'])),
  'a leaving': ({ list }) => list.leave(),
}

describe('signOut', () => {
  test.each(SERVERS)(
    'leaves nothing of the identity, beside a server of the kind %s, and spares the others',
    async (server) => {
      const net = network({ server })
      const ada = await owner(net)
      const earlier = await owner(net)
      const me = await earlier.client.identity()
      const kept = await keysOf(earlier.client)
      await me.restore((await net.device().identity()).recoveryPhrase())
      await me.setProfile({ name: 'Robert' })
      const [traces, phrase] = [tracesOf(me), me.recoveryPhrase()]
      const list = await accept(earlier.client, await ada.list.inviteLink('writer'))
      await list.whenReady()
      // Not yet confirmed, but about to be.
      list.add({ title: 'milk', photo: await list.files.add(new Blob(['abc'])) })
      await me.signOut()
      await net.advance('1m')
      for (const trace of [...traces, 'Robert', 'milk'])
        expect(await dump(earlier.client)).not.toContain(trace)
      expect(await keysOf(earlier.client)).toEqual(expect.arrayContaining(kept))
      expect([me.documents, me.profile, me.others.map(({ did }) => did), me.did === earlier.did]).toEqual([
        [],
        null,
        [earlier.did],
        false,
      ])
      expect([list.items, list.members, list.status.state, list.status.errorCode]).toEqual([
        [],
        [],
        'failed',
        'not-found',
      ])

      await me.restore(phrase)
      list.retry()
      await net.settle()
      expect([titles(list), me.profile]).toEqual([['first', 'milk'], { name: 'Robert' }])
    },
  )

  test('leaves no file with the identity in it on a disk', async () => {
    const [path, { url }] = [folder(), await relay()]
    const client = device({ sync: url, backup: true, storage: new NodeFSStorageAdapter(path) })
    const me = await client.identity()
    const traces = tracesOf(me)
    const list = client.collection('x')
    for (let count = 0; count < 50; count++) list.add({ title: 'milk' })
    await me.signOut()
    expect((await ready(list)).items).toEqual([])
    await client.close()
    const all = readdirSync(path, { recursive: true, withFileTypes: true })
    const files = all
      .filter((one) => one.isFile())
      .map((one) => readFileSync(pathOf(one.parentPath, one.name), 'latin1'))
    expect(files).toHaveLength(2)
    for (const trace of traces) expect([...files, ...all.map(({ name }) => name)].join()).not.toContain(trace)
  })

  test.each(Object.keys(STAKES))(
    'refuses while %s waits, even in a space that is closed, and not once it has left',
    async (stake) => {
      const net = network()
      const bob = await granted(net, await owner(net), 'writer')
      net.cut(bob.client)
      await STAKES[stake](bob)
      expect(await codeOf(async () => (await bob.client.identity()).signOut())).toBe('unsynced')
      const client = await net.restart(bob.client)
      const me = await client.identity()
      expect([await codeOf(() => me.signOut()), me.did]).toEqual(['unsynced', bob.did])
      net.heal()
      await me.signOut()
      expect(await keysOf(client)).toHaveLength(2)
    },
  )

  test('refuses for a private space, a private copy, an acceptance and a write that waits; discard gives them up', async () => {
    const net = network()
    const ada = await owner(net)
    const link = await ada.list.inviteLink('writer')
    const [removed, guest, waiter] = [await granted(net, ada, 'writer'), net.device(), net.device()]
    net.cut(removed.client, guest, waiter)
    removed.list.add({ title: 'late' })
    await guest.acceptInvite(link)
    const waiting = waiter.collectionFromUrl(ada.list.url)
    waiting.add({ title: 'queued' })
    await ada.list.revokeGrant(removed.did)
    await net.settle()
    net.heal(removed.client)
    await net.settle()
    for (const client of [(await owner(net)).client, removed.client, guest, waiter]) {
      const me = await client.identity()
      await expect(me.signOut()).rejects.toMatchObject({
        code: 'unsynced',
        message: expect.stringContaining('discard'),
      })
      await me.signOut({ discard: true })
      await net.settle()
      expect(await keysOf(client)).toHaveLength(2)
    }
  })

  test('refuses for a private copy that its own wait brings about', async () => {
    const net = network()
    const ada = await owner(net)
    const bob = await granted(net, ada, 'writer')
    net.cut(bob.client)
    bob.list.add({ title: 'late' })
    await ada.list.revokeGrant(bob.did)
    const client = await net.restart(bob.client)
    await net.settle()
    net.heal()
    expect(await codeOf(async () => (await client.identity()).signOut())).toBe('unsynced')
  })

  test('waits for a file that is being added', async () => {
    const net = network()
    const ada = await owner(net, { backup: true })
    const adding = ada.list.files.add(new Blob([new Uint8Array(3e6)]))
    await Promise.all([adding, (await ada.client.identity()).signOut()])
  })

  test('leaves no trail of unused identities', async () => {
    const client = network().device({ backup: true })
    const me = await client.identity()
    const phrase = me.recoveryPhrase()
    await me.signOut()
    await me.restore(phrase)
    await me.signOut()
    const used = me.did
    await client.createDoc({ n: 1 }).flush()
    await me.restore(phrase)
    expect(me.others.map(({ did }) => did)).toEqual([used])
  })

  test.each([false, true])(
    'is followed by a tab that heard nothing of it, which keeps an edit of its own: %s',
    async (edits) => {
      const { first, second, other, me, them } = await tabs()
      const [before, traces] = [me.did, tracesOf(me)]
      second.runtime.tabs.disconnect()
      await me.signOut()
      second.disconnect()
      if (edits) other.add({ title: 'late' })
      first.runtime.tabs.announceIdentity()
      await expect.poll(() => them.did).toBe(me.did)
      await second.identity()
      expect(them.others.map(({ did }) => did)).toEqual(edits ? [before] : [])
      if (!edits) for (const trace of traces) expect(await dump(first)).not.toContain(trace)
      if (!edits) return
      await them.switchTo(before)
      second.connect()
      await expect.poll(() => titles(other)).toEqual(['first', 'late'])
    },
  )

  test('works offline once all is confirmed, and after a private space has been deleted', async () => {
    const net = network()
    const bob = await granted(net, await owner(net), 'writer')
    const gone = bob.client.createDoc({ n: 1 })
    await gone.delete()
    net.cut(bob.client)
    await (await bob.client.identity()).signOut()
    expect(await keysOf(bob.client)).toHaveLength(2)
  })

  test('stays signed in, and says so, if storage will not erase', async () => {
    const net = network()
    const storage = new MemoryStorage()
    const ada = await owner(net, { storage, backup: true })
    const me = await ada.client.identity()
    storage.removeRange = () => Promise.reject(new Error('locked'))
    expect([await codeOf(() => me.signOut()), me.did, me.others]).toEqual(['storage', ada.did, []])
    expect(titles(await ready(ada.list))).toEqual(['first'])
  })

  test('is followed by the other tabs, which write nothing more', async () => {
    const { first, second, other, me, them } = await tabs()
    const traces = tracesOf(me)
    other.add({ title: 'second' })
    await me.signOut()
    for (const trace of traces) expect(await dump(first)).not.toContain(trace)
    await expect.poll(() => [them.did, other.status.ready, other.items]).toEqual([me.did, true, []])
    await second.close()
    expect(await keysOf(first)).toHaveLength(2)
  })

  test('is refused for an edit that only the memory of another tab has, which then carries on', async () => {
    const { config, second, me, them } = await tabs()
    const before = me.did
    config.storage.fault = (call) => call === 'write' && new Error('full')
    const unsaved = second.createDoc({ n: 1 })
    await codeOf(() => unsaved.flush())
    expect([await codeOf(() => me.signOut()), them.did, unsaved.data]).toEqual(['unsynced', before, { n: 1 }])
    config.storage.fault = () => null
    await me.signOut({ discard: true })
    await expect.poll(() => [them.did, unsaved.data]).toEqual([me.did, undefined])
    expect(await keysOf(second)).toHaveLength(2)
  })
})

describe('forget', () => {
  test.each([false, true])(
    'erases one space with its files, and opening it again fetches it; own: %s',
    async (isOwn) => {
      const net = network()
      const ada = await person(net, (client) => client.collection('x'))
      ada.list.add({ title: 'first' })
      const bob = await granted(net, ada, 'writer')
      const { client, list } = isOwn ? ada : bob
      const other = client.doc('other', {})
      other.set({ text: 'stays' })
      const photo = await list.files.add(new Blob(['abc']))
      list.add({ title: 'milk', photo })
      await list.forget()
      await net.advance('1m')
      const { id } = spaceOf(list)
      expect(
        (await keysOf(client)).filter((key) => key.includes(id) || /chunks|file-users/.test(key)),
      ).toEqual([])
      expect(await dump(client)).not.toContain('milk')
      expect([list.items, list.status.state, list.url, other.data.text]).toEqual([
        [],
        'failed',
        ada.list.url,
        'stays',
      ])
      expect(await codeOf(() => list.add({}))).toBe('not-found')
      await (await client.identity()).setProfile({ name: 'Someone' })
      const next = await net.restart(client)
      await net.settle()
      expect(await dump(next)).not.toContain(id)

      // An edit that is made before it has come back does not keep it away.
      net.cut(next)
      const open = (client) => (isOwn ? client.collection('x') : client.collectionFromUrl(list.url))
      if (isOwn) open(next).add({ title: 'offline' })
      await net.settle()
      const last = await net.restart(next)
      const again = open(last)
      net.heal()
      await net.settle()
      expect(titles(again)).toEqual(['first', 'milk', ...(isOwn ? ['offline'] : [])])
      expect(await (await again.files.get(photo)).text()).toBe('abc')
    },
  )

  test.each(Object.keys(STAKES))('refuses while %s waits, and changes nothing', async (stake) => {
    const net = network()
    const bob = await granted(net, await owner(net), 'writer')
    net.cut(bob.client)
    await STAKES[stake](bob)
    await net.settle()
    const { status } = bob.list
    expect([await codeOf(() => bob.list.forget()), bob.list.status]).toEqual(['unsynced', status])
    net.heal()
    await bob.list.forget()
  })

  test('with discard takes a private space off the lists, and its backup brings it back', async () => {
    const net = network()
    const { client, list } = await owner(net)
    const [me, backup] = [await client.identity(), await list.export()]
    expect(await codeOf(() => list.forget())).toBe('unsynced')
    await list.forget({ discard: true })
    await net.settle()
    expect([me.documents, me.localOnly]).toEqual([[], []])
    expect(client.importDoc(backup)).toBe(list.url)
    client.collectionFromUrl(list.url)
    await net.settle()
    expect([titles(list), me.localOnly]).toEqual([['first'], [list.url]])
  })

  test('of a part erases its whole workspace', async () => {
    const net = network()
    const client = net.device({ backup: true })
    const team = client.workspace('team')
    const [cards, notes] = [team.collection('cards'), team.doc('notes', {})]
    cards.add({ title: 'milk' })
    notes.set({ text: 'eggs' })
    await cards.forget()
    await net.advance('1m')
    expect([cards.items, notes.data.text, team.parts, notes.status.state]).toEqual([
      [],
      undefined,
      [],
      'failed',
    ])
    expect(await dump(client)).not.toMatch(/milk|eggs/)
    team.retry()
    await net.settle()
    expect([titles(cards), notes.data.text]).toEqual([['milk'], 'eggs'])
  })

  test('refuses for a file from another space that no server has', async () => {
    const client = device({ sync: (await stockServer()).url })
    const [draft, list] = [client.createCollection(), client.collection('x')]
    await list.inviteLink('reader')
    list.add({ photo: await draft.files.add(new Blob(['abc'])) })
    await list.flush()
    await draft.delete()
    expect(await codeOf(() => list.forget())).toBe('unsynced')
  })

  test('of a deleted space leaves its name with the next', async () => {
    const net = network()
    const ada = await person(net, (client) => client.collection('x'))
    ada.list.add({ title: 'old' })
    await ada.list.delete()
    ada.client.collection('x').add({ title: 'new' })
    await net.settle()
    await ada.list.forget()
    expect(titles(await ready((await net.restart(ada.client)).collection('x')))).toEqual(['new'])
  })

  test("with discard leaves listed what the person's other device has", async () => {
    const net = network()
    const ada = await person(net, (client) => client.collection('x'), { backup: true })
    ada.list.add({ title: 'first' })
    await net.settle()
    const me = await ada.client.identity()
    const phone = net.device({ backup: true, recoveryPhrase: me.recoveryPhrase() })
    await net.settle()
    net.cut(phone)
    const list = await ready(phone.collection('x'))
    list.add({ title: 'given up' })
    await list.forget({ discard: true })
    net.heal()
    await net.settle()
    expect([me.documents.length, (await phone.identity()).localOnly]).toEqual([1, []])
  })

  test.each(['forget', 'signOut'])('%s makes room in storage that is full', async (call) => {
    const net = network()
    const storage = new FaultyStorage()
    const ada = await owner(net, { storage, backup: true })
    await net.advance('5s')
    const removeRange = storage.removeRange.bind(storage)
    storage.fault = (call) => call === 'write' && Object.assign(new Error(), { code: 'ENOSPC' })
    storage.removeRange = (key) => ((storage.fault = () => null), removeRange(key))
    await (call === 'forget' ? ada.list.forget() : (await ada.client.identity()).signOut())
    expect(await dump(ada.client)).not.toContain(spaceOf(ada.list).id)
  })

  test('is followed by the other tabs', async () => {
    const { first, second, list, other } = await tabs()
    other.add({ title: 'second' })
    await list.forget()
    await expect.poll(() => [other.items, other.status.state]).toEqual([[], 'failed'])
    expect(await dump(first)).not.toContain(spaceOf(list).id)
    await second.collection('x').whenSynced()
    expect(titles(other)).toEqual(['first', 'second'])
  })

  test('erases a plain Automerge document once a server has it', async () => {
    const server = await stockServer()
    const client = device({ sync: server.url })
    const { url } = server.repo.create({ n: 1 })
    const doc = await ready(client.docFromUrl(url))
    client.disconnect()
    doc.set({ n: 2 })
    expect(await codeOf(() => doc.forget())).toBe('unsynced')
    client.connect()
    await doc.whenSynced()
    await doc.forget()
    expect(await dump(client)).not.toContain('plain')
    expect((await ready(client.docFromUrl(url))).data).toEqual({ n: 2 })
  })
})

import * as A from '@automerge/automerge'
import { describe, expect, it } from 'vitest'
import { createClient, inspectBackup, query } from '../../../src/index.js'
import { codeOf, device, join, ready, relay } from '../../support/devices.js'
import { network, spaceOf, titles } from '../../support/network.js'
import { stockServer } from '../../support/stock-server.js'
import { colleague, forge, founder, member, reopened } from '../../support/team.js'
import { thrown } from '../../support/thrown.js'

const names = (team) => team.parts.map(({ name }) => name)
const storedKeys = async ({ storage }) => (await storage.loadRange([])).map(({ key }) => key.join('/'))

describe('a workspace', () => {
  it('has one link, one list of members and one removal for all its parts, whoever made them', async () => {
    const net = network()
    const a = await founder(net)
    a.cards.add({ title: 'first' })
    const link = await a.cards.inviteLink('writer')
    await net.settle()
    const b = await member(net, async (client) => {
      const offer = await client.acceptInvite(link)
      expect(offer).toMatchObject({ kind: 'workspace', docUrl: a.team.url })
      return client.workspaceFromUrl(offer.docUrl)
    })
    const board = b.team.collection('their board')
    board.add({ title: 'theirs' })
    await net.settle()
    expect(a.team.parts).toEqual([
      { name: 'cards', kind: 'collection', write: 'writer' },
      { name: 'their board', kind: 'collection', write: 'writer' },
    ])
    expect([a.settings.grants, a.cards.url, b.cards.owner]).toEqual([a.team.grants, a.team.url, a.did])
    const me = await b.client.identity()
    expect([me.workspaces, me.documents, me.accessTokens[0].kind]).toEqual([
      [{ url: a.team.url, kind: 'workspace', role: 'writer' }],
      [],
      'workspace',
    ])

    net.cut(b.client)
    board.add({ title: 'too late' })
    await a.team.revokeGrant(b.did)
    const mine = a.team.collection('their board')
    mine.add({ title: 'secret' })
    await net.settle()
    net.heal()
    await net.settle()
    expect([
      titles(mine),
      board.status.state,
      b.cards.status.state,
      me.workspaces.map(({ url }) => url),
    ]).toEqual([['secret', 'theirs'], 'denied', 'denied', [board.privateCopy]])
    expect(titles(board)).not.toContain('secret')
    const copy = b.client.workspaceFromUrl(board.privateCopy)
    expect(titles(await ready(copy.collection('their board')))).toEqual(['theirs', 'too late'])
    expect(names(copy)).toEqual(['cards', 'their board'])
  })

  it('is found by its name after a restart, with the writes that were made before it had loaded', async () => {
    let client = device()
    const write = (team, n) => {
      team.collection('a').add({ title: `${n}` })
      const doc = team.doc('b', { all: [] })
      doc.change((data) => data.all.push(n))
      doc.close()
    }
    write(client.workspace('home'), 1)
    client = await client.restart()
    const team = client.workspace('home')
    write(team, 2)
    await team.flush()
    expect([titles(await ready(team.collection('a'))), (await ready(team.doc('b', {}))).data]).toEqual([
      ['1', '2'],
      { all: [1, 2] },
    ])
    expect((await ready(client.workspace('other'))).parts).toEqual([])
  })

  it('builds only the parts that are opened, shows one from its cache before the log is read, and catches it up', async () => {
    const net = network()
    const a = await founder(net)
    for (const n of [1, 2]) {
      for (const name of ['one', 'two']) a.team.collection(name).add({ title: `${name} ${n}` })
      await net.advance('1 min')
    }
    const b = await colleague(net, a)
    const { url } = a.team
    let client = await net.restart(a.client)
    client.workspaceFromUrl(url)
    b.team.collection('one').add({ title: 'one 3' })
    await net.settle()
    client = await net.restart(client)
    const team = client.workspaceFromUrl(url)
    const one = team.collection('one')
    const seen = []
    one.subscribe((items) => items.length > 0 && seen.push([items.length, spaceOf(team).life.loaded]))
    await net.settle()
    expect([seen[0], titles(one)]).toEqual([
      [2, false],
      ['one 1', 'one 2', 'one 3'],
    ])
    expect(team.opening.bench.parts.all.map(({ part }) => part.name)).toEqual(['one'])
    const two = team.collection('two')
    b.team.collection('two').put('late', { title: 'later' })
    two.update(two.put('x', { title: 'at once' }), (item) => (item.title += '!'))
    expect(titles(two)).toEqual(['at once!', 'two 1', 'two 2'])
    await net.settle()
    expect(titles(two)).toHaveLength(4)
    one.close()
    await net.settle()
    expect(team.opening.bench.parts.all.map(({ part }) => part.name)).toEqual(['two'])
  })

  it("undoes the last edit of any part, and a part its own, even after the part's object was closed", async () => {
    const { team, cards, settings } = await founder(network())
    cards.add({ title: 'a' })
    settings.change((data) => (data.title = 'b'))
    const other = team.collection('other')
    other.add({ title: 'c' })
    other.close()
    await team.flush()
    cards.undo()
    expect([cards.items, cards.canUndo, cards.canRedo, settings.canRedo, team.canUndo]).toEqual([
      [],
      false,
      true,
      false,
      true,
    ])
    team.undo()
    team.undo()
    expect([team.collection('other').items, settings.data, team.canUndo]).toEqual([[], { title: '' }, false])
  })

  it('has history with authors, forks, handles and queries over its parts', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a)
    const [mine, theirs] = [a, b].map(({ team }) => team.doc('plan', { steps: [] }))
    mine.change((data) => data.steps.push('a'))
    theirs.handle.change((data) => data.steps.push('b'))
    await net.settle()
    expect(
      mine
        .history()
        .map(({ author }) => author)
        .sort(),
    ).toEqual([a.did, b.did].sort())
    expect(mine.handle.url).not.toBe(a.settings.handle.url)
    const fork = await mine.fork()
    fork.change((data) => data.steps.push('c'))
    expect(await codeOf(() => a.settings.merge(fork))).toBe('invalid-value')
    await mine.merge(fork)
    expect(mine.handle.doc().steps.toSorted()).toEqual(['a', 'b', 'c'])
    const all = query([a.cards, a.archive]).search('caf')
    b.archive.add({ title: 'Café' })
    await net.settle()
    expect(all.sourceOf(all.items[0])).toBe(a.archive)
  })

  it('has presence and broadcasts, from any of its parts', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a, 'reader')
    const [here, heard] = [a.team.presence({}), []]
    a.cards.onMessage((message, from) => heard.push([message, from]))
    b.comments.presence({ at: 'comments' })
    await net.advance(1)
    b.team.broadcast('hi')
    await net.advance(1)
    expect([here.peers.map(({ did, state }) => [did, state]), heard]).toEqual([
      [[b.did, { at: 'comments' }]],
      [['hi', b.did]],
    ])
  })

  it('carries files through a relay, and goes into a backup with them', async () => {
    const { url: sync } = await relay()
    const [owner, guest, stranger] = [device({ sync }), device({ sync }), device()]
    const team = owner.createWorkspace()
    const cards = team.collection('cards')
    cards.put('x', { file: await cards.files.add(new Blob(['bytes'])) })
    const theirs = await join(team, guest)
    const id = theirs.collection('notes', { write: 'author' }).add({ text: 'mine' })
    theirs.doc('plan', { a: 1 }).change((data) => data.a++)
    const backup = await theirs.export()
    expect(inspectBackup(backup)).toMatchObject({ kind: 'workspace', url: team.url, files: 1, valid: true })
    await stranger.identity()
    const copy = await ready(stranger.workspaceFromUrl(stranger.importDoc(backup)))
    expect([copy.url === team.url, copy.parts]).toEqual([false, theirs.parts])
    expect(await (await copy.files.get(copy.collection('cards').get('x').file)).text()).toBe('bytes')
    expect([copy.collection('notes', { write: 'author' }).authorOf(id), copy.doc('plan', {}).data]).toEqual([
      await guest.did(),
      { a: 2 },
    ])
    const again = device({ recoveryPhrase: (await guest.identity()).recoveryPhrase() })
    await again.identity()
    expect((await ready(again.workspaceFromUrl(again.importDoc(backup)))).url).toBe(team.url)
  })

  it('syncs through a stock server, and between tabs', async () => {
    const { url: sync } = await stockServer()
    const owner = device({ sync, broadcastChannel: true, name: 'workspace tabs' })
    const team = owner.workspace('team')
    team.collection('cards').add({ title: 'first' })
    const theirs = await join(team, device({ sync }))
    const tab = device({ storage: owner.storage, broadcastChannel: true, name: 'workspace tabs' })
    const cards = await ready(tab.workspace('team').collection('cards'))
    theirs.collection('cards').add({ title: 'theirs' })
    cards.add({ title: 'tab' })
    const far = theirs.collection('cards')
    await expect.poll(() => [titles(cards), titles(far)]).toEqual(Array(2).fill(['first', 'tab', 'theirs']))
  })

  it('is empty and inert under server rendering', async () => {
    const client = createClient({ ssr: true })
    for (const team of [client.workspace('a'), client.createWorkspace()]) {
      const [cards, doc] = [team.collection('c', { write: 'author' }), team.doc('d', { a: 1 })]
      team.transaction(() => cards.put('x', {}))
      await Promise.all([cards.whenReady(), doc.flush()])
      expect([team.parts, cards.items, doc.data, cards.status.state, cards.canEdit('x')]).toEqual([
        [],
        [],
        { a: 1 },
        'loading',
        false,
      ])
      expect(await codeOf(() => team.adopt('n', doc))).toBe('not-initialized')
    }
  })

  it('takes its caches with it when it is deleted', async () => {
    let client = device()
    client.workspace('gone').collection('cards').add({ title: 'x' })
    client = await client.restart()
    expect((await storedKeys(client)).filter((key) => key.includes('/parts/'))).toHaveLength(1)
    await client.workspace('gone').delete()
    await expect
      .poll(async () => (await storedKeys(client)).filter((key) => key.includes('/parts/')))
      .toEqual([])
  })

  it('holds a flood back, even in a part that is not open, until its writer is removed', async () => {
    const net = network()
    const a = await founder(net, { maxOperations: 500 })
    const b = await colleague(net, a)
    b.team.doc('text', { text: '' }).change((data) => (data.text = 'x'.repeat(1000)))
    await net.settle()
    expect([a.cards.status.state, a.cards.status.errorCode, await codeOf(() => a.cards.add({}))]).toEqual([
      'failed',
      'too-large',
      'too-large',
    ])
    await a.team.revokeGrant(b.did)
    await net.settle()
    const mine = a.team.doc('text', { text: '' })
    expect([mine.status.state, mine.data]).toEqual(['ready', { text: '' }])
  })

  it('reports a payload that names no part rightly, and shows the rest', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a)
    for (const label of [
      'cards',
      '00 collection writer cards',
      '0 doc author x',
      `0 doc writer ${'x'.repeat(257)}`,
    ])
      forge(b, { sections: { [label]: [['add', 'x', 'a0', {}]] } })
    b.cards.add({ title: 'fine' })
    await net.settle()
    expect([names(a.team), titles(a.cards), a.team.status.errorCode]).toEqual([
      ['cards'],
      ['fine'],
      'invalid-value',
    ])
  })
})

describe('bad input', () => {
  it.each([
    [(team) => team.collection(''), '1 to 256'],
    [(team) => team.collection('x'.repeat(257)), '1 to 256'],
    [(team) => team.doc(undefined, {}), '1 to 256'],
    [(team) => team.collection(team.url), 'adopt()'],
    [(team) => team.collection('x', { write: 'owner' }), "'writer', 'author' or 'admin'"],
    [(team) => team.doc('x', {}, { write: 'author' }), "A document takes 'writer' or 'admin'"],
    [(team) => team.doc('x', []), 'plain object'],
    [(team) => team.doc('cards', {}), 'Open it with collection("cards")'],
    [(team) => team.collection('comments'), `collection("comments", { write: 'author' })`],
    [(_, client) => client.collection('x', { write: 'admin' }), "Only a workspace's parts"],
  ])('is refused with the fix: %s', async (open, fix) => {
    const { team, client } = await founder(network())
    const error = thrown(() => open(team, client))
    expect([error.code, team.parts]).toEqual(['invalid-value', []])
    expect(error.message).toContain(fix)
  })

  it('takes a rule in any case', async () => {
    const { team } = await founder(network())
    team.collection('x', { write: ' Admin\n' }).add({})
    expect(team.parts).toEqual([{ name: 'x', kind: 'collection', write: 'admin' }])
  })

  it('fails a part that the log has as another kind or rule, and a URL of another kind', async () => {
    const net = network()
    const a = await founder(net)
    a.team.collection('tasks').add({})
    const b = await colleague(net, a, 'admin')
    const wrong = [b.team.doc('tasks', {}), b.team.collection('tasks', { write: 'admin' })]
    for (const part of wrong) {
      expect(part.status).toMatchObject({
        state: 'failed',
        errorCode: 'invalid-value',
        error: expect.stringMatching(/collection\("tasks"\)/),
      })
      expect([await codeOf(() => part.whenReady()), part.canWrite]).toEqual(['invalid-value', false])
    }
    expect([thrown(() => wrong[0].set({ a: 1 })).code, thrown(() => wrong[1].add({})).code]).toEqual([
      'invalid-value',
      'invalid-value',
    ])
    expect([b.team.parts, b.team.collection('tasks').items.length]).toEqual([a.team.parts, 1])
    await expect(b.client.collectionFromUrl(a.team.url).whenReady()).rejects.toThrow('workspaceFromUrl()')
    await expect(
      a.client
        .workspaceFromUrl((await ready(a.client.createDoc({}))).url)
        .collection('x')
        .whenReady(),
    ).rejects.toThrow('docFromUrl()')
  })
})

describe("a part's deletion", () => {
  it('ends that part alone, for everyone, and frees its name for any kind', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a)
    a.cards.add({ title: 'old' })
    a.archive.add({ title: 'stays' })
    await net.advance('1 min')
    await b.cards.delete()
    await b.cards.whenSynced()
    await net.settle()
    expect([a.cards.status.state, a.cards.items, names(a.team), a.team.status.state]).toEqual([
      'deleted',
      [],
      ['archive'],
      'ready',
    ])
    expect([await codeOf(() => a.cards.add({})), a.cards.canWrite, a.team.privateCopy]).toEqual([
      'deleted',
      false,
      null,
    ])
    a.team.collection('cards').add({ title: 'new' })
    const again = await reopened(net, b)
    expect([titles(again.cards), titles(again.archive), a.cards.items]).toEqual([['new'], ['stays'], []])
    await again.archive.delete()
    again.team.doc('archive', {}).set({ a: 1 })
    await net.settle()
    expect(a.team.parts[0]).toEqual({ name: 'archive', kind: 'doc', write: 'writer' })
  })

  it('leaves a private copy to whoever edited the part unseen', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a)
    a.cards.add({ title: 'old' })
    await net.settle()
    net.cut(b.client)
    b.cards.add({ title: 'unseen' })
    await a.cards.delete()
    net.heal()
    await net.settle()
    expect([a.team.parts, b.team.parts, a.team.privateCopy]).toEqual([[], [], null])
    expect(titles(await ready(b.client.workspaceFromUrl(b.team.privateCopy).collection('cards')))).toEqual([
      'old',
      'unseen',
    ])
  })

  it('is taken back with the access of whoever made it', async () => {
    const net = network()
    const a = await founder(net)
    const [b, c] = [await colleague(net, a), await colleague(net, a)]
    a.cards.add({ title: 'kept' })
    await net.settle()
    net.cut(a.client)
    await a.team.revokeGrant(b.did)
    await b.cards.delete()
    await net.settle()
    expect(c.cards.status.state).toBe('deleted')
    const again = c.team.collection('cards')
    net.heal()
    await net.settle()
    expect([c.cards.status.state, titles(c.cards)]).toEqual(['ready', ['kept']])
    c.cards.add({ title: 'old object' })
    again.add({ title: 'new object' })
    await net.advance('1 min')
    for (const list of [again, c.cards, a.cards, (await reopened(net, c)).cards])
      expect(titles(list)).toEqual(['kept', 'new object', 'old object'])
  })

  it('keeps an edit that was made while the deletion waited behind a backlog', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a)
    a.cards.add({ title: 'old' })
    await net.settle()
    const { content } = a.team.opening.bench
    content.work = () => {}
    await b.cards.delete()
    await expect.poll(() => content.waiting).toBe(1)
    a.cards.add({ title: 'typed' })
    delete content.work
    await net.settle()
    expect(titles(await ready(a.client.workspaceFromUrl(a.team.privateCopy).collection('cards')))).toEqual([
      'old',
      'typed',
    ])
  })

  it('takes a transaction that wrote to it out of undo whole', async () => {
    const { team, cards, archive } = await founder(network())
    const id = archive.add({ title: 'card' })
    team.transaction(() => (cards.put(id, archive.get(id)), archive.remove(id)))
    await archive.delete()
    expect([team.canUndo, titles(cards)]).toEqual([false, ['card']])
  })
})

describe('adopt', () => {
  it('copies a collection in with ids, order, formatting and files that only the relay had', async () => {
    const { url: sync } = await relay()
    const [first, second, third] = [device({ sync }), device({ sync }), device({ sync })]
    const list = await ready(first.createCollection())
    const id = list.add({ title: 'bold', file: await list.files.add(new Blob(['bytes'])) })
    list.move(list.put('own id', { title: 'second' }), { before: id })
    list.update(id, (item) => A.mark(item, ['title'], { start: 0, end: 4 }, 'bold', true))
    const theirs = await join(list, second, 'reader')
    const team = second.createWorkspace()
    await team.adopt('groceries', theirs)
    const far = await ready((await join(team, third)).collection('groceries'))
    expect(far.items).toEqual(list.items)
    expect(A.marks(far.doc(id).handle.doc(), ['title'])).toMatchObject([{ name: 'bold', end: 4 }])
    expect([await (await far.files.get(far.get(id).file)).text(), team.canUndo]).toEqual(['bytes', false])
  })

  it('copies a document or a part, under any rule, and gives one copy if two devices do it', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a, 'admin')
    const id = b.cards.add({ title: 'theirs', tags: [] })
    await net.settle()
    net.cut(a.client, b.client)
    for (const { team, cards, did } of [a, b]) {
      await team.adopt('owned', cards, { write: 'author' })
      const owned = team.collection('owned', { write: 'author' })
      owned.update(owned.items[0].id, (card) => card.tags.push(did))
    }
    for (const { team, client, did } of [a, b]) {
      await team.adopt('rules', client.createDoc({ by: [] }), { write: 'admin' })
      team.doc('rules', { by: ['default'] }, { write: 'admin' }).change((data) => data.by.push(did))
    }
    net.heal()
    await net.settle()
    const owned = a.team.collection('owned', { write: 'author' })
    const [card] = owned.items
    expect([owned.items.length, card.id.endsWith(id), card.tags.length, owned.authorOf(card.id)]).toEqual([
      1,
      true,
      2,
      b.did,
    ])
    expect((await ready(b.team.doc('rules', {}, { write: 'admin' }))).data.by.toSorted()).toEqual(
      [a.did, b.did].sort(),
    )
  })

  it('refuses a part that holds data, a rule that forbids it, a missing file, and what is no data', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a)
    const ref = { id: 'a'.repeat(64), key: 'b'.repeat(64), size: 1, type: '', name: '' }
    a.cards.add({ title: 'x' })
    a.archive.add({ ref })
    await net.settle()
    const calls = [
      ['cards', b.cards],
      ['cards', b.settings],
      ['x', b.cards, { write: 'admin' }],
      ['x', b.archive],
      ['x', []],
      ['x', a.cards],
    ]
    const codes = []
    for (const call of calls) codes.push(await codeOf(() => b.team.adopt(...call)))
    expect(codes).toEqual([
      'invalid-value',
      'invalid-value',
      'forbidden',
      'not-found',
      'invalid-value',
      'invalid-value',
    ])
    expect(names(b.team)).toEqual(['archive', 'cards'])
  })
})

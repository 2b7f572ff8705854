import { describe, expect, it } from 'vitest'
import { scopeFor } from '../../../src/data/workspace/part.js'
import { codeOf } from '../../support/devices.js'
import { network, SERVERS, spaceOf, titles } from '../../support/network.js'
import { colleague, forge, founder, member, reopened, unchecked } from '../../support/team.js'
import { thrown } from '../../support/thrown.js'

const COMMENTS = '0 collection author comments'
const texts = ({ comments }) => comments.items.map(({ text }) => text).sort()

async function crew(server) {
  const net = network({ server })
  const owner = await founder(net)
  const [admin, ann, bob] = [
    await colleague(net, owner, 'admin'),
    await colleague(net, owner),
    await colleague(net, owner),
  ]
  owner.settings.change((data) => (data.title = 'Ours'))
  const id = ann.comments.add({ text: 'by ann' })
  await net.settle()
  /** What honest devices show: one that was there, one that restarts from its caches, and a new one. */
  async function agreed(look) {
    await net.settle()
    const all = [
      owner,
      (crowd.ann = await reopened(net, crowd.ann)),
      await colleague(net, owner, 'reader'),
    ].map(look)
    for (const one of all) expect(one).toEqual(all[0])
    return all[0]
  }
  const crowd = { net, owner, admin, ann, bob, id, agreed }
  return crowd
}

describe('an honest client', () => {
  it("lets authors and admins change an item under 'author', and nobody else", async () => {
    const { admin, ann, bob, id, agreed, net } = await crew('relay')
    const own = bob.comments.add({ text: 'by bob' })
    expect(
      [ann, admin, bob].map(({ comments }) => [
        comments.canEdit(id),
        comments.doc(id).canWrite,
        comments.authorOf(id),
      ]),
    ).toEqual([
      [true, true, ann.did],
      [true, true, ann.did],
      [false, false, ann.did],
    ])
    const { comments } = bob
    const writes = [
      () => comments.update(id, (one) => (one.text = 'x')),
      () => comments.put(id, { text: 'x' }),
      () => comments.put(`${scopeFor(ann.did)}new`, { text: 'x' }),
      () => comments.remove(id),
      () => comments.move(id, { after: own }),
      () => comments.doc(id).set({ text: 'x' }),
      () => comments.doc(id).handle.change((one) => (one.text = 'x')),
      () => comments.delete(),
    ]
    for (const write of writes) expect(await codeOf(write)).toBe('forbidden')
    comments.move(own, { before: id })
    admin.comments.update(id, (one) => (one.text += ', moderated'))
    await net.settle()
    expect(await agreed((who) => who.comments.items.map(({ text }) => text))).toEqual([
      'by bob',
      'by ann, moderated',
    ])
    admin.comments.remove(id)
    await net.settle()
    expect(await codeOf(() => comments.restore(id))).toBe('forbidden')
  })

  it('finds an item by the id that it was given while the identity was loading, on any device', async () => {
    const { net, owner, ann, bob } = await crew('relay')
    const comments = (await net.restart(ann.client))
      .workspaceFromUrl(owner.team.url)
      .collection('comments', { write: 'author' })
    const id = comments.add({ text: 'early' })
    const item = comments.doc(id)
    await net.settle()
    expect([item.data.text, item.id, bob.comments.authorOf(id), bob.comments.canEdit(id)]).toEqual([
      'early',
      bob.comments.get(id).id,
      ann.did,
      false,
    ])
  })

  it('keeps the same id of two authors apart', async () => {
    const { ann, bob, agreed } = await crew('relay')
    const ids = [ann, bob].map(({ comments, did }) => comments.put('vote', { text: did }))
    bob.comments.update('vote', (one) => (one.text = 'changed'))
    expect([bob.comments.get('vote').id, bob.comments.canEdit('vote')]).toEqual([ids[1], true])
    expect(await agreed(({ comments }) => ids.map((id) => comments.get(id).text))).toEqual([
      ann.did,
      'changed',
    ])
  })

  it("refuses a put that would make an item in someone else's name, and names the way", async () => {
    const { net, admin, bob, id } = await crew('relay')
    const likes = [admin, bob].map(({ team }) => team.collection('likes', { write: 'author' }))
    for (const own of likes) {
      expect(() => own.put(id, {})).toThrow(/put a word first/)
      own.put(`on:${id}`, {})
    }
    admin.comments.put(id, { text: 'moderated' })
    await net.settle()
    expect(likes[0].items.map((like) => likes[0].authorOf(like.id)).sort()).toEqual(
      [admin.did, bob.did].sort(),
    )
    expect(texts(bob)).toEqual(['moderated'])
  })

  it("lets only admins write under 'admin', and no reader anywhere", async () => {
    const { net, owner, admin, bob, id } = await crew('relay')
    const reader = await colleague(net, owner, 'reader')
    expect(
      [admin, bob, reader].map((who) => [
        who.settings.canWrite,
        who.comments.canWrite,
        who.cards.canEdit('x'),
      ]),
    ).toEqual([
      [true, true, true],
      [false, true, true],
      [false, false, false],
    ])
    expect(thrown(() => bob.settings.set({ title: 'x' }))).toMatchObject({
      code: 'forbidden',
      message: expect.stringMatching(/Only an admin/),
    })
    for (const write of [
      () => bob.settings.delete(),
      () => reader.cards.add({}),
      () => reader.cards.delete(),
      () => reader.comments.remove(id),
    ])
      expect(await codeOf(write)).toBe('forbidden')
    expect(
      await codeOf(() => bob.team.transaction(() => (bob.cards.add({}), bob.settings.set({ title: 'x' })))),
    ).toBe('forbidden')
    expect([bob.cards.items, bob.settings.data, bob.team.status.pendingChanges]).toEqual([
      [],
      { title: 'Ours' },
      0,
    ])
  })

  it('keeps a forbidden write that had to wait in a private copy, and makes the others', async () => {
    const { net, owner, bob } = await crew('relay')
    const client = await net.restart(bob.client)
    const team = client.workspaceFromUrl(owner.team.url)
    team.doc('settings', { title: '' }, { write: 'admin' }).change((data) => (data.title += ' too'))
    team.collection('cards').add({ title: 'fine' })
    await net.settle()
    expect([team.status.errorCode, owner.settings.data, titles(owner.cards)]).toEqual([
      'forbidden',
      { title: 'Ours' },
      ['fine'],
    ])
    const copy = client.workspaceFromUrl(team.privateCopy).doc('settings', {}, { write: 'admin' })
    await copy.whenReady()
    expect(copy.data).toEqual({ title: 'Ours too' })
  })
})

describe.each(SERVERS)('through the server "%s", every device leaves out', (server) => {
  it("a writer's change, removal or move of someone else's item, and an item in their name", async () => {
    const { ann, bob, id, agreed } = await crew(server)
    const { comments } = bob
    unchecked(comments, () => comments.update(id, (one) => (one.text = 'forged')))
    unchecked(comments, () => comments.remove(id))
    const scoped = `${scopeFor(ann.did)}x`
    for (const record of [
      ['add', scoped, 'a0', { text: 'x' }],
      ['put', scoped, 'a0', { text: 'x' }],
      ['add', id, 'a0', { text: 'x' }],
      ['seed', id, { more: 1 }],
      ['add', 'unscoped', 'a0', { text: 'x' }],
    ])
      forge(bob, { sections: { [COMMENTS]: [record] } })
    expect(await agreed(({ comments }) => [comments.items, comments.status.error])).toEqual([
      [{ id, text: 'by ann' }],
      null,
    ])
  })

  it("a writer's change to an admins' part, its defaults, and a deletion of either", async () => {
    const { bob, agreed } = await crew(server)
    unchecked(bob.settings, () => bob.settings.change((data) => (data.title = 'forged')))
    forge(bob, {
      sections: {
        '0 doc admin settings': [['defaults', { evil: true }]],
        '0 collection admin new': [['add', 'x', 'a0', {}]],
      },
    })
    for (const label of ['0 doc admin settings', COMMENTS]) forge(bob, { records: [['delete', label]] })
    expect(
      await agreed((who) => [who.settings.data, texts(who), who.team.parts.map(({ name }) => name)]),
    ).toEqual([{ title: 'Ours' }, ['by ann'], ['comments', 'settings']])
  })

  it('all of a transaction that breaks a rule, whichever parts are open', async () => {
    const { bob, agreed } = await crew(server)
    const sections = {
      '0 collection writer cards': [['add', 'x', 'a0', {}]],
      '0 doc admin unopened': [['defaults', { a: 1 }]],
    }
    forge(bob, { records: [['whole']], sections })
    expect(await agreed(({ cards }) => cards.items)).toEqual([])
    forge(bob, { sections })
    expect(await agreed(({ cards }) => cards.items)).toEqual([{ id: 'x' }])
  })

  it('what a demoted admin signs under their old grant and builds on, whoever else builds on it or is removed', async () => {
    const { net, owner, admin, bob, id, agreed } = await crew(server)
    const [old] = spaceOf(admin.team).membership.grants
    admin.settings.change((data) => (data.by = 'admin'))
    await net.settle()
    await owner.team.grant(admin.did, 'writer')
    await net.settle()
    const forged = forge(admin, {
      under: old,
      sections: {
        '0 doc admin settings': [['defaults', { evil: true }]],
        [COMMENTS]: [['seed', id, { evil: true }]],
      },
    })
    await net.settle()
    admin.cards.add({ title: 'on top' })
    await net.settle()
    const { log } = spaceOf(owner.team)
    expect(log.stands(log.get(forged))).toBe(true)
    owner.cards.add({ title: 'an admin builds on it' })
    bob.cards.add({ title: 'so does a writer' })
    await net.settle()
    await owner.team.revokeGrant(bob.did)
    await owner.team.revokeGrant(admin.did)
    expect(await agreed((who) => [who.settings.data, who.comments.items, who.cards.items.length])).toEqual([
      { title: 'Ours', by: 'admin' },
      [{ id, text: 'by ann' }],
      3,
    ])
  })
})

describe('a name that a writer has taken first', () => {
  it('does not keep admins from their part, or show in it', async () => {
    const { net, owner, bob } = await crew('relay')
    bob.team.doc('billing', {}).change((data) => (data.account = 'mine'))
    await net.settle()
    const billing = owner.team.doc('billing', { account: '' }, { write: 'admin' })
    expect([billing.status.state, billing.data]).toEqual(['ready', { account: '' }])
    billing.set({ account: 'ours' })
    expect(owner.team.parts.filter(({ name }) => name === 'billing')).toHaveLength(2)
  })
})

describe('an admin who writes while they are being demoted', () => {
  async function demoted() {
    const crowd = await crew('relay')
    const { net, owner, admin } = crowd
    net.cut(admin.client)
    admin.settings.change((data) => (data.title = 'Theirs'))
    admin.cards.add({ title: 'alone' })
    admin.team.transaction(
      () => (admin.cards.add({ title: 'bound' }), admin.settings.change((data) => (data.n = 1))),
    )
    await owner.team.grant(admin.did, 'writer')
    await net.settle()
    net.heal()
    await net.settle()
    return crowd
  }
  const look = ({ settings, cards }) => [settings.data, titles(cards)]

  it('keeps what a writer may do, and finds the rest in a private copy', async () => {
    const { admin, agreed, net } = await demoted()
    expect(await agreed(look)).toEqual([{ title: 'Ours' }, ['alone']])
    expect(look(admin)).toEqual([{ title: 'Ours' }, ['alone']])
    const copy = admin.client.workspaceFromUrl(admin.team.privateCopy)
    const parts = { settings: copy.doc('settings', {}, { write: 'admin' }), cards: copy.collection('cards') }
    await net.settle()
    expect(look(parts)).toEqual([{ title: 'Theirs', n: 1 }, ['alone', 'bound']])
    expect(thrown(() => admin.team.undo()).code).toBe('forbidden')
  })

  it('gets it back with the role', async () => {
    const { owner, admin, agreed } = await demoted()
    await agreed(look)
    await owner.team.grant(admin.did, 'admin')
    expect(await agreed(look)).toEqual([{ title: 'Theirs', n: 1 }, ['alone', 'bound']])
  })

  it('loses on a device that had shown it what the demotion had not seen', async () => {
    const { net, owner, admin, ann, agreed } = await crew('relay')
    net.cut(owner.client)
    await owner.team.grant(admin.did, 'writer')
    admin.settings.change((data) => (data.title = 'Theirs'))
    await net.settle()
    ann.cards.add({ title: 'builds on it' })
    await net.advance('1 min')
    expect(ann.settings.data.title).toBe('Theirs')
    net.heal()
    await net.settle()
    expect([ann.settings.data.title, admin.team.privateCopy]).toEqual(['Ours', expect.any(String)])
    expect(await agreed(look)).toEqual([{ title: 'Ours' }, ['builds on it']])
  })

  it.each([
    [
      'an item',
      ({ comments }, id, n) => comments.update(id, (one) => (one[n] = n)),
      ({ comments }, id) => comments.get(id),
    ],
    [
      'a document',
      ({ settings }, _, n) => settings.change((data) => (data[n] = n)),
      ({ settings }) => settings.data,
    ],
    [
      'their new item',
      ({ team }, _, n) => team.collection('plans', { write: 'admin' }).put('x', { theirs: 'theirs', [n]: n }),
      ({ team }) => team.collection('plans', { write: 'admin' }).get('x'),
    ],
  ])('keeps their edit of %s if an admin has built on it unaware', async (_, edit, read) => {
    const { net, owner, admin, id, agreed } = await crew('relay')
    const other = await colleague(net, owner, 'admin')
    net.cut(owner.client)
    await owner.team.grant(admin.did, 'writer')
    edit(admin, id, 'theirs')
    await net.settle()
    edit(other, id, 'mine')
    await net.settle()
    net.heal()
    await agreed((who) => who.settings.data)
    read(owner, id)
    await net.settle()
    expect([read(owner, id).theirs, read(owner, id).mine, other.team.privateCopy]).toEqual([
      'theirs',
      'mine',
      null,
    ])
  })

  it.each([
    ['an edit', (_, writes) => writes(), ['beside']],
    ['a whole transaction', (team, writes) => team.transaction(writes), []],
  ])(
    'leaves %s that a writer has built on it in a private copy, even with that part closed',
    async (_, within, left) => {
      const { net, owner, admin, bob, agreed } = await crew('relay')
      const id = bob.comments.add({ text: 'by bob' })
      await net.settle()
      net.cut(owner.client)
      await owner.team.grant(admin.did, 'writer')
      admin.comments.update(id, (one) => (one.theirs = true))
      await net.settle()
      within(bob.team, () => {
        bob.comments.update(id, (one) => (one.mine = true))
        bob.cards.add({ title: 'beside' })
      })
      await net.settle()
      const client = await net.restart(bob.client)
      const team = client.workspaceFromUrl(owner.team.url)
      net.heal()
      expect(await agreed(({ comments, cards }) => [comments.get(id), titles(cards)])).toEqual([
        { id, text: 'by bob' },
        left,
      ])
      const copy = await member(net, () => client.workspaceFromUrl(team.privateCopy), null, client)
      expect([copy.comments.get(id).mine, titles(copy.cards), owner.team.privateCopy]).toEqual([
        true,
        ['beside'],
        null,
      ])
    },
  )

  it("loses nothing if only their grant's time limit was changed", async () => {
    const { net, owner, admin, agreed } = await crew('relay')
    net.cut(admin.client)
    admin.settings.change((data) => (data.title = 'Theirs'))
    await owner.team.grant(admin.did, 'admin', { expires: '30d' })
    await net.settle()
    net.heal()
    expect(await agreed(look)).toEqual([{ title: 'Theirs' }, []])
    expect(admin.team.privateCopy).toBe(null)
  })
})

import { describe, expect, it } from 'vitest'
import { device, ready } from '../packages/core/test/support/devices.js'
import { fixtureSet } from './fixture-set.js'

describe.each([0, 100])('fixtures v2, %i years from now', (years) => {
  const { bytesOf, textOf, facts, storedRelay, storedDevice } = fixtureSet('v2', years)
  const recoveryPhrase = textOf('phrase.txt')

  async function checkTeam(team) {
    const parts = [
      team.collection('cards'),
      team.collection('comments', { write: 'author' }),
      team.collection('gone'),
      team.doc('settings', {}, { write: 'admin' }),
    ]
    const [cards, comments, gone, settings] = await Promise.all(parts.map(ready))
    expect(team.parts.map(({ name }) => name)).toEqual(['cards', 'comments', 'gone', 'plan', 'settings'])
    expect((await ready(team.doc('plan', { steps: [] }))).data).toEqual({ steps: ['a', 'b'] })
    expect(cards.items).toMatchObject([{ id: 'ROW 1', title: 'Plan', tags: ['a', 'b'], votes: { value: 2 } }])
    expect(await (await team.files.get(cards.items[0].file)).text()).toBe('The text of a file.\n')
    expect(comments.items.map(({ id, text }) => [comments.authorOf(id), text])).toEqual([
      [facts.dids.writer, 'Mine'],
    ])
    expect([gone.items, settings.data]).toEqual([[{ id: 'new' }], { title: 'Rocket', seen: true }])
    for (const { status } of parts) expect(status.error).toBeNull()
    return cards
  }

  async function checkList(list) {
    await list.whenReady()
    expect([list.items, list.status.error]).toEqual([
      [
        { id: 'untouched', n: 1 },
        { id: 'edited', n: 1, note: '-!' },
      ],
      null,
    ])
  }

  it.each([true, false])(
    "opens a device's storage, with its caches: %s, and writes on",
    async (hasCaches) => {
      const client = device({ storage: await storedDevice(hasCaches) })
      expect((await client.identity()).workspaces).toEqual([
        { url: facts.team, kind: 'workspace', role: 'admin' },
      ])
      await checkList(client.collection('rows'))
      const cards = await checkTeam(client.workspace('team'))
      cards.update('ROW 1', (card) => void card.tags.push('c'))
      const again = await ready((await client.restart()).workspace('team').collection('cards'))
      expect(again.get('ROW 1').tags).toEqual(['a', 'b', 'c'])
    },
  )

  it("gets everything from the relay's store, by the phrase and by the link", async () => {
    const sync = await storedRelay()
    const [owner, guest] = [device({ sync, recoveryPhrase }), device({ sync })]
    const { docUrl } = await guest.acceptInvite(textOf('link.txt'))
    const [list, ...teams] = [
      owner.collection('rows'),
      owner.workspace('team'),
      guest.workspaceFromUrl(docUrl),
    ]
    await Promise.all([list, ...teams].map((one) => one.whenSynced()))
    await checkList(list)
    for (const team of teams) await checkTeam(team)
  })

  it('restores the backups for their owner, and gives anyone else a copy', async () => {
    for (const client of [device({ recoveryPhrase }), device()]) {
      const isOwner = (await client.did()) === facts.dids.owner
      const team = client.workspaceFromUrl(client.importDoc(bytesOf('team.kith')))
      await checkTeam(team)
      await checkList(client.collectionFromUrl(client.importDoc(bytesOf('list.kith'))))
      expect(team.url === facts.team).toBe(isOwner)
    }
  })
})

import { Counter } from '@kith/core'
import { describe, expect, it } from 'vitest'
import { device, ready } from '../packages/core/test/support/devices.js'
import { fixtureSet } from './fixture-set.js'

describe.each([0, 100])('fixtures v1, %i years from now', (years) => {
  const { bytesOf, textOf, facts, storedRelay, storedDevice } = fixtureSet('v1', years)
  const { dids } = facts

  const rolesOf = (space) => Object.fromEntries(space.grants.map((grant) => [grant.recipientDid, grant.role]))

  async function checkData(doc): Promise<void> {
    await doc.whenReady()
    expect(doc.data).toEqual({
      title: 'Trip north 🧭',
      tags: ['summer', 'boat'],
      when: new Date(1e12),
      bytes: Uint8Array.of(0, 1, 255),
      visits: expect.any(Counter),
      nested: { none: null, half: 0.5, empty: '' },
      file: { id: expect.any(String), key: expect.any(String), name: 'a.txt', size: 20, type: 'text/plain' },
    })
    expect(doc.data.visits.value).toBe(3)
    expect(await (await doc.files.get(doc.data.file)).text()).toBe('The text of a file.\n')
    expect(doc.status.error).toBeNull()
  }

  async function checkDoc(doc, newcomers = {}): Promise<void> {
    await checkData(doc)
    expect([doc.url, doc.owner]).toEqual([facts.doc, dids.owner])
    expect(rolesOf(doc)).toEqual({ [dids.writer]: 'writer', [dids.reader]: 'reader', ...newcomers })
    const history = doc.history()
    expect(JSON.parse(JSON.stringify(history))).toEqual(facts.history)
    const edits = history.filter(({ message }) => message)
    expect(edits.map(({ message, author, heads }) => [message, author, doc.view(heads).tags])).toEqual([
      ['start', dids.owner, []],
      ['plan', dids.writer, ['summer']],
      ['after the removal', dids.owner, ['summer', 'boat']],
    ])
  }

  async function checkList(list, newcomers = {}): Promise<void> {
    await list.whenReady()
    expect(list.items).toEqual([
      { id: facts.items.tea, title: 'tea', done: false },
      { id: facts.items.milk, title: 'milk', done: true },
    ])
    expect([list.url, list.owner, list.status.error]).toEqual([facts.list, dids.owner, null])
    expect(rolesOf(list)).toEqual({ [dids.writer]: 'writer', ...newcomers })
  }

  it.each(['with', 'without'])("opens a device's storage %s its caches, and writes on", async (caches) => {
    const client = device({ storage: await storedDevice(caches === 'with') })
    const identity = await client.identity()
    expect([identity.did, identity.recoveryPhrase()]).toEqual([dids.owner, textOf('phrase.txt').trim()])
    expect(identity.documents.map(({ url }) => url).sort()).toEqual([facts.doc, facts.list].sort())
    const doc = client.doc('notes', {})
    await checkDoc(doc)
    await checkList(client.collection('todos'))

    doc.change((data) => void data.tags.push('later'))
    const again = await ready((await client.restart()).doc('notes', {}))
    expect(again.data.tags).toEqual(['summer', 'boat', 'later'])
  })

  it("gets everything back from the relay's store with the phrase", async () => {
    const client = device({ sync: await storedRelay(), recoveryPhrase: textOf('phrase.txt') })
    const [doc, list] = [client.doc('notes', {}), client.collection('todos')]
    await Promise.all([doc.whenSynced(), list.whenSynced()])
    await checkDoc(doc)
    await checkList(list)
  })

  it('lets a newcomer in by the link and by the token', async () => {
    const client = device({ sync: await storedRelay() })
    const did = await client.did()
    const offers = [
      await client.acceptInvite(textOf('link.txt')),
      await client.acceptInvite(textOf('token.txt')),
    ]
    expect(offers).toEqual([
      { docUrl: facts.doc, kind: 'doc', role: 'reader', fromDid: dids.owner, expiresAt: null },
      { docUrl: facts.list, kind: 'collection', role: 'writer', fromDid: dids.owner, expiresAt: null },
    ])
    const [doc, list] = [client.docFromUrl(facts.doc), client.collectionFromUrl(facts.list)]
    await Promise.all([doc.whenSynced(), list.whenSynced()])
    await checkDoc(doc, { [did]: 'reader' })
    await checkList(list, { [did]: 'writer' })
  })

  it('restores the backups for their owner', async () => {
    const client = device({ recoveryPhrase: textOf('phrase.txt') })
    await client.identity()
    await checkDoc(client.docFromUrl(client.importDoc(bytesOf('doc.kith'))))
    await checkList(client.collectionFromUrl(client.importDoc(bytesOf('list.kith'))))
  })

  it('gives anyone else a copy of a backup', async () => {
    const client = device()
    const did = await client.did()
    const copy = client.docFromUrl(client.importDoc(bytesOf('doc.kith')))
    await checkData(copy)
    expect([copy.owner, copy.grants]).toEqual([did, []])
  })
})

import { describe, expect, it } from 'vitest'
import { codeOf } from '../support/devices.js'
import { didOf, network, owner, titles } from '../support/network.js'

describe('restore', () => {
  it('destroys nothing, and open objects follow it', async () => {
    const net = network()
    const client = net.device()
    const identity = await client.identity()
    const [did, phrase] = [identity.did, identity.recoveryPhrase()]
    const other = await net.device().identity()
    const [list, note] = [client.collection('todos'), client.doc('note', { text: '' })]
    const unnamed = client.createDoc({ text: 'unnamed' })
    await net.settle()
    const seen = new Set()
    identity.subscribe((now) => seen.add(now.did))
    list.add({ title: 'earlier' })
    note.set({ text: 'earlier' })

    await identity.restore(other.recoveryPhrase())
    await net.settle()
    expect([identity.did, identity.documents, list.items, note.data]).toEqual([
      other.did,
      [],
      [],
      { text: '' },
    ])
    expect([unnamed.role, [...seen]]).toEqual([null, [did, other.did]])
    list.add({ title: 'later' })

    await identity.restore(phrase)
    await net.settle()
    expect([titles(list), note.data, unnamed.data]).toEqual([
      ['earlier'],
      { text: 'earlier' },
      { text: 'unnamed' },
    ])
    expect(identity.documents).toHaveLength(3)

    await identity.restore(other.recoveryPhrase())
    const again = await net.restart(client)
    const reopened = again.collection('todos')
    await net.settle()
    expect([await didOf(again), titles(reopened)]).toEqual([other.did, ['later']])
  })

  it('takes a phrase as people write it down, and names a misspelt word by its place', async () => {
    const net = network()
    const source = await net.device().identity()
    const words = source.recoveryPhrase().split(' ')
    expect(words).toHaveLength(24)
    for (const typed of [
      words.join(' ').toUpperCase(),
      words.join('\r\n'),
      words.map((word, i) => `${i + 1}. ${word}`).join('\n'),
    ]) {
      const identity = await net.device().identity()
      await identity.restore(typed)
      expect([identity.did, await didOf(net.device({ recoveryPhrase: typed }))]).toEqual([
        source.did,
        source.did,
      ])
    }
    const identity = await net.device().identity()
    const { did } = identity
    const error = await identity.restore(words.with(6, 'zzzzz').join(' ')).catch((thrown) => thrown)
    expect([error.code, identity.did]).toEqual(['invalid-phrase', did])
    expect(error.message).toMatch(/\b7/)
    expect(await codeOf(() => net.device({ recoveryPhrase: 'too short' }))).toBe('invalid-phrase')
  })
})

describe('a new device with the recovery phrase', () => {
  async function start(backup) {
    const net = network()
    const friend = await owner(net)
    const first = net.device({ backup })
    const identity = await first.identity()
    const [diary, shared] = [first.doc('diary', { text: '' }), first.collection('shared')]
    diary.set({ text: 'private' })
    shared.add({ title: 'ours' })
    await shared.grant(friend.did, 'reader')
    await first.acceptInvite(await friend.list.inviteLink('writer'))
    await net.settle()
    const second = net.device({ backup, recoveryPhrase: identity.recoveryPhrase() })
    return { net, friend, first, identity, second }
  }

  it('with backup gets private spaces, documents and accessTokens, and keeps up', async () => {
    const { net, friend, first, identity, second } = await start(true)
    await first.close()
    const theirs = await second.identity()
    const [diary, joined] = [second.doc('diary', { text: '' }), second.collectionFromUrl(friend.list.url)]
    await net.settle()
    expect([diary.data, titles(joined), joined.role]).toEqual([{ text: 'private' }, ['first'], 'writer'])
    expect(theirs.documents.map(({ kind, role }) => `${kind} ${role}`).sort()).toEqual([
      'collection admin',
      'collection writer',
      'doc admin',
    ])
    expect(theirs.accessTokens).toMatchObject([
      { docUrl: friend.list.url, role: 'writer', fromDid: friend.did },
    ])
    expect(JSON.stringify(second.getConfig())).not.toContain(identity.recoveryPhrase())
    await friend.list.revokeGrant(theirs.did)
    await net.settle()
    expect([theirs.documents.length, theirs.accessTokens]).toEqual([2, []])
  })

  it('without backup gets shared spaces, by name or URL, and nothing private', async () => {
    const { net, friend, second } = await start(false)
    const theirs = await second.identity()
    await net.settle()
    expect(theirs.documents).toEqual([])
    const [diary, shared] = [second.doc('diary', { text: '' }), second.collection('shared')]
    const joined = second.collectionFromUrl(friend.list.url)
    await net.settle()
    expect([diary.data, titles(shared), titles(joined)]).toEqual([{ text: '' }, ['ours'], ['first']])
    expect(theirs.documents).toHaveLength(2)
  })

  it('finds a name whose space was deleted in its next generation', async () => {
    const { net, first, second } = await start(true)
    await first.collection('shared').delete()
    first.collection('shared').add({ title: 'anew' })
    await net.settle()
    const list = second.collection('shared')
    await net.settle()
    expect([list.status.state, titles(list)]).toEqual(['ready', ['anew']])
  })
})

it('importAccess gives the offer at once, and lists the access', async () => {
  const net = network()
  const friend = await owner(net)
  const identity = await net.device().identity()
  const offer = identity.importAccess(await friend.list.createToken('reader'))
  expect(offer).toEqual({
    docUrl: friend.list.url,
    kind: 'collection',
    role: 'reader',
    fromDid: friend.did,
    expiresAt: null,
  })
  await net.settle()
  expect(identity.accessTokens).toMatchObject([offer])
  expect(friend.list.grants).toMatchObject([{ recipientDid: identity.did }])
})

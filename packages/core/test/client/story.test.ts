import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join as joinPath } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { codeOf, device, join, ready, relay } from '../support/devices.js'

const titles = (list) => list.items.map((item) => item.title)

describe('sharing a list by link', () => {
  it('lets two people edit live, apart, and after a restart, while the relay reads nothing', async () => {
    const store = mkdtempSync(joinPath(tmpdir(), 'kith-'))
    onTestFinished(() => rmSync(store, { recursive: true }))
    const { url: sync } = await relay({ store })
    const [host, guest] = [device({ sync }), device({ sync })]
    const list = await ready(host.collection('todos'))
    const milk = list.add({ title: 'Buy oat milk', done: false })

    const link = await list.inviteLink('writer')
    expect(link.startsWith(`https://app.example/doc/${list.url}#access=`)).toBe(true)
    expect(guest.inspectInvite(link)).toEqual({
      docUrl: list.url,
      kind: 'collection',
      role: 'writer',
      fromDid: await host.did(),
      expiresAt: null,
    })
    await guest.acceptInvite(link)
    const theirs = await ready(guest.collectionFromUrl(list.url))
    expect(theirs.items).toEqual([{ id: milk, title: 'Buy oat milk', done: false }])
    theirs.update(milk, (item) => (item.done = true))
    await expect.poll(() => list.get(milk).done).toBe(true)

    host.disconnect()
    guest.disconnect()
    list.add({ title: 'Water the ferns' })
    list.update(milk, (item) => (item.title = 'Buy soy milk'))
    theirs.update(milk, (item) => (item.done = false))
    expect(list.status).toMatchObject({ online: false, pendingChanges: 2, saved: false, syncing: false })
    await list.flush()
    expect(list.status).toMatchObject({ pendingChanges: 2, saved: true })
    guest.connect()
    // The next run uploads what the last one left, without the list being opened.
    const again = await host.restart()
    await expect.poll(() => titles(theirs)).toEqual(['Buy soy milk', 'Water the ferns'])
    const reopened = again.collection('todos')
    await theirs.whenSynced()
    await expect.poll(() => reopened.items).toEqual(theirs.items)
    expect(reopened.get(milk).done).toBe(false)
    await reopened.whenSynced()
    expect(reopened.status).toMatchObject({
      state: 'ready',
      online: true,
      pendingChanges: 0,
      syncing: false,
      peers: 1,
      error: null,
      totalCount: 2,
    })
    expect(reopened.status.lastSyncedAt).toBeInstanceOf(Date)
    expect(reopened.grants).toMatchObject([
      { recipientDid: await guest.did(), role: 'writer', grantedBy: await again.did() },
    ])
    expect((await guest.identity()).documents).toEqual([
      { url: list.url, kind: 'collection', role: 'writer' },
    ])

    const stored = readdirSync(store)
      .map((name) => readFileSync(joinPath(store, name), 'latin1'))
      .join()
    expect(stored).toContain('eyJ')
    expect(stored).not.toMatch(/milk|ferns/)
  })

  it('gives a reader a document that follows along and cannot be edited', async () => {
    const { url: sync } = await relay()
    const note = device({ sync }).doc('note', { title: 'Plan', lines: [] })
    const theirs = await join(note, device({ sync }), 'reader')
    expect(theirs.data).toEqual({ title: 'Plan', lines: [] })
    expect([theirs.role, theirs.canWrite]).toEqual(['reader', false])
    expect(await codeOf(() => theirs.change((d) => (d.title = 'Mine')))).toBe('forbidden')
    expect(await codeOf(() => theirs.inviteLink('reader'))).toBe('forbidden')
    note.change((d) => d.lines.push('first'))
    await expect.poll(() => theirs.data).toEqual({ title: 'Plan', lines: ['first'] })
  })

  it('denies a stranger who has only the URL, until they are granted access', async () => {
    const { url: sync } = await relay()
    const note = device({ sync }).createDoc({ title: 'Plan' })
    await note.createToken('reader')
    await note.whenSynced()
    const stranger = device({ sync })
    const theirs = stranger.docFromUrl(note.url)
    expect(await codeOf(() => theirs.whenReady())).toBe('forbidden')
    expect([theirs.status.state, theirs.data]).toEqual(['denied', undefined])
    await note.grant(await stranger.did(), 'writer')
    await expect.poll(() => theirs.status.state).toBe('ready')
    expect(theirs.data).toEqual({ title: 'Plan' })
  })

  it('loads a link that was accepted before its maker had synced', async () => {
    const { url: sync } = await relay()
    const [host, guest] = [device({ sync }), device({ sync })]
    host.disconnect()
    const note = host.createDoc({ title: 'Plan' })
    await guest.acceptInvite(await note.createToken('writer'))
    const theirs = guest.docFromUrl(note.url)
    await expect.poll(() => theirs.status).toMatchObject({ state: 'unavailable', errorCode: 'not-found' })
    host.connect()
    await theirs.whenReady()
    expect(theirs.data).toEqual({ title: 'Plan' })
  })

  it('tells a removed writer, and keeps their unsent edit as a private copy', async () => {
    const { url: sync } = await relay()
    const guest = device({ sync })
    const list = device({ sync }).createCollection()
    list.add({ title: 'shared' })
    const theirs = await join(list, guest)
    guest.disconnect()
    theirs.add({ title: 'too late' })
    await expect.poll(() => list.grants.length).toBe(1)
    expect(await list.revokeGrant(await guest.did())).toEqual([await guest.did()])
    list.add({ title: 'after' })
    await list.whenSynced()
    guest.connect()
    await expect.poll(() => theirs.privateCopy).not.toBeNull()
    expect(theirs.status).toMatchObject({ state: 'denied', errorCode: 'revoked' })
    expect(titles(theirs)).toEqual(['shared'])
    expect(titles(await ready(guest.collectionFromUrl(theirs.privateCopy)))).toEqual(['shared', 'too late'])
    expect([titles(list), list.invites]).toEqual([['shared', 'after'], []])
  })
})

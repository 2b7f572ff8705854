import * as Automerge from '@automerge/automerge'
import { phraseToSecret, parseInvite } from '@kith/auth'
import { describe, expect, it } from 'vitest'
import { readImport, writeBackup } from '../../../src/backup/format.js'
import { Counter, inspectBackup } from '../../../src/index.js'
import { codeOf, device, join, ready, relay } from '../../support/devices.js'
import { fileOf, MiB, sumOf, tap } from '../../support/file-fixtures.js'

const phraseOf = async (client) => (await client.identity()).recoveryPhrase()

async function loaded(config) {
  const client = device(config)
  await client.identity()
  return client
}

/** Imports and opens in one task, and checks that nothing shows between loading and the whole of the data. */
async function imported(client, bytes) {
  const url = client.importDoc(bytes)
  const space = inspectBackup(bytes).kind === 'doc' ? client.docFromUrl(url) : client.collectionFromUrl(url)
  const states = new Set()
  let first
  const stop = space.subscribe((value) => {
    states.add(space.status.state)
    if (space.status.ready) first ??= value
  })
  await space.whenReady()
  await space.flush()
  stop()
  expect([...states].filter((state) => state !== 'loading')).toEqual(['ready'])
  if (states.has('loading')) expect(first).toEqual(space.data ?? space.items)
  return space
}

async function trip(client) {
  const doc = await ready(client.doc('trip', { title: 'Trip', stops: [] }))
  const photo = await doc.files.add(fileOf(1.5 * MiB))
  doc.change((draft) => Object.assign(draft, { photo, at: new Date(5), seats: new Counter(2) }))
  doc.change((draft) => void draft.stops.push('Oslo 🚆'))
  return doc
}

function altered(bytes, alter) {
  const { backup } = readImport(bytes)
  alter(backup)
  return writeBackup(backup)
}

describe('export', () => {
  it('holds no identity secret, content key or invite secret, and says what it holds', async () => {
    const { url: sync } = await relay()
    const [ada, bob] = [device({ sync }), device({ sync })]
    const mine = await trip(ada)
    const token = await mine.createToken('reader')
    await mine.whenSynced()
    await bob.acceptInvite(token)
    const theirs = bob.docFromUrl(mine.url)
    await theirs.whenSynced()
    const bytes = await theirs.export()
    const { keyring } = theirs.opening.space
    const secrets = [phraseToSecret(await phraseOf(bob)), parseInvite(token).key.secret]
    expect(keyring.ids).not.toEqual([])
    for (const secret of [...secrets, ...keyring.ids.map((id) => keyring.get(id).secret)].map((s) =>
      Buffer.from(s),
    ))
      for (const form of [secret, secret.toString('hex'), secret.toString('base64url')])
        expect(Buffer.from(bytes).includes(form)).toBe(false)
    expect(inspectBackup(bytes)).toMatchObject({
      format: 'kith',
      url: mine.url,
      kind: 'doc',
      owner: await ada.did(),
      members: [
        { did: await ada.did(), role: 'admin' },
        { did: await bob.did(), role: 'reader', expiresAt: null },
      ],
      files: 1,
      missingFiles: 0,
      valid: true,
    })
    expect(bytes.buffer.byteLength).toBe(bytes.length)
  })

  it('says which files it could not get while offline', async () => {
    const { url: sync } = await relay()
    const bob = device({ sync })
    const theirs = await join(await trip(device({ sync })), bob)
    bob.disconnect()
    expect(inspectBackup(await theirs.export())).toMatchObject({ files: 0, missingFiles: 1, valid: true })
    expect(theirs.status.error).toMatch(/lacks 1 of the files/)
    bob.connect()
    await theirs.whenSynced()
    expect(inspectBackup(await theirs.export())).toMatchObject({ files: 1, missingFiles: 0 })
    expect(theirs.status.error).toBe(null)
  })

  it('holds the defaults of a document that was only opened', async () => {
    const bytes = await device().doc('new', { title: 'Untitled' }).export()
    expect((await imported(await loaded(), bytes)).data).toEqual({ title: 'Untitled' })
  })

  it('refuses a deleted space, and one that was never readable', async () => {
    const { url: sync } = await relay()
    const mine = device({ sync }).createDoc({})
    await mine.createToken('reader')
    await mine.whenSynced()
    expect(await codeOf(() => device({ sync }).docFromUrl(mine.url).export())).toBe('forbidden')
    await mine.delete()
    expect(await codeOf(() => mine.export())).toBe('deleted')
  })
})

describe("a member's import", () => {
  it('restores data, history and files under the same URL, on a new device with no network', async () => {
    const ada = device()
    const mine = await trip(ada)
    const bytes = await mine.export()
    const fresh = device({ recoveryPhrase: await phraseOf(ada) })
    const back = await imported(fresh, bytes)
    expect([back.url, back.role, back.data]).toEqual([mine.url, 'admin', mine.data])
    expect(back.history()).toEqual(mine.history())
    expect(Buffer.compare(await back.export(), bytes)).toBe(0)
    const named = await ready((await fresh.restart()).doc('trip', {}))
    expect(await sumOf(await named.files.get(named.data.photo))).toBe(await sumOf(fileOf(1.5 * MiB)))
  })

  it('carries edits across a partition, merges them, and changes nothing the second time', async () => {
    const { url: sync } = await relay()
    const [ada, bob] = [device({ sync }), device({ sync })]
    const mine = ada.createCollection()
    const theirs = await join(mine, bob)
    for (const client of [ada, bob]) client.disconnect()
    mine.add({ text: 'milk' })
    theirs.add({ text: 'eggs', photo: await theirs.files.add(fileOf(4)) })
    const bytes = await theirs.export()
    expect(ada.importDoc(bytes)).toBe(mine.url)
    await expect.poll(() => mine.items.map(({ text }) => text).sort()).toEqual(['eggs', 'milk'])
    const before = await mine.export()
    expect(ada.importDoc(bytes)).toBe(mine.url)
    expect(await mine.export()).toEqual(before)

    ada.connect()
    const third = await join(mine, device({ sync }))
    expect((await third.files.get(theirs.items[0].photo)).size).toBe(4)
  })

  it('works for someone who came by a link, though a relay has never heard of the space', async () => {
    const { url: sync } = await relay()
    const bob = device({ sync })
    const theirs = await join(await trip(device({ sync })), bob)
    const fresh = await loaded({ sync: (await relay()).url })
    await (await fresh.identity()).restore(await phraseOf(bob))
    const back = await imported(fresh, await theirs.export())
    expect([back.url, back.role, back.data]).toEqual([theirs.url, 'writer', theirs.data])
    await back.whenSynced()
  })

  it('is saved though the client closes straight away', async () => {
    const ada = device()
    const mine = await trip(ada)
    const fresh = device({ recoveryPhrase: await phraseOf(ada) })
    const url = fresh.importDoc(await mine.export())
    const back = await ready((await fresh.restart()).docFromUrl(url))
    expect((await back.files.get(back.data.photo)).size).toBe(1.5 * MiB)
  })

  it('leaves a forged entry out, and says so', async () => {
    const ada = device()
    const doc = await ready(ada.createDoc({ n: 1 }))
    await doc.flush()
    doc.change((draft) => void (draft.n = 2))
    const bytes = altered(
      await doc.export(),
      ({ entries }) => (entries.at(-1).bytes[entries.at(-1).bytes.length - 9] ^= 1),
    )
    expect(inspectBackup(bytes)).toMatchObject({ valid: false, problem: expect.stringMatching(/forged/) })
    for (const client of [await loaded({ recoveryPhrase: await phraseOf(ada) }), await loaded()]) {
      const back = await imported(client, bytes)
      expect([back.data, back.status.errorCode]).toEqual([{ n: 1 }, 'invalid-backup'])
    }
  })
})

describe("anyone else's import", () => {
  it('is an editable private copy with its files, and the same one each time', async () => {
    const { url: sync } = await relay()
    const mine = await trip(device())
    const bytes = await mine.export()
    const wire = tap()
    const cy = await loaded({ sync, platform: wire.platform })
    const copy = await imported(cy, bytes)
    expect(copy.url).not.toBe(mine.url)
    expect([copy.owner, copy.grants, copy.data]).toEqual([await cy.did(), [], mine.data])
    copy.change((draft) => void (draft.title = 'Mine now'))
    const again = await cy.restart()
    await again.identity()
    const same = await imported(again, bytes.buffer)
    expect([same.url, same.data.title, same.data.stops]).toEqual([copy.url, 'Mine now', ['Oslo 🚆']])
    expect(wire.sent.filter(({ type }) => type !== 'hello')).toEqual([])
    const shared = await join(same, device({ sync }))
    expect(await sumOf(await shared.files.get(shared.data.photo))).toBe(await sumOf(fileOf(1.5 * MiB)))
    expect((await loaded()).importDoc(bytes)).not.toBe(copy.url)
  })

  it("keeps a collection's ids and order, also when imported twice at once", async () => {
    const list = await ready(device().createCollection())
    for (let n = 0; n < 500; n++) list.add({ n })
    list.remove(list.items[3].id)
    const bytes = await list.export()
    const cy = await loaded()
    cy.importDoc(bytes)
    expect((await imported(cy, bytes)).items).toEqual(list.items)
  })

  it('is a copy at a random URL before the identity has loaded', async () => {
    const ada = device()
    const mine = await trip(ada)
    const [bytes, url, data] = [await mine.export(), mine.url, mine.data]
    const copy = await imported(await ada.restart(), bytes)
    expect([copy.url === url, copy.data]).toEqual([false, data])
  })

  it('is what a removed member gets, from an old backup or a new one, open or not', async () => {
    const { url: sync } = await relay()
    const bob = device({ sync })
    const mine = await trip(device({ sync }))
    const theirs = await join(mine, bob)
    const old = await theirs.export()
    await mine.revokeGrant(await bob.did())
    await expect.poll(() => theirs.status.state).toBe('denied')
    const first = await imported(bob, old)
    const late = await imported(await loaded({ recoveryPhrase: await phraseOf(bob) }), await theirs.export())
    for (const copy of [first, late])
      expect([copy.url === mine.url, copy.role, copy.data]).toEqual([false, 'admin', mine.data])
    const again = await bob.restart()
    await again.identity()
    expect(again.importDoc(old)).toBe(first.url)
  })

  it('brings a deleted space back as a copy, and a deleted copy too', async () => {
    const ada = device()
    const mine = await trip(ada)
    const [bytes, data] = [await mine.export(), mine.data]
    await mine.delete()
    const first = await imported(ada, bytes)
    await first.delete()
    const second = await imported(ada, bytes)
    expect(new Set([mine.url, first.url, second.url]).size).toBe(3)
    expect([second.data, mine.status.state]).toEqual([data, 'deleted'])
    expect((await second.files.get(data.photo)).size).toBe(1.5 * MiB)
  })

  it('goes to privateCopy if only storage knew that the space is deleted', async () => {
    const ada = device()
    const mine = await trip(ada)
    const [bytes, data] = [await mine.export(), mine.data]
    await mine.delete()
    const again = await ada.restart({ recoveryPhrase: await phraseOf(ada) })
    const gone = again.docFromUrl(again.importDoc(bytes))
    await expect.poll(() => gone.privateCopy).not.toBe(null)
    expect([gone.status.state, (await ready(again.docFromUrl(gone.privateCopy))).data]).toEqual([
      'deleted',
      data,
    ])
  })

  it('makes a new document of a plain Automerge file', async () => {
    const value = {
      text: 'héllo',
      list: [1, { a: null }],
      at: new Date(7),
      raw: Uint8Array.of(1),
      n: new Counter(3),
    }
    const first = Automerge.from(value)
    const saved = Automerge.save(first)
    const more = Automerge.saveIncremental(
      Automerge.change(first, (draft) => void (draft.big = 'x'.repeat(999))),
    )
    const bytes = Buffer.concat([saved, more])
    const cy = await loaded()
    const doc = await imported(cy, bytes)
    expect([doc.data, doc.role]).toEqual([{ ...value, big: 'x'.repeat(999) }, 'admin'])
    expect(cy.importDoc(bytes)).toBe(doc.url)
    expect(inspectBackup(bytes)).toMatchObject({ format: 'automerge', kind: 'doc', url: null })
    expect(await codeOf(() => cy.importDoc(saved.map((byte, at) => (at === 40 ? byte ^ 1 : byte))))).toBe(
      'invalid-backup',
    )
  })
})

describe('a bad file', () => {
  it('throws at once on a bad header or checksum', async () => {
    const cy = await loaded()
    const bytes = await cy.createDoc({ n: 1 }).export()
    const flipped = bytes.map((byte, at) => (at === 8 ? 2 : byte))
    for (const bad of [
      new Uint8Array(),
      bytes.slice(0, 8),
      bytes.slice(0, -1),
      flipped,
      'text',
      null,
      new Blob([bytes]),
    ])
      expect(() => cy.importDoc(bad)).toThrow(expect.objectContaining({ code: 'invalid-backup' }))
  })

  it('shows a deeper fault in the status, whenever the app looks', async () => {
    const bytes = altered(await device().createDoc({ n: 1 }).export(), (backup) => backup.entries.shift())
    const cy = await loaded()
    const url = cy.importDoc(bytes)
    for (let look = 0; look < 2; look++) {
      const doc = cy.docFromUrl(url)
      expect(await codeOf(() => doc.whenReady())).toBe('invalid-backup')
      expect(doc.status).toMatchObject({ state: 'failed', errorCode: 'invalid-backup' })
      doc.close()
      await cy.identity()
    }
  })

  it('reports a damaged piece of a file, and keeps the data', async () => {
    const mine = await trip(device())
    const bytes = altered(await mine.export(), ({ files }) => (files[0].chunks[1][5] ^= 1))
    expect(inspectBackup(bytes)).toMatchObject({ valid: false, files: 0 })
    const copy = await imported(await loaded(), bytes)
    expect([copy.data, copy.status.error]).toEqual([mine.data, expect.stringMatching(/piece of a file/)])
  })
})

import { concat, sha256, utf8 } from '@kith/log'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { MemoryStorage } from '../../../src/storage/memory.js'
import { frame, unframe } from '../../../src/storage/records.js'
import { readSegment } from '../../../src/storage/segments.js'
import { codeOf, device, ready, relay } from '../../support/devices.js'
import { add, flipped, open, placeOf, recordsIn } from '../../support/disks.js'

const harms: Record<string, (bytes: Uint8Array) => Uint8Array> = {
  emptied: () => new Uint8Array(),
  torn: (bytes) => bytes.slice(0, bytes.length >> 1),
  zeroed: (bytes) => new Uint8Array(bytes.length),
  'wrong in its checksum': (bytes) => flipped(bytes, 0),
  'wrong in its version': (bytes) => bytes.map((byte, at) => (at === 16 ? 9 : byte)),
  'wrong in its body': (bytes) => flipped(bytes, -20),
  'well framed nonsense': () => frame(utf8('{nonsense')),
}

async function harm(storage, pattern: RegExp | string, how: (bytes: Uint8Array) => Uint8Array) {
  const records = await recordsIn(storage, pattern)
  expect(records).not.toEqual([])
  for (const { key, data } of records) await storage.save(key, how(data))
}

/** A closed client whose document "x" holds one and two. */
async function written(config = {}) {
  const client = device(config)
  const doc = await open(client)
  await add(doc, 'one', 'two')
  await doc.whenSynced()
  const facts = { client, place: placeOf(doc), did: await client.did() }
  const phrase = (await client.identity()).recoveryPhrase()
  await client.close()
  return { ...facts, phrase, storage: client.storage }
}

describe.each(Object.entries(harms))('a record that is %s', (_, how) => {
  it('as a segment is reported once, and fetched again', async () => {
    const { client, storage, place } = await written({ sync: (await relay()).url, backup: true })
    await harm(storage, `${place}/log/`, how)
    const second = await client.restart()
    const doc = await open(second)
    expect(doc.status).toMatchObject({ errorCode: 'storage', error: expect.stringContaining('damaged') })
    await expect.poll(() => doc.data.items).toEqual(['one', 'two'])

    const offline = await open(await second.restart({ sync: undefined }))
    expect([offline.data.items, offline.status.error]).toEqual([['one', 'two'], null])
  })

  it('as a note is reported once, and costs no data', async () => {
    const { client, storage, place } = await written({ sync: (await relay()).url, backup: true })
    await harm(storage, `${place}/notes/`, how)
    const second = await client.restart()
    const doc = await open(second)
    expect([doc.data.items, doc.status.errorCode]).toEqual([['one', 'two'], 'storage'])
    await doc.whenSynced()
    expect((await open(await second.restart())).status).toMatchObject({ error: null, pendingChanges: 0 })
  })

  it('as a cache is rebuilt from the log', async () => {
    const first = device()
    await add(await open(first), 'one')
    ;(await ready(first.collection('todos'))).add({ title: 'milk' })
    await first.close()
    const caches = await recordsIn(first.storage, /-cache$/)
    expect(caches).toHaveLength(2)
    await harm(first.storage, /-cache$/, how)

    const second = await first.restart()
    const [doc, list] = [await open(second), await ready(second.collection('todos'))]
    expect([doc.data.items, doc.status.error, list.status.error]).toEqual([['one'], null, null])
    expect(list.items).toMatchObject([{ title: 'milk' }])
    await second.close()
    expect(await recordsIn(first.storage, /-cache$/)).toEqual(caches)
  })

  it('as the identity or its spare is mended from the other', async () => {
    const { client, storage, did } = await written()
    const before = await recordsIn(storage, /\/identit/)
    for (const pattern of [/\/identity$/, /\/identities\//]) {
      await harm(storage, pattern, how)
      expect(await (await client.restart()).did()).toBe(did)
      expect(await recordsIn(storage, /\/identit/)).toEqual(before)
    }
  })

  it('as the identity and its spare is reported, and the phrase gets the data back', async () => {
    const { client, storage, phrase } = await written()
    await harm(storage, /\/identit/, how)
    const before = await recordsIn(storage)
    const second = await client.restart()
    await expect(open(second)).rejects.toMatchObject({
      code: 'storage',
      message: expect.stringContaining('recoveryPhrase'),
    })
    expect(await recordsIn(storage)).toEqual(before)
    expect((await open(await second.restart({ recoveryPhrase: phrase }))).data.items).toEqual(['one', 'two'])
  })
})

describe('damage', () => {
  it('leaves the whole entries of a torn segment, with no server', async () => {
    const first = device()
    const doc = await open(first)
    await add(doc, 'one', 'two', 'three')
    await doc.compact()
    const place = placeOf(doc)
    await first.close()
    await harm(first.storage, `${place}/log/`, (bytes) => bytes.slice(0, -10))

    const second = await first.restart()
    const torn = await open(second)
    expect([torn.data.items, torn.status.errorCode]).toEqual([['one', 'two'], 'storage'])
    await add(torn, 'four')
    const mended = await open(await second.restart())
    expect([mended.data.items, mended.status.error]).toEqual([['one', 'two', 'four'], null])
  })

  it('keeps unsent edits that build on a damaged one, until a server gives that back', async () => {
    const { url } = await relay()
    const { client, storage, place } = await written({ sync: url, backup: true })
    const offline = await client.restart({ sync: undefined })
    const doc = await open(offline)
    await add(doc, 'unsent')
    await doc.compact()
    await offline.close()
    await harm(storage, `${place}/log/`, (bytes) => {
      const { entries } = readSegment(unframe('', bytes))
      return flipped(bytes, Buffer.from(bytes).indexOf(entries.at(-2)!.bytes) + 120)
    })

    const stillOffline = await offline.restart()
    expect((await open(stillOffline)).data.items).toEqual(['one'])
    const online = await stillOffline.restart({ sync: url })
    const healed = await open(online)
    await expect.poll(() => healed.data.items).toEqual(['one', 'two', 'unsent'])
    await healed.whenSynced()
    expect(healed.status).toMatchObject({ error: null, pendingChanges: 0 })
  })

  it('keeps the cached data as a private copy, where no server has the edits', async () => {
    const { client, storage, place } = await written()
    await harm(storage, `${place}/log/`, harms.zeroed)
    const second = await client.restart()
    expect((await open(second)).status.errorCode).toBe('storage')
    const third = await second.restart()
    const copy = await ready(third.docFromUrl((await open(third)).privateCopy))
    expect(copy.data.items).toEqual(['one', 'two'])
  })

  it('fetches again a shared space that has lost the very entries which shared it', async () => {
    const first = device({ sync: (await relay()).url })
    const doc = await open(first)
    await add(doc, 'one')
    await doc.inviteLink('reader')
    await doc.whenSynced()
    const place = placeOf(doc)
    await first.close()
    await harm(first.storage, `${place}/log/`, harms.zeroed)
    const again = await open(await first.restart())
    await again.whenSynced()
    await expect.poll(() => again.data.items).toEqual(['one'])
    expect(again.privateCopy).toBeNull()
  })

  it('fetches again a segment that has vanished', async () => {
    const { client, storage, place } = await written({ sync: (await relay()).url, backup: true })
    for (const { key } of await recordsIn(storage, `${place}/log/`)) {
      await storage.remove(key)
      const next = await client.restart()
      const doc = await open(next)
      await doc.whenSynced()
      expect(doc.data.items).toEqual(['one', 'two'])
      await next.close()
    }
  })

  it('never falls back to an earlier identity', async () => {
    const client = device()
    await client.identity()
    const [earlier] = await recordsIn(client.storage, /identities/)
    await (await client.identity()).restore((await device().identity()).recoveryPhrase())
    await harm(client.storage, /\/identit/, harms.torn)
    await client.storage.save(earlier.key, earlier.data)
    expect(await codeOf((await client.restart()).did)).toBe('storage')
  })

  it('starts afresh if the very first write was torn', async () => {
    const client = device()
    await client.identity()
    const [{ key }] = await recordsIn(client.storage, /identities/)
    const storage = new MemoryStorage()
    await storage.save(key, new Uint8Array())
    expect(await device({ storage }).did()).toMatch(/^did:key:/)
  })
})

describe('a record from a newer Kith', () => {
  const newer = (): Uint8Array => {
    const rest = concat([Uint8Array.of(3), utf8('the future')])
    return concat([sha256(rest).subarray(0, 16), rest])
  }

  it.each(['/identity$', '/identities/', 'PLACE/log/', 'PLACE/notes/'])(
    'at %s is refused, and nothing is touched',
    async (pattern) => {
      const { client, storage, place } = await written()
      const [{ key }] = await recordsIn(storage, pattern.replace('PLACE', place))
      await storage.save(key, newer())
      const before = structuredClone(await recordsIn(storage))

      const second = await client.restart()
      const doc = second.doc('x', { items: [] })
      expect(await codeOf(() => doc.whenReady())).toBe('newer-format')
      expect(doc.status).toMatchObject({ state: 'failed', errorCode: 'newer-format' })
      expect(await codeOf(() => add(doc, 'three'))).toBe('newer-format')
      await codeOf(() => doc.compact())
      await second.close()
      expect(await recordsIn(storage)).toEqual(before)
    },
  )

  it('as a cache is left alone, and the log stands in', async () => {
    const { client, storage } = await written()
    await harm(storage, /-cache$/, newer)
    const second = await client.restart()
    const doc = await open(second)
    await add(doc, 'three')
    expect(doc.data.items).toEqual(['one', 'two', 'three'])
    await second.close()
    expect((await recordsIn(storage, /-cache$/)).map(({ data }) => data)).toEqual([newer()])
  })
})

describe('fuzzing', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.uint8Array({ minLength: 1, maxLength: 6 })), {
    minLength: 1,
    maxLength: 3,
  })
  const mutate = (bytes: Uint8Array, list: [number, number, Uint8Array][]): Uint8Array =>
    list.reduce((bytes, [place, removed, added]) => {
      const at = place % (bytes.length + 1)
      return concat([bytes.subarray(0, at), added, bytes.subarray(removed === 3 ? Infinity : at + removed)])
    }, bytes)

  it('never takes a changed segment for an intact one', async () => {
    const { storage, place } = await written()
    const [{ data }] = await recordsIn(storage, `${place}/log/`)
    const property = fc.property(edits, (list) => {
      const bytes = mutate(data, list)
      expect(readSegment(unframe('', bytes)).intact).toBe(Buffer.compare(bytes, data) === 0)
    })
    fc.assert(property, { seed: 1, numRuns: 2000 })
  })

  it('opens, or fails with a KithError, whatever a record holds under a good checksum', async () => {
    const first = device()
    await add(await open(first), 'one', 'two')
    const todos = await ready(first.collection('todos'))
    todos.update(todos.add({ title: 'milk' }), (item) => void (item.title = 'tea'))
    await first.close()
    const records = await recordsIn(first.storage)

    const property = fc.asyncProperty(fc.nat(), edits, fc.boolean(), async (pick, list, isFramed) => {
      const storage = new MemoryStorage()
      for (const { key, data } of records) await storage.save(key, data)
      const { key, data } = records[pick % records.length]
      await storage.save(key, isFramed ? frame(mutate(data.subarray(17), list)) : mutate(data, list))
      const client = device({ storage })
      for (const space of [client.doc('x', { items: [] }), client.collection('todos')]) {
        await expect.poll(() => space.status.state, { interval: 2 }).not.toBe('loading')
        expect(await codeOf(() => [space.data, space.items])).toBe('no error')
        if (space.status.state === 'failed')
          expect(await codeOf(() => space.whenReady())).toBe(space.status.errorCode)
      }
      await client.close()
    })
    await fc.assert(property, { seed: 2, numRuns: 120 })
  })
})

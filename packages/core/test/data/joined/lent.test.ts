// Dates, bytes and counters that an app has read, and then changed in place.
import { describe, expect, it } from 'vitest'
import { Counter } from '../../../src/index.js'
import { device, ready } from '../../support/devices.js'
import { pair } from '../../support/pair.js'

const start = () => ({ due: new Date(Date.UTC(2026, 0)), inner: [{ bytes: Uint8Array.of(1) }], n: 0 })
const changed = () => ({ due: new Date(Date.UTC(2030, 0)), inner: [{ bytes: Uint8Array.of(9) }], n: 0 })
const valueOf = ({ id: _id, ...value }) => value

function scribble(data) {
  data.due.setUTCFullYear(2030)
  data.inner[0].bytes[0] = 9
}

const KINDS = {
  'a document': [(client) => client.createDoc(start()), (doc) => doc],
  defaults: [(client) => client.doc('x', start()), (doc) => doc],
  'an item': [
    (client) => {
      const list = client.createCollection()
      list.add(start())
      return list
    },
    (list) => list.doc(list.items[0].id),
  ],
}

describe.each(Object.keys(KINDS))('a date or bytes read from %s', (kind) => {
  const [open, docOf] = KINDS[kind]
  const reopen = async (client, { url, items }) =>
    docOf(await ready((await client.restart())[items ? 'collectionFromUrl' : 'docFromUrl'](url)))

  it.each([0, 1])('can be changed and then set, for everyone (by person %i)', async (who) => {
    const { a, b, clients, meet } = await pair(open)
    const doc = docOf([a, b][who])
    const { data } = doc
    scribble(data)
    doc.set({ ...data, due: data.due })
    await meet()
    for (const { data } of [docOf(a), docOf(b), await reopen(clients[who], a)])
      expect(valueOf(data)).toEqual(changed())
  })

  it.each([0, 1])('reaches no later version, peer or cache by being changed (by person %i)', async (who) => {
    const { a, b, clients, meet } = await pair(open)
    const doc = docOf([a, b][who])
    scribble(doc.data)
    doc.change((d) => (d.n = d.due.getUTCFullYear() + d.inner[0].bytes[0]))
    const expected = { ...start(), n: 2027 }
    await meet()
    expect([docOf(a).data, docOf(b).data].map(valueOf)).toEqual([expected, expected])
    scribble(doc.data)
    expect(valueOf((await reopen(clients[who], a)).data)).toEqual(expected)
  })
})

it('keeps changed dates and bytes out of defaults, forks, the cache and a first edit', async () => {
  let client = device()
  const doc = client.doc('x', start())
  scribble(doc.data)
  scribble((await ready(doc)).data)
  expect((await doc.fork()).data).toEqual(start())
  const id = (await ready(client.collection('list'))).add(start())
  for (let run = 0; run < 2; run++) {
    scribble((await ready(client.collection('list'))).get(id))
    client.collection('list').add({})
    client = await client.restart()
  }
  expect((await ready(client.doc('x', {}))).data).toEqual(start())
  const list = await ready(client.collection('list'))
  expect(list.get(id)).toEqual({ ...start(), id })
  scribble(list.get(id))
  list.update(id, (item) => item.n++)
  expect(list.get(id)).toEqual({ ...start(), id, n: 1 })
})

it('freezes counters, and keeps the identity of untouched dates', async () => {
  const client = device()
  const value = { ...start(), likes: new Counter(1) }
  const doc = await ready(client.createDoc(value))
  const list = await ready(client.createCollection())
  const { data } = doc
  for (const { likes } of [data, list.get(list.add(value))]) expect(() => likes.value++).toThrow(TypeError)
  doc.change((d) => d.n++)
  expect([doc.data.due === data.due, doc.data.inner === data.inner]).toEqual([true, true])
})

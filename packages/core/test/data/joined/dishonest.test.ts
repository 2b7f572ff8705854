import * as A from '@automerge/automerge'
import fc from 'fast-check'
import { beforeAll, describe, expect, it } from 'vitest'
import { writePayload } from '../../../src/base/payload.js'
import { preload } from '../../../src/index.js'
import { device, join, ready } from '../../support/devices.js'
import { write, writes } from '../../support/edits.js'
import { forge } from '../../support/forgery.js'
import { benchOf, meeting, pair } from '../../support/pair.js'

beforeAll(() => preload())
const set = (key, value) => ({ action: 'set', obj: '_root', key, value, datatype: 'int', pred: [] })

describe('screening', () => {
  it('passes all that honest writers do, rich text included', async () => {
    const { a, b, apart, meet } = await pair((client) =>
      client.doc('x', { rich: 'some text', list: [], a: new A.Counter(0) }),
    )
    const rich = a.handle
    rich.change(
      (d) => (
        A.splitBlock(d, ['rich'], 4, { type: 'p', parents: [] }),
        A.mark(d, ['rich'], { start: 1, end: 3 }, 'b', true)
      ),
    )
    rich.change(
      (d) => (
        A.updateBlock(d, ['rich'], 4, { type: 'h1' }),
        A.unmark(d, ['rich'], { start: 1, end: 2 }, 'b')
      ),
    )
    rich.change((d) => (A.splice(d, ['rich'], 3, 0, 'x'), A.joinBlock(d, ['rich'], 5)))
    rich.change((d) => A.updateSpans(d, ['rich'], [{ type: 'text', value: 'new 🌱', marks: { i: true } }]))
    for (const round of fc.sample(fc.array(writes, { minLength: 12, maxLength: 16 }), {
      seed: 2,
      numRuns: 8,
    })) {
      apart()
      for (const [i, one] of round.entries()) [a, b][i % 2].change((d) => write(d, one))
      for (const doc of [a, b]) doc.undo()
      await meet()
      expect([b.data, a.status.error, b.status.error]).toEqual([a.data, null, null])
      expect(a.view(a.handle.heads())).toEqual(a.data)
    }
  })
})

describe('a dishonest writer', () => {
  /** Two honest people and a third, who can log any payload under their own name. */
  async function trio(open) {
    const { a, b, clients, sync } = await pair(open)
    const third = device({ sync })
    const theirs = await join(a, third)
    const { space } = benchOf(theirs)
    const send = (payload) => {
      const plain =
        payload instanceof Uint8Array
          ? payload
          : writePayload({ edits: 1, records: '', changes: [], ...payload })
      space.author.write({ under: space.author.writerGrant(), plain, time: Date.now(), edits: 1 })
      return theirs.whenSynced()
    }
    const newcomer = () => join(a, device({ sync }))
    return { a, b, clients, send, from: space.feed.id, newcomer, ...meeting(clients, [a, b]) }
  }

  it('cannot pose as another, or block them', async () => {
    const { a, b, send, from, meet, newcomer } = await trio((client) => client.createDoc({ n: 0 }))
    const victim = A.getActorId(a.handle.doc())
    const { bytes } = forge(from, {
      actor: victim,
      seq: 2,
      deps: A.getHeads(a.handle.doc()),
      startOp: 2,
      ops: [set('forged', 1)],
    })
    await send({
      changes: [
        { target: '', bytes },
        { target: '', bytes: bytes.slice(0, 20) },
      ],
    })
    await meet()
    a.change((d) => d.n++)
    await meet()
    expect([a.data, b.data, (await newcomer()).data]).toEqual([{ n: 1 }, { n: 1 }, { n: 1 }])
    expect([b.history().length, b.status.errorCode]).toEqual([2, 'invalid-value'])
  })

  it('who forks their feed splits nobody, and work built on the losing side is kept', async () => {
    const { a, b, clients, send, from, meet, newcomer } = await trio((client) => client.createDoc({ n: 0 }))
    const deps = A.getHeads(a.handle.doc())
    const [low, high] = [1, 2]
      .map((side) => ({ side, ...forge(from, { deps, startOp: 2, ops: [set('side', side)] }) }))
      .sort((x, y) => (x.hash < y.hash ? -1 : 1))
    await send({ changes: [{ target: '', bytes: high.bytes }] })
    await meet()
    b.change((d) => (d.work = 'honest'))
    await meet()
    await send({ changes: [{ target: '', bytes: low.bytes }] })
    await meet()
    expect([a.data, b.data]).toEqual(Array(2).fill({ n: 0, side: low.side }))
    await expect.poll(() => b.privateCopy).not.toBe(null)
    expect((await ready(clients[1].docFromUrl(b.privateCopy))).data).toEqual({
      n: 0,
      side: high.side,
      work: 'honest',
    })
    const copy = b.privateCopy
    b.change((d) => d.n++)
    await meet()
    expect([a.data, (await newcomer()).data]).toEqual(Array(2).fill({ n: 1, side: low.side }))
    expect([a.privateCopy, b.privateCopy]).toEqual([null, copy])
  })

  it('splits nobody with malformed records or a second add', async () => {
    const { a, b, clients, send, meet, newcomer } = await trio((client) => client.createCollection())
    const id = a.add({ title: 'Milk', tags: [] })
    await meet()
    clients[1].disconnect()
    b.update(id, (item) => (item.done = true))
    for (const payload of [
      Uint8Array.of(1, 255),
      { records: '["add"' },
      { records: `["add","${id}","a5",{"title":"Tea","more":1}],["later-kind",1],7` },
      { records: '["add","x y","a0",{}],["add","x","a0",[]],["add","y",{},{"n":1}]' },
      { records: '["add","z","a0",{"at":"\\u0001?"}]' },
      { records: `["add","deep","a0",{"a":${'['.repeat(9000)}${']'.repeat(9000)}}]` },
      {
        changes: [
          { target: id, bytes: Uint8Array.of(1) },
          { target: 'none', bytes: Uint8Array.of(1) },
        ],
      },
    ])
      await send(payload)
    await meet()
    a.update('y', (item) => item.n++)
    a.update(id, (item) => item.tags.push('ok'))
    await meet()
    expect(a.get(id)).toMatchObject({ done: true, more: 1, tags: ['ok'] })
    expect([a.items.length, b.items, (await newcomer()).items]).toEqual([2, a.items, a.items])
    expect([a.status.errorCode, a.doc(id).history().length]).toEqual(['invalid-value', 4])
    expect((await ready((await clients[1].restart()).collectionFromUrl(a.url))).items).toEqual(a.items)
  })
})

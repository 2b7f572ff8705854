import * as A from '@automerge/automerge'
import fc from 'fast-check'
import { beforeAll, describe, expect, it } from 'vitest'
import { newState } from '../src/content/editor.js'
import { writePayload } from '../src/content/payload.js'
import { preload } from '../src/index.js'
import { encodeValue } from '../src/values/encoding.js'
import { device, join, ready } from './devices.js'
import { write, writes } from './edits.js'
import { deliver, feed, forge, stateOf } from './forgery.js'
import { editorOf, meeting, pair } from './pair.js'

beforeAll(() => preload())

const actor = (n) => `ff00000000${feed(n)}`
const set = (key, value) => ({ action: 'set', obj: '_root', key, value, datatype: 'int', pred: [] })

function honest(doc, n, edit) {
  const after = A.change(A.clone(doc, actor(n)), { time: 0 }, edit)
  const bytes = A.getLastLocalChange(after)
  return { after, feed: feed(n), bytes, ...A.decodeChange(bytes) }
}

/** What devices show that get `changes` at once, one by one either way round, or partly from a cache. */
function outcomes(changes) {
  const first = stateOf(changes.slice(0, -1))
  const saved = first.save()
  const restored = saved ? newState('doc', feed(8)) : first
  if (saved) restored.restore(saved)
  const singly = changes.map((change) => [change])
  const states = [
    stateOf(changes),
    stateOf(...singly),
    stateOf(singly[0], ...singly.slice(1).reverse()),
    deliver(restored, changes.slice(-1)),
  ]
  expect(new Set(states.map((state) => encodeValue(state.data) + state.skipped)).size).toBe(1)
  return states
}

describe('screening', () => {
  const start = (d) =>
    Object.assign(d, { l: [1, { a: 2 }, new A.Counter(1)], t: 'abc', c: new A.Counter(1), m: { y: [7] } })

  it('gives one outcome in any order for operations of any shape, and editing goes on', () => {
    const base = honest(A.init(), 1, start)
    const other = honest(base.after, 2, (d) => {
      d.l.splice(0, 1, 5)
      d.l[2].increment(1)
      A.splice(d, ['t'], 1, 1, 'XY')
      d.c.increment(2)
      delete d.m.y
    })
    const ids = base.ops.map((_, i) => `${i + 1}@${base.actor}`)
    const id = fc.constantFrom(...ids, '_head', `${ids.length + 1}@${other.actor}`)
    const action = fc.constantFrom(
      ...['del', 'makeMap', 'makeList', 'makeText', 'makeTable'].map((action) => ({ action })),
      ...['z', 'zz', ''].map((value) => ({ action: 'set', value })),
      ...['int', 'counter'].map((datatype) => ({ action: 'set', value: 3, datatype })),
      { action: 'inc', value: 4 },
      { action: 'markBegin', name: 'b', value: true, expand: true },
      { action: 'markEnd', expand: false },
    )
    const twist = fc.oneof(
      fc.constantFrom({}, { pred: [] }, { insert: true, pred: [] }, { insert: true }),
      fc.constant({}),
      id.chain((one) => fc.constantFrom({ obj: one }, { pred: [one] }, { key: undefined, elemId: one })),
    )
    const op = fc.tuple(fc.nat(ids.length - 1), action, twist).map(([i, action, twist]) => {
      const { obj, key } = base.ops[i]
      return { obj, ...(key ? { key } : { elemId: ids[i] }), pred: [ids[i]], ...action, ...twist }
    })
    const verdicts = { passed: 0, skipped: 0 }
    for (const one of fc.sample(op, { seed: 1, numRuns: 120 })) {
      let forged
      try {
        forged = forge(feed(3), { deps: [base.hash], startOp: ids.length + 1, ops: [one] })
      } catch {
        continue
      }
      const states = outcomes([base, forged, other])
      verdicts[states[0].skipped ? 'skipped' : 'passed']++
      for (const state of states.slice(1)) {
        const [list, text] = ['l', 't'].map((key) => A.getBackend(base.after).get('_root', key))
        state.replica().change({ time: 0 }, feed(9), (backend) => {
          for (const object of [list, text]) backend.splice(object, 0, backend.length(object))
          backend.put('_root', 'alive', true)
        })
        state.work()
        expect(state.data.alive).toBe(true)
      }
    }
    expect(Math.min(verdicts.passed, verdicts.skipped)).toBeGreaterThan(15)
  })

  it("leaves out a change that refers to a non-ancestor, or uses another's actor", () => {
    const base = honest(A.init(), 1, start)
    const other = honest(base.after, 2, (d) => (d.map = {}))
    const after = { deps: [base.hash], startOp: other.startOp + 1 }
    const theirs = `${other.startOp}@${other.actor}`
    for (const change of [
      { ...after, ops: [{ ...set('x', 1), obj: theirs }] },
      { ...after, ops: [{ action: 'del', obj: '_root', key: 'map', pred: [theirs] }] },
      { ...after, ops: [set('x', 1)], actor: other.actor },
      { ...after, ops: [set('x', 1)], actor: `00000000${feed(3)}` },
      { ...after, ops: [set('x', 1)], seq: 2 },
      { ...after, ops: [set('x', 1)], startOp: 1 },
      { ...after, ops: [set('x', 1)], startOp: 2 ** 32 - 1 },
    ]) {
      const [state] = outcomes([base, other, forge(feed(3), change)])
      expect([state.skipped, state.data]).toEqual([true, stateOf([base, other]).data])
    }
  })

  it('leaves out nesting that would overflow the stack', () => {
    const ops = Array.from({ length: 3000 }, (_, i) => ({
      action: 'makeMap',
      obj: i ? `${i}@${actor(3)}` : '_root',
      key: 'k',
      pred: [],
    }))
    const [state] = outcomes([honest(A.init(), 1, (d) => (d.n = 1)), forge(feed(3), { startOp: 1, ops })])
    expect(state.data).toEqual({ n: 1 })
  })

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
    const { space } = editorOf(theirs)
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

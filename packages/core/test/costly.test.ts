// Changes that cost a device far more than they cost to send. Work is counted as the operations that get decoded.
import * as A from '@automerge/automerge'
import { beforeAll, beforeEach, describe, expect, it, vi } from 'vitest'
import { fitsOneWrite } from '../src/content/bounds.js'
import { latest, tickOf } from '../src/content/clock.js'
import { Ops } from '../src/content/derive.js'
import { newState } from '../src/content/editor.js'
import { outlineOf } from '../src/content/outline.js'
import { readPayload, writePayload } from '../src/content/payload.js'
import { preload, splice } from '../src/index.js'
import { device, ready } from './devices.js'
import { deliver, feed, forge, forgeRuns, longDeletion, longList, stateOf } from './forgery.js'
import { editorOf, pair, thrown } from './pair.js'

const work = vi.hoisted(() => ({ decoded: 0, patched: 0 }))

vi.mock('@automerge/automerge/slim', async (original) => {
  const real = await original()
  return {
    ...real,
    decodeChange(bytes) {
      // A change that fails to decode has been expanded too.
      work.decoded++
      const change = real.decodeChange(bytes)
      work.decoded += change.ops.length - 1
      return change
    },
    applyChanges: (...args) => (work.patched++, real.applyChanges(...args)),
  }
})

beforeAll(() => preload())
beforeEach(() => void (work.decoded = work.patched = 0))

const MILLION = 1_000_000
const SIZE = 1000
const base = forgeRuns(feed(1), longList(SIZE))
const after = { deps: [base.hash], startOp: SIZE + 2, others: [base.actor] }
const alone = { ...after, others: [] }
const list = (count, options) => longList(count, { key: 'x', startOp: after.startOp, ...options })
const puts = (count, key = 'k') => ({
  key: [[count, key]],
  insert: [count],
  action: [[count, 1]],
  valueType: [[count, 0]],
  predCount: [[count, 0]],
})

describe('a change that no write could have made', () => {
  it.each([
    ['a million nulls', list(MILLION), alone],
    ['half a million nulls', list(MILLION / 2), alone],
    ['a million maps', list(MILLION, { action: 0 }), alone],
    ['a million million nulls', list(MILLION ** 2), alone],
    ['a million writes to one key', puts(MILLION), alone],
    ['a long key, repeated', puts(100_000, 'k'.repeat(1000)), alone],
    ['values that it does not hold', { ...puts(1000), valueType: [[1000, 16 * MILLION + 7]] }, alone],
    ['a million deletions', longDeletion(MILLION), after],
    ['more deletions than there are elements', longDeletion(2 * SIZE), after],
    ['one element deleted over and over', longDeletion(SIZE, 0), after],
    [
      'deletions that name nothing',
      { ...longDeletion(MILLION), predCount: [[MILLION, 0]], predActor: null, predStep: null },
      after,
    ],
    [
      'one write that replaces a million',
      {
        ...longDeletion(MILLION),
        ...puts(1),
        objActor: null,
        objCounter: null,
        elemActor: null,
        elemStep: null,
        predCount: [[1, MILLION]],
      },
      after,
    ],
    ['a column longer than its operations', { ...puts(1), objActor: [[MILLION, null]] }, alone],
    ['a compressed column', { ...puts(1), compressedAction: [[1, 1]] }, alone],
    ['a compressed chunk', puts(1), { ...alone, chunk: 2 }],
    ['a long actor', puts(1000), { ...alone, actor: 'ff'.repeat(1000) + feed(2) }],
    ['actors that are no ancestors', puts(1), { ...after, others: [base.actor, feed(5)] }],
    ['one actor under two numbers', puts(1), { ...after, others: [base.actor, base.actor] }],
  ])('is left out unexpanded, in any order: %s', (_, columns, header) => {
    const forged = forgeRuns(feed(2), columns, header)
    expect(forged.bytes.length).toBeLessThan(1200)
    for (const batches of [[[base, forged]], [[forged], [base]]]) {
      work.decoded = 0
      const state = stateOf(...batches)
      expect([state.skipped, Object.keys(state.data), state.data.list.length]).toEqual([true, ['list'], SIZE])
      expect(work.decoded).toBe(SIZE + 1)
    }
  })

  it('is judged alike on top of a cache', () => {
    const saved = stateOf([base]).save()
    const outcomes = [SIZE, 2 * SIZE].map((count) => {
      const state = newState('doc', feed(8))
      state.restore(saved)
      deliver(state, [forgeRuns(feed(2), longDeletion(count), after)])
      return [state.skipped, state.data.list.length]
    })
    expect(outcomes).toEqual([
      [false, 0],
      [true, SIZE],
    ])
  })

  it('is left out of an item unexpanded', () => {
    const state = newState('collection', feed(9))
    state.add('item', 'a0', { n: 1 }, { author: 'did', feed: feed(1), time: 0 })
    const deps = A.getHeads(state.replica('item').doc)
    for (const columns of [longList(MILLION, { startOp: 3 }), longDeletion(MILLION)]) {
      const fresh = newState('collection', feed(9))
      fresh.add('item', 'a0', { n: 1 }, { author: 'did', feed: feed(1), time: 0 })
      deliver(fresh, [forgeRuns(feed(2), columns, { deps, startOp: 3 })], 'item')
      expect([fresh.skipped, fresh.value('item'), work.decoded]).toEqual([true, { id: 'item', n: 1 }, 0])
    }
  })

  it('does not pass for another by a spoilt checksum, or cost anything while it waits', () => {
    const spoilt = { ...base, bytes: base.bytes.with(4, base.bytes[4] ^ 1) }
    const orphan = forgeRuns(feed(2), longList(300_000), { deps: ['ab'.repeat(32)] })
    expect(stateOf([spoilt, orphan], [base]).data.list.length).toBe(SIZE)
    expect(work.decoded).toBe(SIZE + 1)
  })

  it('spoils a payload that lists thousands of scraps', () => {
    const changes = Array(5000).fill({ target: '', bytes: new Uint8Array() })
    const plain = writePayload({ edits: 1, records: '', changes })
    expect(thrown(() => readPayload(plain, {})).code).toBe('invalid-value')
  })
})

describe('what a write can make', () => {
  const WRITE = 2 * 1024 * 1024
  const fits = (columns) => fitsOneWrite(outlineOf(forgeRuns(feed(1), columns).bytes))
  const text = (length) => ({
    ...longList(length),
    valueType: [
      [1, 0],
      [length, 22],
    ],
    value: new Uint8Array(length),
  })

  it('fits at its largest', () => {
    // A copy's change holds up to one and a half writes. A block of a text is charged by its JSON.
    const copy = 1.5 * WRITE
    expect([
      fits(text(copy)),
      fits(longList(copy / 8)),
      fits(longList(Math.floor(WRITE / 'null,'.length))),
      fits(longList(Math.floor(WRITE / '[],'.length), { action: 0 })),
      fits(longDeletion(100 * MILLION)),
      fits(text(2 * WRITE)),
    ]).toEqual([true, true, true, true, true, false])
  })

  it('passes when it takes no bytes: values, overwrites, deletions, and two people deleting the same', async () => {
    const count = 500
    const { a, b, apart, meet } = await pair((client) => client.createDoc({ text: 'x'.repeat(count) }))
    a.change((d) => Object.assign(d, { nulls: Array(count).fill(null), maps: Array(count).fill({}) }))
    a.change((d) => ((d.gone = Array(count).fill(true)), (d.gone.length = 0)))
    a.change((d) => d.nulls.forEach((_, i) => (d.nulls[i] = false)))
    await meet()
    apart()
    const heads = b.handle.heads()
    for (const doc of [a, b]) doc.change((d) => (splice(d, ['text'], 0, count), (d.maps.length = 0)))
    b.handle.changeAt(heads, (d) => splice(d, ['text'], 0, count))
    await meet()
    expect([a.status.error, b.status.error, b.data]).toEqual([null, null, a.data])
    expect(a.data).toEqual({ text: '', nulls: Array(count).fill(false), maps: [], gone: [] })
  })

  it('is all that this client makes: it refuses a change that others would leave out', async () => {
    const key = 'k'.repeat(MILLION)
    const client = device()
    const doc = await ready(client.createDoc({ [key]: new A.Counter(0) }))
    const items = await ready(client.createCollection())
    const id = items.add({ [key]: new A.Counter(0) })
    const count = (times) => (d) => {
      for (const counter = d[key]; times-- > 0;) counter.increment(1)
    }
    // A draft adds its increments up, so these go past it.
    const singly = ({ pen }) => Array.from({ length: 40 }, () => pen.increment('_root', key, 1))
    expect(thrown(() => editorOf(doc).change('', singly)).code).toBe('too-large')
    expect(thrown(() => editorOf(items).change(id, singly)).code).toBe('too-large')
    doc.change(count(40))
    items.update(id, count(40))
    expect([doc.data[key].value, items.get(id)[key].value, doc.history().length]).toEqual([40, 40, 2])
    expect(editorOf(doc).state.skipped).toBe(false)
  })
})

it('withdraws each of many rival default texts once', () => {
  const deletions = vi.spyOn(Ops.prototype, 'delete')
  const records = Array.from({ length: 90 }, (_, i) => ['defaults', { title: `${10 + i}` }])
  const state = newState('doc', feed(9))
  state.take({ stamp: { author: 'did', feed: feed(1), time: 0 }, records, changes: [] })
  state.work(Infinity)
  expect([state.data.title.length, deletions.mock.calls.length]).toEqual([2, 2 * 89])
  deletions.mockRestore()
})

describe('a change that passes', () => {
  it('is not patched in place by place when it edits thousands, and editing goes on', () => {
    const count = 9000
    const long = forgeRuns(feed(1), longList(2 * count))
    const header = { deps: [long.hash], startOp: 2 * count + 2, others: [long.actor] }
    const state = stateOf([long], [forgeRuns(feed(2), longDeletion(count, 2), header)])
    expect([state.data.list.length, work.patched]).toEqual([count, 0])
    state.replica().change({ time: 0 }, feed(9), (backend) => backend.put('_root', 'mine', true))
    deliver(state, [
      forge(feed(3), {
        startOp: 1,
        ops: [{ action: 'set', obj: '_root', key: 'theirs', value: true, pred: [] }],
      }),
    ])
    expect({ ...state.data, list: state.data.list.length }).toEqual({ list: count, mine: true, theirs: true })
  })

  it("shares its ancestors' clock, but for the page of each actor that is new to it", () => {
    const ticks = Array.from({ length: 6400 }, (_, actor) => ({ actor, seq: 1 }))
    const pages = new Set()
    let clock = []
    for (const tick of ticks) for (const page of (clock = latest([clock], [tick]))) pages.add(page)
    expect(pages.size).toBe(ticks.length)
    const [left, right] = [7, 8].map((actor) => latest([clock], [{ actor, seq: actor }]))
    const merged = latest([left, right, clock], [{ actor: 7, seq: 2 }])
    const seqs = (of) => [7, 8, 6399, 6400].map((actor) => tickOf(of, actor)?.seq)
    expect([merged, left, clock].map(seqs)).toEqual([
      [7, 8, 1, undefined],
      [7, 1, 1, undefined],
      [1, 1, 1, undefined],
    ])
  })
})

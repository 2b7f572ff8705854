import * as A from '@automerge/automerge'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { deriveAdd } from '../../src/data/collection/history.js'
import { ItemRecord } from '../../src/data/collection/item.js'
import { changeSketch } from '../../src/data/collection/sketch-change.js'
import { Sketch } from '../../src/data/collection/sketch.js'
import { Edit } from '../../src/data/drafts/edit.js'
import { encodeValue } from '../../src/base/values/encoding.js'
import { POSITION, REMOVED } from '../../src/data/changes/stored.js'
import { feed } from '../support/forgery.js'

const key = fc.constantFrom(
  'title',
  'done',
  'tags',
  'id',
  '',
  '\u0001__proto__',
  '\u0001other',
  POSITION,
  REMOVED,
)
const value = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.oneof(fc.boolean(), fc.integer(), fc.double(), fc.string({ unit: 'grapheme' })),
  },
  fc.constantFrom(null, undefined, '\ufeffmark', 'a\0b', 2 ** 53 - 1, new A.ImmutableString('a5')),
  fc.constantFrom(
    new Date(7),
    Uint8Array.of(1),
    new A.Counter(1),
    [1],
    { a: 1 },
    new A.Uint(3),
    new A.Float64(2),
  ),
)
const FLAWS = {
  none: (change) => change,
  'no pred': (change) => ({ ...change, ops: change.ops.map((op) => ({ ...op, pred: [] })) }),
  'wrong key': (change) => ({
    ...change,
    ops: change.ops.map((op) => (op.key ? { ...op, key: 'done' } : op)),
  }),
  'typed backwards': (change) => ({
    ...change,
    ops: change.ops.map((op) => (op.insert ? { ...op, elemId: '_head' } : op)),
  }),
  'skipped number': (change) => ({ ...change, seq: change.seq + 1 }),
  'early start': (change) => ({ ...change, startOp: change.startOp - 1 }),
  'no parent': (change) => ({ ...change, deps: [] }),
}
const step = fc.record({
  author: fc.constantFrom(1, 2),
  writes: fc.array(fc.tuple(key, value), { minLength: 1, maxLength: 2 }),
  flaw: fc.oneof(
    { weight: 8, arbitrary: fc.constant('none') },
    fc.constantFrom(...Object.keys(FLAWS), 'wrong feed', 'concurrent'),
  ),
})

function historyOf(added, steps) {
  const add = { position: 'a1', value: encodeValue(added), author: 'did', time: 0 }
  const start = A.load(deriveAdd('item', add).bytes)
  let doc = start
  const changes = steps.flatMap(({ author, writes, flaw }) => {
    const before = A.clone(flaw === 'concurrent' ? start : doc, `ff00000000${feed(author)}`)
    const heads = A.getHeads(before)
    doc = A.change(before, (d) =>
      writes.forEach(([at, part]) => (part === undefined ? delete d[at] : (d[at] = part))),
    )
    return A.getChangesSince(doc, heads).map((bytes) => {
      try {
        if (flaw !== 'none' && FLAWS[flaw]) bytes = A.encodeChange(FLAWS[flaw](A.decodeChange(bytes)))
      } catch {
        // Automerge cannot encode bytes or NaN again, so this change stays honest.
      }
      return { bytes, feed: feed(flaw === 'wrong feed' ? 3 : author) }
    })
  })
  return { adds: [add], changes }
}

it("gives what Automerge gives, whenever it answers without an item's document", () => {
  let answered = 0
  const added = fc.constantFrom(
    { title: 'Tea 🍵', done: false, tags: ['a', { at: new Date(1) }] },
    {},
    { title: 'half \ud83c' },
  )
  fc.assert(
    fc.property(added, fc.array(step, { minLength: 1, maxLength: 4 }), (start, steps) => {
      const history = historyOf(start, steps)
      const [quick, full] = [new ItemRecord('item', history), new ItemRecord('item', history)]
      const row = quick.readWithoutOpening()
      if (!row) return
      answered++
      const replica = full.open(() => `ff00000000${feed(9)}`)
      const expected = full.read()
      expect([row, Object.keys(row.item), quick.removed]).toEqual([
        expected,
        Object.keys(expected.item),
        full.removed,
      ])
      expect(replica.skipped).toBe(false)
    }),
    { seed: 11, numRuns: 700 },
  )
  expect(answered).toBeGreaterThan(100)
})

it('makes the very change, reads and journal that a document would', () => {
  const name = fc.constantFrom('title', 'done', 'n', 'tags', '__proto__', 'é')
  const plain = fc.oneof(
    fc.boolean(),
    fc.integer({ min: -1, max: 2 }),
    fc.double(),
    fc.constantFrom(null, undefined, 2 ** 60, new A.ImmutableString('a')),
  )
  const other = fc.constantFrom('text', [1], new Date(3), new A.Counter(2))
  const write = fc.tuple(name, fc.oneof({ weight: 9, arbitrary: plain }, other))
  const edits = fc.array(fc.array(write, { maxLength: 4 }), { minLength: 1, maxLength: 4 })
  const actor = `ff00000000${feed(1)}`
  fc.assert(
    fc.property(edits, fc.constantFrom(undefined, undefined, 'why'), (all, message) => {
      const history = historyOf({ title: 'Tea', done: false, n: 1, tags: ['a'] }, [])
      const sketch = Sketch.of('item', history)
      const replica = new ItemRecord('item', history).open(() => actor)
      for (const writes of all) {
        const seen = []
        const run = (backend) => {
          const edit = new Edit(backend, 'item')
          const draft: any = edit.root
          for (const [at, part] of writes) draft[at] = part
          seen.push([
            JSON.stringify([draft.title, draft.done, draft.n]),
            Object.keys(draft).sort(),
            edit.pen.journal,
          ])
        }
        const options = { message, time: 1_800_000_000 }
        const [quick, full] = [
          changeSketch(sketch, actor, options, run),
          replica.change(options, feed(1), run),
        ]
        expect([quick?.hash, seen[0]]).toEqual([full?.hash, seen[1]])
        if (quick && !sketch.take({ bytes: quick.bytes, feed: feed(1) })) return
      }
    }),
    { seed: 12, numRuns: 500 },
  )
})

import * as A from '@automerge/automerge'
import { sha256 } from '@kith/log'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { outlineOf } from '../../src/base/outline.js'
import { readSimple } from '../../src/data/changes/simple.js'

const text = fc.string({ unit: 'grapheme', maxLength: 5 })
const value = fc.oneof(
  fc.boolean(),
  fc.constant(null),
  fc.maxSafeInteger(),
  fc.constantFrom(0.5, -1e300),
  text,
  text.map((one) => new A.ImmutableString(one)),
  fc.constant(undefined),
)
const writes = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'é', 'new'), value), {
  minLength: 1,
  maxLength: 5,
})

/** The change that Automerge makes of some writes, by another actor than the one that started the document. */
function changeOf(pairs) {
  const doc = A.clone(A.from({ a: 1, b: 'text', é: null }, { actor: 'aa' }), { actor: 'bb' })
  const backend = A.getBackend(doc)
  backend.put('_root', 'sure', true)
  for (const [key, part] of pairs) {
    if (part === undefined) backend.delete('_root', key)
    else if (typeof part === 'string') backend.putObject('_root', key, part)
    else if (typeof part === 'number')
      backend.put('_root', key, part, Number.isSafeInteger(part) ? 'int' : 'f64')
    else backend.put('_root', key, part?.val ?? part)
  }
  return backend.getChangeByHash(backend.commit(undefined, 1_700_000_000))
}

const name = (id) => id && `${id.counter}@${id.actor}`

/** What Kith has read, and what Automerge reads, in one form. */
function readings(bytes) {
  const outline = outlineOf(bytes)
  const ours = outline && readSimple(outline)
  if (!ours) return null
  const { hash, deps, actor, seq, startOp, ops } = A.decodeChange(bytes)
  const theirs = ops.map((op: any) => [op.action, op.obj, op.key ?? op.elemId, op.value ?? null, op.pred])
  const rows = ours.ops.map(({ action, obj, at, value, pred }: any) => [
    action,
    name(obj) ?? '_root',
    typeof at === 'string' ? at : (name(at) ?? '_head'),
    value?.val ?? value ?? null,
    pred ? [name(pred)] : [],
  ])
  return [
    [ours.hash, [ours.dep], ours.actor, ours.seq, ours.startOp, rows],
    [hash, deps, actor, seq, startOp, theirs],
  ]
}

it('reads every simple change as Automerge does', () => {
  fc.assert(
    fc.property(writes, (pairs) => {
      const [ours, theirs] = readings(changeOf(pairs))
      expect(ours).toEqual(theirs)
    }),
    { seed: 16, numRuns: 300 },
  )
})

it('reads an altered one as Automerge does, or not at all', () => {
  const seen = { read: 0, declined: 0 }
  fc.assert(
    fc.property(writes, fc.nat(), fc.nat(255), (pairs, at, byte) => {
      const bytes = changeOf(pairs)
      bytes[43 + (at % (bytes.length - 43))] = byte
      bytes.set(sha256(bytes.subarray(8)).subarray(0, 4), 4)
      const both = readings(bytes)
      seen[both ? 'read' : 'declined']++
      if (both) expect(both[0]).toEqual(both[1])
    }),
    { seed: 16, numRuns: 2000 },
  )
  expect(Math.min(seen.read, seen.declined)).toBeGreaterThan(100)
})

import * as A from '@automerge/automerge'
import { Counter } from '@automerge/automerge'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { writeChange } from '../../src/data/changes/columns.js'
import { derive } from '../../src/data/changes/derive.js'
import { deriveAdd } from '../../src/data/collection/history.js'
import { changesOf } from '../../src/data/document/defaults.js'
import { encodeValue } from '../../src/base/values/encoding.js'
import { readValue } from '../../src/data/changes/stored.js'
import { values } from '../support/edits.js'

describe('derived changes', () => {
  const load = (changes) =>
    A.applyChanges(
      A.init(),
      changes.map(({ bytes }) => bytes),
    )[0]
  const json = fc.dictionary(
    fc.string({ unit: 'binary', maxLength: 3 }),
    fc.oneof(fc.jsonValue({ maxDepth: 3 }), values),
  )
  const odd = {
    bytes: Uint8Array.of(1, 2),
    numbers: [NaN, Infinity, -Infinity, 2 ** 60, -5],
    at: new Date(-1),
  }

  it("have the bytes of Automerge's own encoder", () => {
    let compared = 0
    for (const tree of fc.sample(json, { seed: 6, numRuns: 60 })) {
      for (const { bytes, hash } of [
        ...changesOf(tree),
        deriveAdd('i', { position: 'a0', value: encodeValue(tree) }),
      ]) {
        const decoded = A.decodeChange(bytes)
        expect(decoded.hash).toBe(hash)
        // Its encoder goes through JSON, which has no bytes and rounds some fractions.
        if (
          decoded.ops.some((op) => Array.isArray(op.value) || (op.datatype === 'float64' && op.value !== 2.5))
        )
          continue
        expect(A.encodeChange(decoded)).toEqual(bytes)
        compared++
      }
    }
    expect(compared).toBeGreaterThan(300)
    const target = { counter: 3, actor: 'bb' }
    const { bytes } = writeChange('aa', 'cc'.repeat(32), 4, [
      { action: 'del', obj: { counter: 1, actor: 'dd' }, at: target, pred: target },
    ])
    expect(A.encodeChange(A.decodeChange(bytes))).toEqual(bytes)
  })

  it('show their value, also after save and load', () => {
    const long = {
      list: Array.from({ length: 40 }, (_, i) => [i]),
      map: Object.fromEntries(Array.from({ length: 300 }, (_, i) => [i, i])),
    }
    for (const tree of [
      odd,
      long,
      ...fc.sample(fc.record({ a: values, b: values }), { seed: 8, numRuns: 30 }),
    ]) {
      const whole = derive('test', null, (ops) => ops.put(null, 'tree', tree))
      expect(readValue(A.load(A.save(load(changesOf(tree)))))).toEqual(tree)
      expect(readValue(A.load(A.save(load([whole]))))).toEqual({ tree })
    }
  })

  it('never change, because every device and version must build them alike', () => {
    const value = { ...odd, text: 'é🌱', likes: new Counter(2), map: { z: null, a: true }, half: 0.5 }
    expect(encodeValue(value)).toMatchInlineSnapshot(
      `"{"at":"\\u0001d-1","bytes":"\\u0001bAQI=","half":0.5,"likes":"\\u0001c2","map":{"a":true,"z":null},"numbers":["\\u0001nNaN","\\u0001nInfinity","\\u0001n-Infinity",1152921504606847000,-5],"text":"é🌱"}"`,
    )
    expect(deriveAdd('item', { position: 'a0', value: encodeValue(value) }).hash).toMatchInlineSnapshot(
      `"69cef88477cbd79a9ac0683d54904df3e7e93955036630c04a9ddc6d201e3485"`,
    )
    expect(A.getHeads(load(changesOf(value)))).toMatchInlineSnapshot(`
      [
        "1c674c84de4e0ec8f8ce30b1e1d7f68852735cec874aaf986f869e1eab4bdc0f",
        "49088571dd973939bf9c909274d0cf85bb4ec01c0da1a26f582e3bcd5aab0577",
        "559beb123e45cb3f0a449e3e8fc7095b96000624539d7e2216351bb89335ad58",
        "90b22dac0a66ca92ef0ab33e54abac6c46b87298421ba7c6f40c84cd5a152f55",
        "acf386b15824fd3dbec4e4466289cc34f0746a6615576e53dbb044213bc4b9da",
        "bca509a536db7a8a9f55ae15049ef3ad9917bbc76ad13e07bc9329bbdae0ed38",
        "c86825af3a070715fb9e270e0cb15dba84ea6e8eefeeb12157bb87acf6240467",
        "fd3617788a0cb867d19a0f79220b966efcfbf65d06d4d6bf70aff0770bbce0a1",
      ]
    `)
  })
})

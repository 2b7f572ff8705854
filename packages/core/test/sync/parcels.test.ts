import * as A from '@automerge/automerge'
import { createHash } from 'node:crypto'
import { expect, test } from 'vitest'
import { carrierId, readParcel } from '../../src/sync/stock/carrier.js'
import { feed, forgeRuns, longList } from '../support/forgery.js'

test("a carrier's id is pinned", () => {
  expect(carrierId('ab'.repeat(32))).toMatchInlineSnapshot(`"2hnXpfXCjr68CZCAjeErAJ7DRG5u"`)
})

test('a change whose operations cannot be read still has its place in the history', () => {
  const doc = A.change(A.from({ n: 0 }), (d) => (d.n = 1))
  const change = A.getLastLocalChange(doc).slice().fill(255, 66)
  expect(() => A.decodeChange(change)).toThrow()
  const hash = createHash('sha256').update(change.subarray(8)).digest('hex')
  expect(readParcel(change)).toMatchObject({ hash, deps: [A.getHistory(doc)[0].change.hash], entries: [] })
})

test('a change of a few bytes and a hundred million operations is stepped over, unexpanded', () => {
  const { bytes, hash } = forgeRuns(feed(1), longList(100_000_000))
  expect(readParcel(bytes)).toMatchObject({ hash, actor: '', entries: [] })
})

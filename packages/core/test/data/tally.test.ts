import { describe, expect, it } from 'vitest'
import { Tally } from '../../src/data/screening/tally.js'
import { feed, forge, forgeRuns, longDeletion, longList } from '../support/forgery.js'

describe('the count', () => {
  const count = (changes, records = []) => {
    const tally = new Tally()
    tally.add({ records, changes: changes.map(({ bytes }) => ({ target: '', bytes })) })
    return tally.operations
  }
  const many = (length, make) => Array.from({ length }, (_, i) => make(i))
  const list = forgeRuns(feed(1), longList(10_000))
  const deletion = (i) =>
    forgeRuns(feed(2), longDeletion(10_000), {
      actor: `ff${10 + i}${feed(2)}`,
      deps: [list.hash],
      others: [list.actor],
    })

  it('takes in each deletion of the same elements, also one that comes before them', () => {
    const deletions = many(20, deletion)
    for (const changes of [
      [list, ...deletions],
      [...deletions, list],
    ])
      expect(count(changes) - count([list])).toBe(200_000)
  })

  it('is not raised, as a document grows, by deletions that were left out', () => {
    const other = forgeRuns(feed(3), longList(50_000))
    expect(count([...many(20, deletion), other])).toBe(count([other]))
  })

  it('grows with the square of what Automerge is slow with: actors, defaults, adds of one id, mark names', () => {
    const marks = (length) =>
      many(length, (i) => ({
        action: i % 2 ? 'markEnd' : 'markBegin',
        name: `m${i}`,
        value: true,
        expand: false,
        obj: `1@${list.actor}`,
        elemId: '_head',
        insert: true,
        pred: [],
      }))
    const tree = (length) =>
      Object.fromEntries(many(length / 100, (i) => [i, Object.fromEntries(many(100, (key) => [key, 0]))]))
    for (const cost of [
      (n) => count(many(n, (i) => forgeRuns(feed(1), longList(3), { actor: `${10_000_000 + i}` }))),
      (n) => count([], [['defaults', tree(n)]]),
      (n) =>
        count(
          [],
          many(n, (i) => ['add', 'id', 'a0', { i }]),
        ),
      (n) => count([forge(feed(2), { startOp: 2, ops: marks(n) })]),
    ])
      expect(cost(4000) / cost(2000)).toBeGreaterThan(3.4)
  })
})

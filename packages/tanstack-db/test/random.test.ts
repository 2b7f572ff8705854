import fc from 'fast-check'
import { expect, test } from 'vitest'
import { merge } from '../src/merge.js'
import { loaded, plain, rowsOf, saved, team } from './support.js'

const KINDS = [
  'insert',
  'update',
  'delete',
  'put',
  'push',
  'remove',
  'undo',
  'cut',
  'heal',
  'settle',
  'restart',
] as const
const step = fc.record({
  kind: fc.constantFrom(...KINDS),
  side: fc.nat(1),
  key: fc.constantFrom('a', 'b', 'c'),
  n: fc.nat(9),
})

test.each(['writer', 'author'])(
  "under the rule '%s', TanStack's rows equal Kith's after any edits",
  async (write) => {
    const steps = fc.array(step, { minLength: 30, maxLength: 60 })
    const property = fc.asyncProperty(steps, async (steps) => {
      const { net, here, there, owner, guest } = await team('writer', { shuffle: true })
      const check = ({ after }) => after?.n === 9 && 'Not 9.'
      const sources = [owner, guest].map((space) => space.collection('cards', { write, check }))
      const tables = await Promise.all(sources.map((source) => loaded(source)))
      const saves = []
      const compare = async () => {
        for (const error of await Promise.all(saves.splice(0)))
          if (error) expect(error.name).toBe('KithError')
        await net.settle()
        for (const side of [0, 1]) expect(rowsOf(tables[side])).toEqual(plain(sources[side].items))
      }
      const track = (transaction) =>
        saves.push(
          saved(transaction).then(
            () => null,
            (error) => error,
          ),
        )
      for (const { kind, side, key, n } of steps) {
        const [source, rows] = [sources[side], tables[side]]
        const shown = [...rows.keys()][n % rows.size]
        if (kind === 'insert' && !rows.has(key)) track(rows.insert({ id: key, n, tags: [] }))
        if (kind === 'update' && shown)
          track(rows.update(shown, (card) => void ((card.n = n), card.tags.push(n))))
        if (kind === 'delete' && shown) track(rows.delete(shown))
        if (kind === 'put') source.put(key, { n: n % 9, tags: [n] })
        if (kind === 'push' && source.has(key)) source.update(key, (card) => void card.tags.unshift(n))
        if (kind === 'remove') source.remove(key)
        if (kind === 'undo') source.undo()
        if (kind === 'cut') net.cut([here, there][side])
        if (kind === 'heal') net.heal()
        if (kind === 'settle') await compare()
        if (kind === 'restart')
          await compare()
            .then(() => rows.cleanup())
            .then(() => rows.preload())
      }
      net.heal()
      await net.advance('1m')
      await compare()
      expect(rowsOf(tables[0])).toEqual(rowsOf(tables[1]))
      await net.close()
    })
    await fc.assert(property, { seed: 1, numRuns: 8, endOnFailure: true })
  },
)

test('a merged list has what either side added, and nothing that either removed', () => {
  const base = [0, 1, 2, 3, 4]
  const side = (added) => fc.shuffledSubarray([...base, ...added])
  const property = fc.property(side([5, 6]), side([7, 8]), (ours, theirs) => {
    const wanted = [...new Set([...ours, ...theirs])].filter(
      (n) => n > 4 || (ours.includes(n) && theirs.includes(n)),
    )
    expect(merge(base, ours, theirs).toSorted()).toEqual(wanted.toSorted())
  })
  fc.assert(property, { seed: 1, numRuns: 500 })
})

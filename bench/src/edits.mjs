// Edits under a live query, driven and checked alike for every side.
import { deepStrictEqual, ok } from 'node:assert'
import { setImmediate } from 'node:timers/promises'
import { sequence } from './data.mjs'
import { timed } from './meter.mjs'

/** The query's limit. */
export const TOP = 50

const topOf = (model) =>
  model
    .filter(({ done }) => !done)
    .sort((a, b) => b.priority - a.priority)
    .slice(0, TOP)
const plain = (rows) => rows.map(({ title, done, priority }) => ({ title, done, priority }))

/**
 * Gives the mean ms of an edit until the query shows it, and until it is stored and its tick is over.
 * `model` is the items as plain data. The side gives `edit(index, priority)`, `top()` for the query's rows,
 * `stored(what edit returned)`, and `notices()` for how often the query's subscriber was called.
 */
export async function measureEdits(model, scale, side) {
  const next = sequence(3)
  const open = model.flatMap(({ done }, index) => (done ? [] : [index]))
  const count = Math.min(Math.ceil(500 * Math.min(1, scale * 4)), Math.floor(open.length / 2))
  const untouched = Array.from(
    { length: 2 * count },
    () => open.splice(Math.floor(next() * open.length), 1)[0],
  )
  let [highest, lowest] = [1000 * model.length, 0]

  async function run(indexes) {
    let [shown, stored] = [0, 0]
    for (const index of indexes) {
      // Half of the edits move an item to the top, and half to the bottom.
      const rises = next() < 0.5
      const priority = rises ? ++highest : --lowest
      const start = performance.now()
      const edit = side.edit(index, priority)
      const rows = side.top()
      shown += performance.now() - start
      await side.stored(edit)
      await setImmediate()
      stored += performance.now() - start
      model[index] = { ...model[index], priority }
      ok((rows[0].title === model[index].title) === rises, 'The query did not show an edit at once.')
    }
    return { shown: shown / indexes.length, stored: stored / indexes.length }
  }

  async function phase(indexes, suffix) {
    const before = side.notices()
    const figures = await (suffix === undefined ? run(indexes) : timed(() => run(indexes), suffix))
    deepStrictEqual(plain(side.top()), plain(topOf(model)))
    ok(side.notices() > before, "The query's subscriber was not called.")
    return figures
  }

  const again = (length) => Array.from({ length }, () => untouched[Math.floor(next() * Math.min(TOP, count))])
  await phase(untouched.slice(0, count))
  const first = await phase(untouched.slice(count), '-first')
  await phase([...untouched.slice(0, Math.min(TOP, count)), ...again(count)])
  const { shown, stored } = await phase(again(2 * count), '')
  return { shown, stored, firstShown: first.shown, firstStored: first.stored }
}

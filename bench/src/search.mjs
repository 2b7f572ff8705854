// Typing in a search box, driven and checked alike for every side.
import { deepStrictEqual } from 'node:assert'
import { sequence, todos } from './data.mjs'
import { timed } from './meter.mjs'

const PHRASES = 40

/**
 * Gives the ms until the first keystroke's results, indexing included, and the mean ms of a later keystroke.
 * `prepare` gives the function from a text to all its matching rows.
 */
export async function measureSearch(n, prepare) {
  const titles = todos(n).map(({ title }) => title)
  const next = sequence(4)
  const phrase = () => titles[Math.floor(next() * n)].split(' ').slice(-3).join(' ')
  const typed = (text) => Array.from(text, (_, at) => text.slice(0, at + 1))
  const texts = Array.from({ length: PHRASES }, phrase).flatMap(typed)
  const { ms: first, find } = await timed(() => {
    const find = prepare()
    find(texts[0])
    return { find }
  }, '-first')
  for (const text of texts) {
    const has = (title) =>
      text
        .trim()
        .split(' ')
        .every((word) => ` ${title}`.includes(` ${word}`))
    deepStrictEqual(
      find(text)
        .map(({ title }) => title)
        .sort(),
      titles.filter(has).sort(),
    )
  }
  const { ms } = await timed(() => texts.forEach((text) => find(text)))
  return { first, keystroke: ms / texts.length }
}

// The data that every side gets, and the checks of what it gives back.
import { deepStrictEqual, strictEqual } from 'node:assert'

const WORDS =
  'buy call clean fix plan read send water the a new old milk door report garden bike tickets'.split(' ')

/** Numbers in [0, 1) that are the same in every process. */
export function sequence(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32
}

/** Small to-do items. A quarter are done, and no two have the same priority. */
export function todos(n) {
  const next = sequence(1)
  const word = () => WORDS[Math.floor(next() * WORDS.length)]
  return Array.from({ length: n }, (_, i) => ({
    title: [word(), word(), word(), i].join(' '),
    done: next() < 0.25,
    priority: Math.floor(next() * 1000) * n + i,
    createdAt: 1_700_000_000_000 + i * 1000,
  }))
}

/** Throws unless `items` are `todos(n)`, in order, with `done` flipped if they were `edited`. */
export function checkTodos(items, n, edited = false) {
  strictEqual(items.length, n)
  todos(n).forEach((todo, i) => {
    const { id, ...found } = items[i]
    deepStrictEqual(found, { ...todo, done: todo.done !== edited })
  })
}

/** Single keystrokes as `[index, character]`, and the text that they make. Now and then the caret jumps. */
export function typing(n) {
  const next = sequence(2)
  const [keys, text] = [[], []]
  for (let caret = 0; keys.length < n;) {
    if (next() < 0.05) caret = Math.floor(next() * text.length)
    for (const key of `${WORDS[Math.floor(next() * WORDS.length)]} `.slice(0, n - keys.length)) {
      keys.push([caret, key])
      text.splice(caret++, 0, key)
    }
  }
  return { keys, text: text.join('') }
}

// The data that every side gets, and the checks of what it gives back.
import { deepStrictEqual, strictEqual } from 'node:assert'

const WORDS =
  'buy call clean fix plan read send water the a new old milk door report garden bike tickets café grüße молоко 買い物'.split(
    ' ',
  )

/** Numbers in [0, 1) that are the same in every process. */
export function sequence(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32
}

/** Small to-do items, each with a list of up to three tags. A quarter are done, and no two have the same priority. */
export function todos(n) {
  const next = sequence(1)
  const word = () => WORDS[Math.floor(next() * WORDS.length)]
  return Array.from({ length: n }, (_, i) => ({
    title: [word(), word(), word(), i].join(' '),
    done: next() < 0.25,
    priority: Math.floor(next() * 1000) * n + i,
    createdAt: 1_700_000_000_000 + i * 1000,
    tags: Array.from({ length: Math.floor(next() * 4) }, word),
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

/**
 * Keystrokes as `[index, deleted, inserted]`, and the text that they make. Words are typed letter by letter. Between words the
 * caret now and then jumps, a few letters are taken back one by one, a selection is deleted, or a phrase is pasted.
 */
export function typing(n) {
  const next = sequence(2)
  const below = (bound) => Math.floor(next() * bound)
  const word = () => `${WORDS[below(WORDS.length)]} `
  const keys = []
  // The letters before the caret, and the text after it.
  let [before, after] = [[], '']
  function press(deleted, inserted) {
    if (keys.length === n || deleted > before.length) return
    keys.push([(before.length -= deleted), deleted, inserted])
    before.push(...inserted)
  }
  function jump() {
    const caret = below(before.length + after.length)
    if (caret < before.length) after = before.splice(caret).join('') + after
    else
      [before, after] = [
        before.concat([...after.slice(0, caret - before.length)]),
        after.slice(caret - before.length),
      ]
  }
  while (keys.length < n) {
    const chance = next()
    if (chance < 0.05) jump()
    else if (chance < 0.3) for (let left = 1 + below(8); left > 0; left--) press(1, '')
    else if (chance < 0.32) press(5 + below(60), '')
    else if (chance < 0.33) press(0, Array.from({ length: 3 + below(12) }, word).join(''))
    for (const key of word()) press(0, key)
  }
  return { keys, text: before.join('') + after }
}

import { expect, test } from '@playwright/test'
import { versionsOf, type Edit } from '../apps/notes/src/note/versions'

/** Takes `deleted` characters off the end of the text, and then adds `inserted`. */
type Stroke = { by?: string; after?: number; deleted?: number; inserted?: string }

const keys = (text: string, by?: string): Stroke[] => [...text].map((inserted) => ({ by, inserted }))
const backspaces = (count: number): Stroke[] => Array(count).fill({ deleted: 1 })

/** The texts that the history lists after these strokes, oldest first. */
function listed(...strokes: (Stroke | Stroke[])[]): string[] {
  let [text, time] = ['', 0]
  const edits = strokes.flat().map(({ by = 'Ada', after = 100, deleted = 0, inserted = '' }): Edit => {
    text = text.slice(0, text.length - deleted) + inserted
    time += after
    return { heads: [text], author: by, time, isRestore: false, deleted, inserted: inserted.length }
  })
  return versionsOf(edits, text.length)
    .map(({ heads }) => heads[0])
    .reverse()
}

test('a version ends at a pause, and not at a change of author or a typing error', () => {
  const turns = Array.from({ length: 25 }, () => [...keys('a'), ...keys('b', 'Bo')]).flat()
  expect(listed(turns)).toEqual(['ab'.repeat(25)])
  expect(listed(keys('Buy teh'), backspaces(2), keys('he'), { deleted: 3, inserted: 'the' })).toEqual([
    'Buy the',
  ])
  expect(listed(keys('One'), { after: 61_000, inserted: '!' })).toEqual(['One', 'One!'])
})

test('the text before a loss is a version, however it was lost', () => {
  expect(listed(keys('Hi'), { deleted: 2 })).toEqual(['Hi', ''])
  expect(listed(keys('Milk'), backspaces(4))).toEqual(['Milk', ''])
  expect(listed(keys('Call 5551234'), { deleted: 7 })).toEqual(['Call 5551234', 'Call '])
  expect(listed(keys('Call the plumber'), backspaces(11), keys('Bo'))).toEqual([
    'Call the plumber',
    'Call Bo',
  ])
  expect(listed(keys('A whole line'), { deleted: 12, inserted: 'pasted over by more' })[0]).toBe(
    'A whole line',
  )
  expect(listed(keys('Mine!'), backspaces(1), keys(' yours', 'Bo'), { deleted: 10 })).toContain('Mine yours')
  expect(listed(keys('first'), { deleted: 5 }, keys('second'), { deleted: 6 })).toEqual([
    'first',
    'second',
    '',
  ])
})

// Type tests, against the built packages. They are compiled and never run.
import * as core from '@kith/core'
import * as solid from '@kith/solid'
import * as svelte from '@kith/svelte'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

// The bindings differ only in their providers, and each can stand in for core.
expectTypeOf<Omit<typeof solid, 'ClientProvider'>>().toEqualTypeOf<Omit<typeof svelte, 'provideClient'>>()
export const asCore: typeof core = svelte

const settings = svelte.doc(() => 'settings', { theme: 'dark', tags: ['a'] })
expectTypeOf(settings.data.theme).toEqualTypeOf<string>()
expectTypeOf(settings.data.tags).toEqualTypeOf<readonly string[]>()
settings.change((draft) => draft.tags.push('b'))
// @ts-expect-error Data is read-only.
settings.data.theme = 'light'
// @ts-expect-error A draft keeps its types.
settings.change((draft) => (draft.theme = 1))
export const result: svelte.DocResult<{ theme: string; tags: string[] }> = settings
expectTypeOf(svelte.docFromUrl<{ n: number }>('').data).toEqualTypeOf<{ readonly n: number } | undefined>()

const todos = solid.collection('todos', { schema: z.object({ title: z.string(), done: z.boolean() }) })
expectTypeOf(todos.items[0].title).toEqualTypeOf<string>()
expectTypeOf(todos).toEqualTypeOf<solid.CollectionResult<{ title: string; done: boolean }>>()
// @ts-expect-error A field is missing.
todos.add({ title: 'a' })
// @ts-expect-error Items are read-only.
todos.items[0].done = true

const query = solid
  .query(todos)
  .where((todo) => todo.done)
  .orderBy('title', () => 'desc')
  .limit(() => 5)
expectTypeOf(query.items[0].id).toEqualTypeOf<string>()
// @ts-expect-error There is no such field.
query.orderBy('titel')
query.orderBy((todo) => todo.title.length).orderBy((a, b) => a.title.localeCompare(b.title))
// @ts-expect-error An item keeps its type.
query.orderBy((todo) => todo.titel)
for (const { importDoc } of [core, solid, svelte, core.createClient()])
  expectTypeOf(importDoc<{ n: number }>(new Uint8Array())).toEqualTypeOf<string>()
solid.whereEq(todos, 'done', () => true)
// @ts-expect-error The value is of the field's type.
solid.whereEq(todos, 'done', () => 'yes')

expectTypeOf(svelte.createClient().collection(() => 'a').doc)
  .parameter(0)
  .toEqualTypeOf<string | (() => string)>()
export const store: import('svelte/store').Readable<{ readonly theme: string }> = settings

const found = solid.query(() => [todos, todos]).search(() => 'milk', ['title'])
expectTypeOf(found.orderBy('title', 'asc', { locale: 'de' }).items[0].done).toEqualTypeOf<boolean>()
expectTypeOf(found.groupBy('done').groups[0].key).toEqualTypeOf<boolean>()
expectTypeOf(found.groupBy((todo) => todo.title.length).groups[0].key).toEqualTypeOf<number>()
expectTypeOf(core.query([todos]).sourceOf(found.items[0])?.removed[0].title).toEqualTypeOf<
  string | undefined
>()
// @ts-expect-error There is no such field.
found.search('milk', ['titel'])
todos.onChange(({ after }) => expectTypeOf(after?.done).toEqualTypeOf<boolean | undefined>())
export const attachment: import('svelte/attachments').Attachment<HTMLTextAreaElement> = svelte.bindText(
  settings,
  'theme',
)
solid.bindText(todos.doc('id'), () => ['title'])
// @ts-expect-error A collection has no text of its own.
solid.bindText(todos, 'title')
found.sourceOf(found.items[0])?.doc(() => 'id')

const team = svelte.workspace(() => 'team')
type Card = { name: string; tags: string[]; state: 'open' | 'closed' }
const cards = team.collection<Card>(() => 'cards', {
  write: 'author',
  fields: {
    tags: { default: [] },
    state: {
      storedAs: 'done',
      read: (done) => (done ? 'closed' : 'open'),
      write: (state) => state === 'closed',
    },
  },
  check: ({ before, after, role }) => before?.state === 'closed' && after?.name === '' && role,
})
expectTypeOf(team.doc('settings', { n: 0 }, { write: 'admin' }).data.n).toEqualTypeOf<number>()
export const asCores: core.Workspace = solid.createWorkspace()
void team.adopt('copy', cards)
void team.adopt('copy', settings)
// @ts-expect-error A document has no items, and so no authors.
team.doc('settings', {}, { write: 'author' })
// @ts-expect-error A default is of the field's type.
core.collection<Card>('cards', { fields: { tags: { default: 1 } } })
// @ts-expect-error There is no such field.
core.collection<Card>('cards', { fields: { titel: { storedAs: 'title' } } })

// One behaviour suite, which Svelte, Solid 1.9 and Solid 2 each run through a small harness.
import * as core from '@kith/core'
import type { Client } from '@kith/core/binding'
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { Live } from '../../packages/core/src/client/objects/live.js'
import { relay } from '../../packages/core/test/support/devices.js'
import type { Harness } from './harness.js'
import { workspaces } from './workspaces.js'

type Todo = { title: string; done: boolean; rank: number }
const todo = (title: string, rank = 0, done = false): Todo => ({ title, done, rank })
const titles = (items: readonly { title: string }[]) => items.map(({ title }) => title).join(' ')

export function behaves({ kith, state, mount, effect, derived, attach, flush }: Harness): void {
  /** Core's objects that are open and watched. */
  const watched = new Set<object>()
  let client: Client

  beforeEach(() => {
    client = kith.init({ storage: false })
    watched.clear()
    const { watch } = Live.prototype
    vi.spyOn(Live.prototype, 'watch').mockImplementation(function (this: Live<unknown, never>, listener) {
      const token = {}
      const stop = watch.call(this, listener)
      watched.add(token)
      return () => (watched.delete(token), stop())
    })
    vi.spyOn(console, 'warn')
    vi.spyOn(console, 'error')
  })

  afterEach(async () => {
    const complaints = [...vi.mocked(console.warn).mock.calls, ...vi.mocked(console.error).mock.calls]
    vi.restoreAllMocks()
    await client.close()
    expect(complaints).toEqual([])
  })

  /** What an effect sees of `read`, run by run. */
  function seen<V>(read: () => V): () => V[] {
    const values: V[] = []
    onTestFinished(mount(() => effect(() => void values.push(read()))))
    flush()
    return () => (flush(), values)
  }

  async function todos(...items: Todo[]) {
    const list = kith.collection<Todo>('todos')
    await list.whenReady()
    return { list, ids: items.map((item) => list.add(item)) }
  }

  function other(config: core.Config = {}): Client {
    const made = kith.createClient({ storage: false, ...config })
    onTestFinished(() => made.close())
    return made
  }

  describe('exports', () => {
    test("are all of core's", () => {
      expect(Object.keys(kith)).toEqual(expect.arrayContaining(Object.keys(core)))
    })

    test('that need a client are not passed through from core', () => {
      const same = Object.keys(core).filter((name) => Reflect.get(kith, name) === Reflect.get(core, name))
      expect(same.filter((name) => name in client)).toEqual([])
    })

    test("init gives the same client twice, and it is core's default too", () => {
      expect(kith.init({ name: 'other' })).toBe(client)
      expect(kith.getConfig()).toBe(core.getConfig())
    })
  })

  describe('a document', () => {
    test('shows a write at once, and tells its readers', async () => {
      const counter = kith.doc('counter', { count: 0 })
      const counts = seen(() => counter.data.count)
      await counter.whenReady()
      counter.change((draft) => draft.count++)
      expect(counter.data.count).toBe(1)
      expect(counts().at(-1)).toBe(1)
    })

    test('does not run readers of data when only its status changes', async () => {
      const counter = kith.doc('counter', { count: 0 })
      await counter.whenReady()
      counter.change((draft) => draft.count++)
      const [data, saved] = [seen(() => counter.data), seen(() => counter.status.saved)]
      await counter.flush()
      expect([saved()[0], saved().at(-1)]).toEqual([false, true])
      expect(data()).toHaveLength(1)
    })

    test('follows a getter, with its subscribers, and lets go of the last name', async () => {
      const name = state('a')
      const note = kith.doc(name.get, { text: '' })
      const texts = seen(() => note.data.text)
      const heard: string[] = []
      note.subscribe(({ text }) => heard.push(text))
      await note.whenReady()
      note.set({ text: 'first' })
      const [url, before] = [note.url, watched.size]
      await note.flush()
      name.set('b')
      expect([texts().at(-1), heard.at(-1)]).toEqual(['', ''])
      await note.whenReady()
      expect(note.url).not.toBe(url)
      name.set('a')
      await expect.poll(() => [texts().at(-1), heard.at(-1)]).toEqual(['first', 'first'])
      expect(watched.size).toBeLessThanOrEqual(before + 2)
    })

    test('throws a bad URL to its readers, and recovers', async () => {
      const made = kith.createDoc({ n: 1 })
      await made.whenReady()
      const url = state(made.url!)
      const opened = kith.docFromUrl<{ n: number }>(url.get)
      const values = seen(() => {
        try {
          return opened.data?.n
        } catch (error) {
          return (error as Error).name
        }
      })
      url.set('nonsense')
      expect(values().at(-1)).toBe('KithError')
      url.set(made.url!)
      await expect.poll(() => values().at(-1)).toBe(1)
    })

    test('can be opened in a derived value, even one whose defaults change what another shows', async () => {
      const first = kith.doc<{ a: number; b?: number }>('shared', { a: 1 })
      await first.whenReady()
      const shown = seen(() => first.data.a)
      const name = state('shared')
      const values: number[] = []
      const unmount = mount(() => {
        const second = derived(() => kith.doc(name.get(), { b: name.get().length }))
        effect(() => void values.push(second().data.b))
      })
      await expect.poll(() => (flush(), values.at(-1))).toBe(6)
      name.set('abc')
      await expect.poll(() => (flush(), values.at(-1))).toBe(3)
      expect(shown().at(-1)).toBe(1)
      unmount()
      flush()
      await expect.poll(() => watched.size).toBe(1)
    })

    test('an edit in an effect follows the state that it reads, and not the document', async () => {
      const mirror = kith.doc('mirror', { n: 0 })
      await mirror.whenReady()
      const n = state(1)
      const edit = vi.fn((draft: { n: number }) => void (draft.n = n.get()))
      const runs = seen(() => mirror.change(edit))
      n.set(2)
      expect(runs()).toHaveLength(2)
      expect(mirror.data.n).toBe(2)
    })

    test('has reactive history, undo and handle', async () => {
      const note = kith.doc('note', { n: 0 })
      const handle = seen(() => note.handle !== null)
      await note.whenReady()
      const [messages, canUndo] = [seen(() => note.history().at(-1)?.message), seen(() => note.canUndo)]
      note.change((draft) => draft.n++, 'one')
      expect([messages().at(-1), canUndo().at(-1)]).toEqual(['one', true])
      const runs = messages().length
      await note.flush()
      expect(messages()).toHaveLength(runs)
      const { undo } = note
      undo()
      expect([note.data.n, canUndo().at(-1), handle().at(-1)]).toEqual([0, false, true])
    })

    test('forks into a reactive document, which merges back', async () => {
      const note = kith.createDoc({ n: 0 })
      const fork = await note.fork()
      const values = seen(() => fork.data.n)
      fork.change((draft) => (draft.n = 5))
      await note.merge(fork)
      expect([values().at(-1), note.data.n]).toEqual([5, 5])
    })

    test('refuses writes once it is closed', () => {
      const note = kith.doc('note', { n: 0 })
      note.close()
      expect(() => note.change((draft) => draft.n++)).toThrow(/closed/)
      expect(watched.size).toBe(0)
    })
  })

  describe('lifetime', () => {
    test('mount, unmount and remount leave no listener behind', async () => {
      const least = state(0)
      for (let round = 1; round <= 3; round++) {
        let list!: ReturnType<typeof kith.collection<Todo>>
        let shown = ''
        const test = vi.fn((item: Todo) => item.rank >= least.get())
        const unmount = mount(() => {
          list = kith.collection<Todo>(() => 'todos')
          const note = kith.doc('note', { n: 0 })
          const query = kith.query(list).where(test).limit(10)
          effect(() => void (shown = `${note.data.n} ${titles(query.items)}`))
        })
        await list.whenReady()
        list.add(todo('x', 9))
        await expect.poll(() => (flush(), shown)).toBe(`0${' x'.repeat(round)}`)
        expect(watched.size).toBe(2)
        await list.flush()
        unmount()
        flush()
        await expect.poll(() => watched.size).toBe(0)
        test.mockClear()
        least.set(round)
        flush()
        expect(test).not.toHaveBeenCalled()
      }
    })

    test('an object that outlives its component can still be written and read', async () => {
      let note!: core.Doc<{ n: number }>
      const unmount = mount(() => void (note = kith.createDoc({ n: 0 })))
      await note.flush()
      unmount()
      await expect.poll(() => (flush(), watched.size)).toBe(0)
      note.change((draft) => (draft.n = 7))
      await note.flush()
      const values = seen(() => note.data.n)
      await expect.poll(() => values().at(-1)).toBe(7)
    })

    test('a provider gives its client to the functions called below it', async () => {
      const provided = other({ name: 'provided' })
      let note!: core.Doc<object>
      const found: Client[] = []
      onTestFinished(mount(() => ((note = kith.doc('note', {})), found.push(kith.getClient())), provided))
      await note.whenReady()
      expect(note.owner).toBe((await provided.identity()).did)
      expect(found[0]).toBe(provided)
      expect(kith.getClient()).toBe(client)
    })
  })

  describe('a collection', () => {
    test('tells readers of get, has and lastChange about their own item only', async () => {
      const { list, ids } = await todos(todo('a'), todo('b'))
      const title = seen(() => list.get(ids[0])?.title)
      const has = seen(() => list.has(ids[0]))
      const author = seen(() => list.lastChange(ids[0])?.author)
      list.update(ids[1], (item) => (item.title = 'B'))
      expect([title(), has(), author()]).toEqual([['a'], [true], [list.owner]])
      list.update(ids[0], (item) => (item.title = 'A'))
      expect([title(), has()]).toEqual([['a', 'A'], [true]])
      list.remove(ids[0])
      expect([title().at(-1), has().at(-1), author().at(-1)]).toEqual([undefined, false, undefined])
    })

    test('gives items that compare, copy and add like plain values, and are read-only', async () => {
      const { list, ids } = await todos(todo('a'))
      const [item] = list.items
      expect(item).toEqual({ id: ids[0], ...todo('a') })
      expect(JSON.parse(JSON.stringify(item))).toEqual({ ...item })
      expect(() => ((item as Todo).title = 'b')).toThrow()
      list.add(item)
      expect(titles(list.items)).toBe('a a')
      expect(list.items[0]).toBe(item)
    })

    test('gives an item as a reactive document, following a getter', async () => {
      const { list, ids } = await todos(todo('a'), todo('b'))
      const id = state(ids[0])
      const item = list.doc(id.get)
      const values = seen(() => item.data?.title)
      list.update(ids[0], (draft) => (draft.title = 'A'))
      expect(values()).toEqual(['a', 'A'])
      id.set(ids[1])
      expect(values().at(-1)).toBe('b')
    })
  })

  describe('bindText', () => {
    test('follows its document and path, and ends with its component', async () => {
      const { list, ids } = await todos(todo('first'), todo('second'))
      list.update(ids[1], (item) => Object.assign(item, { note: 'a note' }))
      const [id, key, input] = [state(ids[0]), state('title'), document.createElement('input')]
      const type = (value: string) => Object.assign(input, { value }).dispatchEvent(new window.Event('input'))
      const before = watched.size
      const unmount = mount(() => void attach(kith.bindText(list.doc(id.get), key.get), input))
      flush()
      type('first!')
      const shown = [() => id.set(ids[1]), () => key.set('note')].map(
        (step) => (step(), flush(), input.value),
      )
      type('the note')
      unmount()
      type('too late')
      expect([shown, list.items]).toMatchObject([
        ['second', 'a note'],
        [{ title: 'first!' }, { title: 'second', note: 'the note' }],
      ])
      await expect.poll(() => watched.size).toBe(before)
    })

    test('goes on with a composition when it is tied again, and takes no reset for an edit', async () => {
      const { list, ids } = await todos(todo('<>'))
      const input = document.createElement('input')
      const send = (type: string, value = input.value) =>
        Object.assign(input, { value }).dispatchEvent(new window.Event(type))
      const tie = () => kith.bindText(list.doc(ids[0]), 'title')(input)
      const untie = tie()
      send('compositionstart')
      send('input', '<に>')
      untie()
      onTestFinished(tie())
      list.update(ids[0], (item) => core.splice(item, ['title'], 0, 0, 'go '))
      expect(input.value).toBe('<に>')
      send('compositionend', '<日本>')
      send('beforeinput', '')
      expect([input.value, list.items[0].title]).toEqual(['go <日本>', 'go <日本>'])
    })

    test('names what it cannot be used with', async () => {
      const { list } = await todos()
      const [note, input] = [kith.doc('note', { text: '' }), document.createElement('input')]
      expect(() => kith.bindText(list as never, 'title')(input)).toThrow(/collection\.doc\(id\)/)
      expect(() => core.bindText(note, 'text')).toThrow(/Import it from/)
      expect(() => kith.bindText(note, [])(input)).toThrow(/a key, or a list/)
      expect(() => kith.bindText(note, 'text')(Object.assign(input, { type: 'number' }))).toThrow(
        /of type text/,
      )
    })
  })

  describe('a bin and changes', () => {
    test('follow removals, and a listener ends with its component', async () => {
      const { list, ids } = await todos(todo('a'), todo('b'))
      const bin = seen(() => titles(list.removed))
      const heard: unknown[] = []
      const unmount = mount(() => void list.onChange(({ after }) => heard.push(after?.title)))
      flush()
      list.remove(ids[0])
      flush()
      list.update(ids[1], (item) => (item.title = 'B'))
      flush()
      unmount()
      list.restore(ids[0])
      expect([bin(), heard]).toEqual([
        ['', 'a', ''],
        [undefined, 'B'],
      ])
    })
  })

  describe('a query', () => {
    test('searches for a getter, and sorts by a locale that is one', async () => {
      const { list } = await todos(todo('zebra café'), todo('Äpfel Cafe'), todo('milk'))
      const [text, locale] = [state(''), state('de')]
      const found = kith
        .query(list)
        .search(text.get, ['title'])
        .orderBy('title', 'asc', () => ({ locale: locale.get() }))
      const shown = seen(() => found.items.map(({ title }) => title[0]).join(''))
      for (const step of [
        () => text.set('caf'),
        () => text.set('cafe'),
        () => locale.set('sv'),
        () => list.add(todo('Cafés')),
      ]) {
        step()
        flush()
      }
      expect(shown()).toEqual(['Ämz', 'Äz', 'zÄ', 'CzÄ'])
    })

    test('groups, and runs again only the readers of the groups that changed', async () => {
      const { list, ids } = await todos(todo('a', 1), todo('b', 2), todo('c', 3), todo('d', 3))
      const most = state(5)
      const columns = kith.query(list).limit(most.get).groupBy('rank')
      const column = (key: number) => derived(() => columns.groups.find((group) => group.key === key))
      const shown = [1, 2, 3].map((key) => {
        let group!: ReturnType<typeof column>
        onTestFinished(mount(() => void (group = column(key))))
        return seen(() => titles(group()?.items ?? []))
      })
      const heard: string[] = []
      onTestFinished(columns.subscribe((groups) => heard.push(groups.map(({ count }) => count).join(''))))
      list.update(ids[0], (item) => (item.rank = 2))
      expect([shown.map((values) => values()), heard]).toEqual([
        [['a', ''], ['b', 'a b'], ['c d']],
        ['112', '22'],
      ])
      most.set(1)
      expect(shown.map((values) => values().at(-1))).toEqual(['', 'a', 'c'])
    })

    test('follows state that a key function reads', async () => {
      const { list } = await todos(todo('a', 1), todo('b', 2), todo('c', 3))
      const least = state(2)
      const halves = kith.query(list).groupBy(({ rank }) => rank >= least.get())
      const shown = seen(() => halves.groups.map(({ items }) => titles(items)).join('|'))
      least.set(3)
      expect(shown()).toEqual(['a|b c', 'a b|c'])
    })

    test('runs over the collections that a getter opens, and lets go of them', async () => {
      for (const name of 'xyz') {
        const list = kith.collection<Todo>(name)
        list.add(todo(name))
        await list.flush()
        list.close()
      }
      const names = state(['x', 'y'])
      let all!: ReturnType<typeof kith.query<Todo>>
      let shown = ''
      const unmount = mount(() => {
        all = kith
          .query(() => names.get().map((name) => kith.collection<Todo>(name)))
          .orderBy('title', 'desc')
        effect(() => void (shown = titles(all.items)))
      })
      await expect.poll(() => (flush(), shown)).toBe('y x')
      const [first] = all.items
      all.sourceOf(first)!.update(first.id, (item) => (item.title = 'a'))
      expect((flush(), shown)).toBe('x a')
      const [x] = all.items
      names.set(['z', 'x'])
      await expect.poll(() => (flush(), shown)).toBe('z x')
      expect([all.items[1] === x, all.sourceOf(x)?.has(x.id)]).toEqual([true, true])
      unmount()
      await expect.poll(() => (flush(), watched.size)).toBe(0)
    })

    test('opens what its getter names on the client that was provided', async () => {
      const provided = other()
      provided.collection<Todo>('x').add(todo('provided'))
      const names = state<string[]>([])
      let shown = ''
      const setup = () => {
        const all = kith.query(() => names.get().map((name) => kith.collection<Todo>(name)))
        effect(() => void (shown = titles(all.items)))
      }
      onTestFinished(mount(setup, provided))
      flush()
      names.set(['x'])
      await expect.poll(() => (flush(), shown)).toBe('provided')
    })

    test('keeps a group with a date for its key, or replaces it, when it starts over', async () => {
      const { list } = await todos(todo('aa', 1), todo('ab', 1))
      const text = state('a')
      const days = kith
        .query(list)
        .search(text.get)
        .groupBy(({ rank }) => new Date(rank))
      const shown = seen(() => days.groups.map(({ items }) => titles(items)).join())
      const [held] = days.groups
      text.set('ab')
      expect([shown(), held.count > 0]).toEqual([['aa ab', 'ab'], true])
    })

    test("takes a list of its own collections and core's", async () => {
      const { list } = await todos(todo('a'))
      const plain = core.collection<Todo>('plain')
      await plain.whenReady()
      const all = kith.query([list, plain])
      const shown = seen(() => titles(all.items))
      plain.add(todo('b'))
      expect(shown()).toEqual(['a', 'a b'])
      expect(all.items.map((item) => [list, plain].indexOf(all.sourceOf(item)!))).toEqual([0, 1])
      expect(all.items[0]).toBe(list.items[0])
    })

    test('follows state that was not read while the collection was empty', async () => {
      const { list } = await todos()
      const done = state(false)
      const query = kith.query(list).where((item) => item.done === done.get())
      const shown = seen(() => titles(query.items))
      list.add(todo('ticked', 0, true))
      expect(shown()).toEqual([''])
      done.set(true)
      expect(shown()).toEqual(['', 'ticked'])
    })

    test('follows state that only some rows read, after many edits to others', async () => {
      const { list, ids } = await todos(todo('a'), todo('b'))
      const all = state(false)
      const query = kith.query(list).where((item) => !item.done || all.get())
      const count = seen(() => query.count)
      list.update(ids[0], (item) => (item.done = true))
      for (let rank = 1; rank < 200; rank++) {
        list.update(ids[1], (item) => (item.rank = rank))
        flush()
      }
      all.set(true)
      expect(count()).toEqual([2, 1, 2])
    })

    test("tests one row for one row's edit, and none for a new limit", async () => {
      const { list, ids } = await todos(...Array.from({ length: 1000 }, (_, rank) => todo(`t${rank}`, rank)))
      const [least, limit] = [state(10), state(2)]
      const test = vi.fn((item: Todo) => item.rank >= least.get())
      const query = kith.query(list).where(test).orderBy('rank').limit(limit.get)
      const shown = seen(() => titles(query.items))
      test.mockClear()
      list.update(ids[500], (item) => (item.rank = 10.5))
      expect(shown().at(-1)).toBe('t10 t500')
      limit.set(3)
      expect(shown().at(-1)).toBe('t10 t500 t11')
      expect(test).toHaveBeenCalledTimes(1)
      least.set(998)
      expect(shown().at(-1)).toBe('t998 t999')
    })

    test('is right when nothing tracks it', async () => {
      const { list } = await todos(todo('a', 1), todo('b', 2))
      const least = state(0)
      const query = kith.query(list).where((item) => item.rank >= least.get())
      expect(query.count).toBe(2)
      least.set(2)
      flush()
      expect(titles(query.items)).toBe('b')
    })

    test('tells a subscriber of edits and of state, until it unsubscribes', async () => {
      const { list } = await todos(todo('a', 1))
      const least = state(0)
      const heard: string[] = []
      const query = kith.query(list).where((item) => item.rank >= least.get())
      const stop = query.subscribe((items) => heard.push(titles(items)))
      list.add(todo('b', 2))
      least.set(2)
      flush()
      stop()
      list.add(todo('c', 3))
      expect(heard).toEqual(['a', 'a b', 'b'])
    })

    test('has shorthands that take getters, and follows its collection to another name', async () => {
      await todos(todo('a', 1), todo('b', 2, true))
      const [name, done, direction] = [state('empty'), state(false), state<core.Direction>('asc')]
      const list = kith.collection<Todo>(name.get)
      const queries = [
        kith.whereEq(list, 'done', done.get),
        kith.sortBy(list, 'rank', direction.get),
        kith.take(list, () => (done.get() ? 2 : 1)),
      ]
      const shown = seen(() => queries.map(({ items }) => titles(items)))
      name.set('todos')
      expect(shown().at(-1)).toEqual(['a', 'a b', 'a'])
      done.set(true)
      direction.set('desc')
      expect(shown().at(-1)).toEqual(['b', 'b a', 'a b'])
    })

    test("takes one of core's collections, and refuses bad arguments where they are given", async () => {
      const plain = core.collection<Todo>('plain')
      await plain.whenReady()
      const query = kith.query(plain)
      const shown = seen(() => titles(query.items))
      plain.add(todo('a'))
      expect(shown().at(-1)).toBe('a')
      expect(() => query.limit(-1)).toThrow(/whole number/)
      expect(() => query.where('done' as never)).toThrow(/takes a function/)
      expect(() => kith.query([{}] as never)).toThrow(/what collection\(\) returns/)
    })
  })

  describe('a workspace', () =>
    workspaces({ kith, state, mount, effect, derived, attach, flush }, { seen, other, watched }))

  describe('people', () => {
    test('the identity is reactive, through a restore too', async () => {
      const current = seen(() => kith.currentIdentity()?.did)
      const me = await kith.identity()
      const count = seen(() => me.documents.length)
      await kith.createDoc({}).flush()
      await expect.poll(() => count().at(-1)).toBe(1)
      const next = await other().identity()
      await me.restore(next.recoveryPhrase())
      expect([current()[0], current().at(-1)]).toEqual([undefined, next.did])
    })

    test('the profile, members, localOnly and others are reactive, through signing out too', async () => {
      const me = await kith.identity()
      const list = kith.collection('todos')
      const shown = seen(() => [
        me.profile?.name,
        list.members[0]?.profile?.name,
        me.localOnly.length,
        me.others.length,
      ])
      list.add({})
      await me.setProfile(state({ name: 'Ada' }).get())
      await expect.poll(() => shown().at(-1)).toEqual(['Ada', 'Ada', 1, 0])
      await me.restore((await other().identity()).recoveryPhrase())
      await expect.poll(() => shown().at(-1)).toEqual([undefined, undefined, 0, 1])
      await me.switchTo(me.others[0].did)
      await list.forget({ discard: true })
      await expect.poll(() => shown().at(-1)).toEqual(['Ada', undefined, 0, 1])
      await me.signOut()
      await expect.poll(() => shown().at(-1)).toEqual([undefined, undefined, 0, 1])
    })

    test('currentIdentity() gives an identity that has loaded at its first call', async () => {
      const list = kith.collection('todos')
      await list.whenReady()
      await list.flush()
      expect(kith.currentIdentity()?.did).toMatch(/^did:key:/)
    })

    test('`persisted` is reactive', async () => {
      const permission = { onchange() {} }
      let isKept = false
      const storage = { persisted: async () => isKept }
      vi.stubGlobal('navigator', { storage, permissions: { query: async () => permission } })
      onTestFinished(() => void vi.unstubAllGlobals())
      const nothing = async () => {}
      const adapter = {
        load: nothing,
        save: nothing,
        remove: nothing,
        removeRange: nothing,
        loadRange: async () => [],
      }
      const client = kith.createClient({ storage: adapter, broadcastChannel: false })
      onTestFinished(() => client.close())
      const me = await client.identity()
      const persisted = seen(() => me.persisted)
      isKept = true
      permission.onchange()
      await expect.poll(persisted).toEqual([false, true])
    })

    test('members, edits and presence arrive through a relay, and presence ends on unmount', async () => {
      const { url: sync } = await relay()
      const [ada, bo] = [other({ sync }), other({ sync })]
      const note = ada.createDoc({ n: 0 })
      const here = note.presence({ name: 'Ada' })
      const shown = seen(() => [
        note.data.n,
        note.grants.length,
        ...here.peers.map(({ state }) => state.name),
      ])
      const link = await note.inviteLink('writer')
      await note.whenSynced()
      const { docUrl } = await bo.acceptInvite(link)
      const joined = bo.docFromUrl<{ n: number }>(docUrl)
      await joined.whenSynced()
      const unmount = mount(() => void joined.presence({ name: 'Bo' }))
      joined.change((draft) => draft.n++)
      await expect.poll(() => shown().at(-1)).toEqual([1, 1, 'Bo'])
      unmount()
      await expect.poll(() => shown().at(-1)).toEqual([1, 1])
    })
  })
}

// Queries over bare rows, against a naive model.
import { ImmutableString } from '@automerge/automerge'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { Signal } from '../../src/base/signal.js'
import { Rows } from '../../src/data/collection/rows.js'
import { queryOver } from '../../src/data/query/query.js'
import { Union } from '../../src/data/query/union.js'
import { thrown } from '../support/thrown.js'

/** Rows, and beside them the same as a plain map. */
function source(values = []) {
  const [rows, changed, model] = [new Rows(), new Signal(), new Map()]
  function set(id, value, place = 0) {
    const row = value && { id, position: `${place}`.padStart(6, '0'), item: Object.freeze({ ...value, id }) }
    rows.set(id, row)
    if (row) model.set(id, row)
    else model.delete(id)
    changed.emit()
  }
  values.forEach((value, index) => set(`${index}`, value, index))
  const inOrder = (a, b) => (a.position + a.id < b.position + b.id ? -1 : 1)
  const items = () => [...model.values()].sort(inOrder).map(({ item }) => item)
  return { rows, set, items, changed, watch: (listener) => changed.on(listener) }
}

const titled = (...titles) => queryOver(source(titles.map((title) => ({ title }))))
const titles = ({ items }) => items.map(({ title }) => title)

describe('under random edits', () => {
  /** Each title, and its words as someone would type them. */
  const TITLES = [
    ['Café au lait', 'cafe au lait'],
    ['CAFETERIA: Milch', 'cafeteria milch'],
    ['milk, Éclair', 'milk eclair'],
    ['decaf', 'decaf'],
    ['Ängel', 'angel'],
    ['zebra-crossing', 'zebra crossing'],
  ]
  const finds = (text) => (item) =>
    text.split(' ').every((word) =>
      new Map(TITLES)
        .get(item.title)
        .split(' ')
        .some((one) => one.startsWith(word)),
    )
  const german = new Intl.Collator('de')
  const byTitle = (a, b) => german.compare(a.title, b.title)
  const grouped = (items, from, to) =>
    [0, 1, 2, undefined].flatMap((key) => {
      const own = items.filter(({ column }) => column === key)
      return own.length > 0 ? { key, count: own.length, items: own.slice(from, to) } : []
    })
  const plain = (groups) => groups.map(({ key, count, items }) => ({ key, count, items }))
  const act = fc.tuple(...[12, 2, 15, 99].map((most) => fc.noBias(fc.nat(most))))

  it('several sources, search, order and groups equal the model, however seldom they are read', async () => {
    const check = async (acts) => {
      const all = [source(), source(), source()]
      let chosen = all.slice(0, 2)
      const union = queryOver(new Union(() => chosen))
      const model = () => [...new Set(chosen)].flatMap(({ items }) => items())
      const sorted = union.orderBy('title', 'desc', { locale: 'de' })
      const inOrder = () => model().sort((a, b) => byTitle(b, a))
      const [columns, paged] = [
        union.groupBy('column'),
        sorted.search('c').offset(1).limit(2).groupBy('column'),
      ]
      const found = union.search('MIL caf', ['title'])
      const views = [
        [() => union.items, model],
        [() => found.items, () => model().filter(finds('mil caf'))],
        [() => sorted.items, inOrder],
        [() => plain(paged.groups), () => grouped(inOrder().filter(finds('c')), 1, 3)],
      ]
      let heard
      columns.subscribe((groups) => (heard = groups))
      for (const [step, [what, which, id, n]] of acts.entries()) {
        const [before, was, { rows, set }] = [columns.groups, grouped(model()), all[which]]
        const value = what < 3 ? undefined : { title: TITLES[n % 6][0], ...(n % 7 > 0 && { column: n % 3 }) }
        const touched = [rows.get(`${id}`)?.item, value].flatMap((item) => (item ? [item.column] : []))
        if (what === 12) chosen = [n % 3, which, id % 3].slice(n % 4).map((at) => all[at])
        else set(`${id}`, value, n % 10)
        // A subscriber learns of other sources once the query has been read.
        if (what === 12) await union.count
        expect(heard).toBe(columns.groups)
        if (what < 12) {
          for (const group of before) if (!touched.includes(group.key)) expect(heard).toContain(group)
        }
        // A group that is first read after later edits is still as it was.
        expect([plain(before), columns.groups.length]).toEqual([was, grouped(model()).length])
        for (const [at, [read, wanted]] of views.entries())
          if (step % (2 * at + 1) === 0) expect(read()).toEqual(wanted())
        for (const one of chosen) for (const item of one.items()) expect(union.sourceOf(item)).toBe(one)
      }
    }
    await fc.assert(fc.asyncProperty(fc.array(act, { minLength: 40, maxLength: 80 }), check), {
      seed: 7,
      numRuns: 25,
    })
  })

  it('look only at the rows that changed', () => {
    const lists = [0, 1].map(() => source(Array.from({ length: 3000 }, (_, n) => ({ n, title: `t${n}` }))))
    let [tests, keys] = [0, 0]
    const found = queryOver(new Union(() => lists))
      .where(() => ++tests)
      .search('t')
    const columns = found.groupBy(({ n }) => (keys++, n % 3))
    const before = columns.groups
    tests = keys = 0
    lists[1].set('0', { n: 1, title: 't' })
    expect([columns.groups.map(({ count }) => count), tests, keys]).toEqual([[1999, 2001, 2000], 1, 1])
    expect([columns.groups[2] === before[2], before[1].items.length]).toEqual([true, 2000])
  })

  it('catch up on more changes than a source remembers', () => {
    const lists = [source([{ n: -1 }]), source()]
    const all = queryOver(new Union(() => lists))
    expect(all.count).toBe(1)
    for (let n = 0; n < 5000; n++) lists[1].set(`${n}`, { n }, n)
    expect(all.items).toEqual(lists.flatMap(({ items }) => items()))
  })
})

describe('several sources', () => {
  it('are watched only while someone listens, and while they are chosen', () => {
    const [a, b] = [source(), source()]
    let chosen = [a]
    const all = queryOver(new Union(() => chosen))
    const watched = () => [a, b].map(({ changed }) => changed.isHeard)
    const stops = [all.subscribe(() => {}), all.subscribe(() => {})]
    chosen = [b]
    expect([watched(), all.count, watched()]).toEqual([[true, false], 0, [false, true]])
    for (const stop of [stops[0], stops[0]]) stop()
    expect([watched(), stops[1](), watched()]).toEqual([[false, true], undefined, [false, false]])
  })

  it('tell apart items with one id, also once they have been replaced', () => {
    const lists = [source([{ n: 1 }]), source([{ n: 2 }])]
    const all = queryOver(new Union(() => lists))
    const { items } = all
    lists[1].set('0', { n: 3 })
    expect(items.map((item) => lists.indexOf(all.sourceOf(item)))).toEqual([0, 1])
    expect(all.sourceOf({ id: 'none' })).toBeUndefined()
  })
})

describe('search', () => {
  it.each([
    ['cafe mil', 'Milch im Café', true],
    ['  CAFÉ\n', 'cafe', true],
    ['cafe\u0301', 'Café', true],
    ['afe', 'Café', false],
    ['cafe tea', 'Café', false],
    ['strasse', 'Straße', true],
    ['lodz soren', 'Søren in Łódź', true],
    ['istanbul', 'İSTANBUL', true],
    ['οδοσ', 'ΟΔΌΣ', true],
    ['dont', 'Don’t forget', true],
    ["don't", 'dont', true],
    ['ete', "l'été", true],
    ['email', 'E-Mail', true],
    ['e-mail', 'email', true],
    ['5551234', '555-1234', true],
    ['hawaii dont', 'Hawaiʻi, don´t', true],
    ['🇩🇪', '🇫🇷', false],
    ['12 jira', 'JIRA-123', true],
    ['ＡＢ', 'abc', true],
    ['co\u00adop', 'Cooperate', true],
    ['東京', '明日は東京へ行く', true],
    ['京東', '明日は東京へ行く', false],
    ['kith', '使用Kith', true],
    ['ｺｰﾋｰ', 'アイスコーヒー', true],
    ['한', '한국어', true],
    ['שלום', 'שָׁלוֹם', true],
    ['की', 'का', false],
    ['🌱', 'Water🌱', true],
    ['🌱', 'Water', false],
    ['(.*', 'anything', true],
    ['c++', 'C++ primer', true],
  ])('for %j in %j is %s', (text, title, isFound) => {
    expect(titled(title).search(text).count).toBe(+isFound)
  })

  it('looks in the fields that it is given, or in all but the id', () => {
    const file = {
      id: 'a'.repeat(64),
      key: 'b'.repeat(64),
      size: 1,
      name: 'plan.pdf',
      type: 'application/pdf',
    }
    const all = queryOver(
      source([{ title: 'one', tags: ['red'], meta: { n: 42, by: new ImmutableString('Ana') }, file }]),
    )
    const counts = (fields) =>
      ['one red', '42 ana', 'plan', 'bbb', '0', 'meta'].map((text) => all.search(text, fields).count)
    expect([counts(), counts(['tags', 'title', 'absent']), counts(['id'])]).toEqual([
      [1, 1, 1, 0, 0, 0],
      [1, 0, 0, 0, 0, 0],
      [0, 0, 0, 0, 1, 0],
    ])
  })

  it('takes a pasted text of any length', () => {
    expect(['', 'x'].map((end) => titled('word').search('word '.repeat(1e5) + end).count)).toEqual([1, 0])
  })

  it('keeps everything while there is no word', () => {
    for (const text of ['', ' \t', null, undefined]) expect(titled('a', '').search(text).count).toBe(2)
  })
})

describe('order and groups', () => {
  it('follow a locale, however it is spelt', () => {
    const all = titled('z', 'Ä', 'b', 'a10', 'a2')
    expect(titles(all.orderBy('title'))).toEqual(['a10', 'a2', 'b', 'z', 'Ä'])
    for (const locale of ['de', ' de_DE ', 'DE'])
      expect(titles(all.orderBy('title', undefined, { locale }))).toEqual(['Ä', 'a10', 'a2', 'b', 'z'])
    const swedish = { locale: 'sv', numeric: true }
    expect(titles(all.orderBy(({ title }) => title, 'desc', swedish))).toEqual(['Ä', 'z', 'b', 'a10', 'a2'])
    expect(all.groupBy('title', 'asc', swedish).groups.map(({ key }) => key)).toEqual([
      'a2',
      'a10',
      'b',
      'z',
      'Ä',
    ])
  })

  it('group by content, and keep keys of different types apart', () => {
    const keys = [new Date(1), 1, '1', new Date(1), ['x'], null, undefined, ['x'], NaN, NaN]
    const all = queryOver(source(keys.map((key) => (key === undefined ? {} : { key }))))
    for (const { groups } of [all.groupBy('key'), all.groupBy(({ key }) => key)]) {
      const members = groups.map(({ items }) => items.map(({ id }) => id).join(''))
      expect(members.sort()).toEqual(['03', '1', '2', '47', '5', '6', '89'])
    }
    expect(all.groupBy('constructor').groups.map(({ key }) => key)).toEqual([undefined])
  })

  it('sort list keys by their elements, and no key last', () => {
    const all = queryOver(source([{ key: [2024, 10] }, {}, { key: [2024, 2] }, { key: [2024] }]))
    const keys = (direction) => all.groupBy('key', direction).groups.map(({ key }) => key)
    expect(keys('asc')).toEqual([[2024], [2024, 2], [2024, 10], undefined])
    expect(keys('desc')).toEqual([[2024, 10], [2024, 2], [2024], undefined])
  })

  it('leave a group as it is when an edit falls outside its limit', () => {
    const list = source([{ n: 0 }, { n: 1 }])
    const top = queryOver(list).limit(1).groupBy('column')
    const { groups } = top
    list.set('1', { n: 2 }, 1)
    expect(top.groups).toBe(groups)
  })
})

it('names what is wrong with an argument', () => {
  const all = titled('a', 'b')
  for (const [bad, words] of [
    [() => all.search(1), 'takes a text'],
    [() => all.search('a', 'title'), 'a list of names'],
    [() => all.search('', []), 'a list of names'],
    [() => all.orderBy('title', 'asc', 'de'), "{ locale: 'de' }"],
    [() => all.orderBy('title', 'asc', { locale: 'not a tag' }), 'language tag'],
    [() => all.orderBy((a, b) => a.n - b.n, 'asc', { locale: 'de' }), 'A comparison'],
    [() => all.groupBy(), 'a field name'],
    [() => all.groupBy('title', 'up'), "'asc' or 'desc'"],
    [() => all.groupBy(async () => 1).groups, 'could be stored'],
    [() => all.sourceOf('id'), "query's items"],
  ])
    expect(thrown(bad)).toMatchObject({ code: 'invalid-value', message: expect.stringContaining(words) })
})

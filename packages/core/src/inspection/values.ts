import { isCounter } from '@automerge/automerge/slim'
import { isFields, isList, type Fields, type Value } from '../base/values/shape.js'
import type { ValueFacts } from './facts.js'
import { pageOf, startOf } from './page.js'
import { brief, isPhraseWord, masked } from './secrets.js'

const PREVIEW = 80
const TEXT_PAGE = 4000

const isFileKey = (name: string, value: Value): boolean =>
  name === 'key' && typeof value === 'string' && /^[\da-f]{64}$/.test(value)

const isPhrase = (list: readonly Value[]): boolean =>
  list.length === 24 && list.every((word) => typeof word === 'string' && isPhraseWord(word))

const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`

const hidden = (label: string, what: string): ValueFacts => ({
  label,
  type: 'hidden',
  preview: `[hidden ${what}]`,
})

function textFacts(label: string, text: string): ValueFacts {
  const facts = { label, type: 'text', preview: `"${brief(text, PREVIEW)}"` } as const
  if (text.length <= PREVIEW && !text.includes('\n')) return facts
  return {
    ...facts,
    text(wanted) {
      const from = startOf(text.length, wanted, TEXT_PAGE)
      return { total: text.length, from, size: TEXT_PAGE, rows: [masked(text, from, TEXT_PAGE)] }
    },
  }
}

function mapFacts(label: string, map: Fields, isNested: boolean): ValueFacts {
  if (isNested) return { label, type: 'map', preview: '{…}' }
  const keys = Object.keys(map)
  const field = (key: string, isNested = false): ValueFacts =>
    isFileKey(key, map[key]) ? hidden(key, 'file key') : valueFacts(brief(key), map[key], isNested)
  // An item's id is its label already.
  const telling = keys.slice(0, 5).filter((key) => key !== 'id' || map.id !== label)
  const first = telling.slice(0, 4).map((key) => field(key, true))
  const fields = first.map(({ label, preview }) => `${label}: ${preview}`)
  return {
    label,
    type: 'map',
    preview: keys.length === 0 ? '{}' : `{ ${[...fields, ...(keys.length > 4 ? ['…'] : [])].join(', ')} }`,
    children: (from) => pageOf(keys.length, from, (at) => field(keys[at])),
  }
}

/** A value as a fact. One that `isNested` is for its parent's preview. Bytes are only counted, as they may be a key. */
export function valueFacts(label: string, value: Value, isNested = false): ValueFacts {
  const other = (preview: string): ValueFacts => ({ label, type: 'other', preview })
  if (typeof value === 'string') return textFacts(label, value)
  if (typeof value !== 'object' || value === null) return other(String(value))
  if (isList(value)) {
    if (isPhrase(value)) return hidden(label, 'recovery phrase')
    const children: ValueFacts['children'] = (from) =>
      pageOf(value.length, from, (at) => valueFacts(String(at), value[at]))
    return { label, type: 'list', preview: `[${counted(value.length, 'element')}]`, children }
  }
  if (isFields(value)) return mapFacts(label, value, isNested)
  if (value instanceof Date) return other(value.toISOString())
  if (value instanceof Uint8Array) return other(counted(value.length, 'byte'))
  return isCounter(value) ? other(`Counter(${value.value})`) : textFacts(label, value.val)
}

/** A document's fields, or a collection's items under their ids. */
export function dataFacts(data: Fields | readonly Fields[]): ValueFacts {
  if (!Array.isArray(data)) return valueFacts('', data as Fields)
  const items = data as readonly Fields[]
  return {
    label: '',
    type: 'list',
    preview: counted(items.length, 'item'),
    children: (from) =>
      pageOf(items.length, from, (at) => valueFacts(brief(String(items[at].id)), items[at])),
  }
}

/** A few words by which to tell data that has no name. */
export function hintOf(data: Fields | readonly Fields[]): string | null {
  const titleOf = ({ title, name, text }: Fields = {}): string | undefined =>
    [title, name, text].filter((one): one is string => typeof one === 'string' && one !== '')[0]
  if (!Array.isArray(data))
    return brief(titleOf(data as Fields) ?? Object.keys(data).slice(0, 20).join(', '), 40) || null
  const title = titleOf(data[0] as Fields | undefined)
  return counted(data.length, 'item') + (title ? `: ${brief(title, 40)}` : '')
}

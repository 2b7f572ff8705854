import { isImmutableString } from '@automerge/automerge/slim'
import { invalid } from '../../base/errors.js'
import { isFields, isList, type Fields, type Value } from '../../base/values/shape.js'
import { isFileRef } from '../../base/values/value.js'
import { withoutId } from '../collection/item.js'
import type { Test } from './matches.js'

/** Scripts that put no spaces between words. A search finds them anywhere in a run. */
const UNSPACED =
  '\\p{scx=Han}\\p{scx=Hiragana}\\p{scx=Katakana}\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Khmer}\\p{sc=Myanmar}'
const LETTER = '[\\p{L}\\p{N}\\p{M}]'
const WORDS = /* @__PURE__ */ new RegExp(
  `(?:(?=[${UNSPACED}])${LETTER})+|(?:(?![${UNSPACED}])${LETTER})+|\\p{Extended_Pictographic}|\\p{RI}{2}`,
  'gu',
)
const STARTS_UNSPACED = /* @__PURE__ */ new RegExp(`^[${UNSPACED}]`, 'u')

/** Accents, the optional vowels of Hebrew and Arabic, and what cannot be seen. Other marks tell words apart. */
const IGNORED =
  /[\u0300-\u036f]|[\u0591-\u05bd]|[\u05c1-\u05c7]|[\u064b-\u065f]|\p{Default_Ignorable_Code_Point}/gu

/** Letters that people type plainly, and that Unicode does not take apart. */
// prettier-ignore
const PLAIN: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ı: 'i', ς: 'σ' }

const folded = (text: string): string =>
  text
    .replace(/[ʼʻ´]/g, "'")
    .normalize('NFKD')
    .toLowerCase()
    .replace(IGNORED, '')
    .replace(/[ßæœøłđðþıς]/g, (letter) => PLAIN[letter])

/** The words of a folded text, read as if its punctuation were spaces, and as if it were not there: "e mail" and "email". */
const readingsOf = (text: string): string[][] =>
  [...new Set([text, text.replace(/\p{P}/gu, '')])].map((one) => one.match(WORDS) ?? [])

function textOf(value: Value | undefined): string {
  if (isList(value) || isFields(value))
    return isFileRef(value) ? value.name : Object.values(value).map(textOf).join(' ')
  return typeof value === 'string' || typeof value === 'number' || isImmutableString(value) ? `${value}` : ''
}

function hasAll(haystack: string, needles: readonly string[]): boolean {
  for (const needle of needles) if (!haystack.includes(needle)) return false
  return true
}

/** By the fields that are searched: each item's words, each after a space. So a keystroke folds no item again. */
const haystacks = new Map<string, WeakMap<Fields, string>>()

/** The test for a search; `null` if every item passes. */
export function searchFor(text: unknown, fields: readonly unknown[] | undefined): Test | null {
  if (typeof (text ??= '') !== 'string') return invalid('search() takes a text.')
  if (
    fields !== undefined &&
    !(isList(fields) && fields.length > 0 && fields.every((one) => typeof one === 'string'))
  )
    invalid("search()'s fields are a list of names, such as ['title']. Leave it out to search them all.")
  const needleOf = (word: string): string => (STARTS_UNSPACED.test(word) ? word : ` ${word}`)
  const terms = [...new Set(folded(text as string).split(/\s+/))]
    .map((run) => readingsOf(run).map((words) => words.map(needleOf)))
    .filter(([words]) => words.length > 0)
  if (terms.length === 0) return null
  const names = fields && ([...fields] as string[])
  const id = JSON.stringify(names ?? null)
  const known = haystacks.get(id) ?? new WeakMap<Fields, string>()
  haystacks.set(id, known)
  return (item) => {
    let haystack = known.get(item)
    if (haystack === undefined) {
      const all = folded(textOf(names ? names.map((name) => item[name]) : withoutId(item)))
      known.set(item, (haystack = ['', ...readingsOf(all).flat()].join(' ')))
    }
    for (const [words, joined] of terms)
      if (!hasAll(haystack, words) && !(joined && hasAll(haystack, joined))) return false
    return true
  }
}

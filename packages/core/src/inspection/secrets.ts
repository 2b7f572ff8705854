// Finds the secrets that an app's data, or an error's message, may hold. It would rather hide too much.
import { wordlist } from '@scure/bip39/wordlists/english.js'
import type { KithErrorCode } from '@kith/auth'
import type { Fault } from './facts.js'

/** Half a recovery phrase, so that one with a slip in it is still hidden. Prose has no such run: the list lacks "the". */
const PHRASE_WORDS = 12

/** A secret may start so far before the part of a text that is shown: a token has at most 64 kB, and may be wrapped. */
const LOOK_BEHIND = 80_000

/** So much after it tells whether its last words start a phrase. */
const LOOK_AHEAD = 1000

/** What a mail program puts into a link that it wraps. */
const GAP = String.raw`[\s>\p{Cf}]{0,8}`

/** A token goes on over a line break, but not over a space. */
const BREAK = String.raw`[\r\n\p{Cf}][\s>]{0,8}(?=[\w.~-])`

const PATTERNS: [what: string, pattern: RegExp][] = [
  ['invite', new RegExp(String.raw`(?<=(?:#|%23)access(?:=|%3D))(?:[\w.~%-]|${BREAK})+`, 'giu')],
  ['token', new RegExp(String.raw`eyJhbGci(?:[\w.%-]|${BREAK})*(?:~(?:${GAP}[\w-]){0,43})?`, 'gu')],
  ['invite', /~[\w-]{43}/g],
  ['pairing link', new RegExp(String.raw`kithpair\d(?:${GAP}[a-z2-7]){0,64}`, 'giu')],
  ['file key', /(?<=\bkey\\?["']?\s?[:=]\s?\\?["']?)[\da-f]{64}/g],
  ['credentials', /(?<=\b(?:ws|http)s?:\/\/)[^\s/@]{1,2000}(?=@)/gi],
]

type Span = [start: number, end: number, what: string]

let listed: Set<string> | undefined

/** Whether a word can be part of a recovery phrase. */
export const isPhraseWord = (word: string): boolean => (listed ??= new Set(wordlist)).has(word.toLowerCase())

function* phrasesIn(text: string): Iterable<Span> {
  let run = { start: 0, end: 0, words: 0 }
  // The last word ends the last run.
  for (const { 0: word, index } of `${text} x`.matchAll(/\p{L}+/gu)) {
    if (isPhraseWord(word)) {
      run = { start: run.words > 0 ? run.start : index, end: index + word.length, words: run.words + 1 }
      continue
    }
    if (run.words >= PHRASE_WORDS) yield [run.start, run.end, 'recovery phrase']
    run.words = 0
  }
}

/** A short invite says its own length. */
function* shortInvitesIn(text: string): Iterable<Span> {
  for (const { 0: head, 1: length, index } of text.matchAll(/kith\d(\d{4})(?=[a-zA-Z\d\s>]{24})/g)) {
    const body = new RegExp(String.raw`(?:${GAP}[a-zA-Z\d]){0,${Number(length)}}`, 'uy')
    body.lastIndex = index + head.length
    yield [index, index + head.length + body.exec(text)![0].length, 'invite']
  }
}

function* spansIn(text: string): Iterable<Span> {
  for (const [what, pattern] of PATTERNS)
    for (const { 0: found, index } of text.matchAll(pattern)) yield [index, index + found.length, what]
  for (const { 0: url, index } of text.matchAll(/\bwss?:\/\/[^\s'"]+/gi))
    if (url.includes('?')) yield [index + url.indexOf('?') + 1, index + url.length, 'query']
  yield* shortInvitesIn(text)
  yield* phrasesIn(text)
}

/** `count` characters of a text, with its secrets hidden, even those that lie only partly among them. */
export function masked(whole: string, from: number, count: number): string {
  const offset = Math.max(0, from - LOOK_BEHIND)
  const text = whole.slice(offset, from + count + LOOK_AHEAD)
  const stop = Math.min(text.length, from - offset + count)
  let at = from - offset
  let shown = ''
  for (const [start, end, what] of [...spansIn(text)].sort((a, b) => a[0] - b[0])) {
    if (end <= at || start >= stop) continue
    if (start > at || shown === '') shown += `${text.slice(at, start)}[hidden ${what}]`
    at = end
  }
  return shown + text.slice(at, stop)
}

/** The start of a user's text, with its secrets hidden. */
export const brief = (text: string, most = 80): string =>
  masked(text, 0, most) + (text.length > most ? '…' : '')

/** A server's URL without its credentials and query. */
export function addressOf(url: string): string {
  const { protocol, host, pathname } = new URL(url)
  return brief(`${protocol}//${host}${pathname === '/' ? '' : pathname}`, 200)
}

/** An error as a fact. A browser's own message may quote a URL whole. */
export const faultOf = (error: { code: KithErrorCode; message: string } | null | undefined): Fault | null =>
  error ? { code: error.code, message: brief(error.message, 500) } : null

import { entropyToMnemonic, mnemonicToEntropy } from '@scure/bip39'
import { wordlist } from '@scure/bip39/wordlists/english.js'
import { hasLength } from './bytes.js'
import { KithError } from './error.js'
import { dropInvisible } from './pasted.js'

const WORDS = 24
const MAX_LENGTH = 4096

/** The 24-word recovery phrase (BIP-39, English) for a 32-byte secret. */
export function secretToPhrase(secret: Uint8Array): string {
  if (!hasLength(secret, 32)) throw new KithError('invalid-value', 'A secret key must be 32 bytes.')
  return entropyToMnemonic(secret, wordlist)
}

/** The secret in a recovery phrase, in any case, numbering or layout. Errors name positions, never words. */
export function phraseToSecret(text: string): Uint8Array {
  if (typeof text !== 'string' || text.length > MAX_LENGTH) {
    throw new KithError('invalid-phrase', `A recovery phrase is a text of ${WORDS} words.`)
  }
  const words = readWords(text)
  if (words.length === 0)
    throw new KithError('invalid-phrase', 'The recovery phrase is empty, or has no words.')
  const unknown = words.flatMap((word, index) => (wordlist.includes(word) ? [] : [index + 1]))
  if (unknown.length > 0 && words.length <= WORDS) {
    const which =
      unknown.length === 1
        ? `Word ${unknown[0]} of the recovery phrase is`
        : `Words ${unknown.join(', ')} of the recovery phrase are`
    throw new KithError('invalid-phrase', `${which} not in the word list. Check the spelling.`)
  }
  if (words.length !== WORDS) {
    // A title may be made of listed words too, so which ones to leave out is not guessed.
    const advice = words.length > WORDS ? ' Leave out any title or note.' : ''
    throw new KithError(
      'invalid-phrase',
      `A recovery phrase has ${WORDS} words, but this has ${words.length}.${advice}`,
    )
  }
  try {
    return mnemonicToEntropy(words.join(' '), wordlist)
  } catch {
    throw new KithError(
      'invalid-phrase',
      'The recovery phrase fails its checksum: a word is wrong or out of order.',
    )
  }
}

/** The words in reading order, or by their numbers when each has its own, as on a sheet in columns. */
function readWords(text: string): string[] {
  const clean = dropInvisible(text).normalize('NFKC').toLowerCase()
  const found = Array.from(
    clean.matchAll(/(?:(\d{1,2})[^\p{L}\d]{0,8})?(\p{L}[\p{L}\d]*)/gu),
    ([, place, word = '']) => ({ place: Number(place), word }),
  )
  const sorted = [...found].sort((a, b) => a.place - b.place)
  return (sorted.every(({ place }, index) => place === index + 1) ? sorted : found).map(({ word }) => word)
}

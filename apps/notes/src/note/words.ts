/** A text's distinct words, without case or accents. */
export function wordsOf(text: string): string[] {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase()
  return [...new Set(plain.match(/[\p{L}\p{N}]{1,1000}/gu))]
}

/** Whether each sought word is in one of a note's. */
export const hasAll = (words: readonly string[], sought: readonly string[]): boolean =>
  sought.every((part) => words.some((word) => word.includes(part)))

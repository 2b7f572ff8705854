import { UsageError } from './flags.js'

/** Far more than the longest link. */
const MOST_CHARACTERS = 1024 * 1024

/**
 * What a command is to look at. Several words are a link that a mail program has broken up, and `-` reads
 * standard input, which keeps a link out of the process list and the shell's history.
 */
export async function readSubject(words: string[], usage: string): Promise<string> {
  let text = words.join(' ')
  if (text === '-') {
    text = ''
    for await (const part of process.stdin.setEncoding('utf8')) {
      if ((text += part as string).length > MOST_CHARACTERS)
        throw new UsageError('The input is too long for a link.')
    }
  }
  if (text.trim() === '') throw new UsageError(usage)
  return text.trim()
}

/** Whether a text has a token in it, whole or not. */
export const hasToken = (text: string): boolean => /access(=|%(25)*3D)|eyJhbG/i.test(text)

/** The URL at the end of a page's address, or else the text itself. */
export const urlIn = (text: string): string => /\/doc\/([^/?#]+)\/?(?:[?#].*)?$/s.exec(text)?.[1] ?? text
